"""The logarithm of the characteristic function: a sample's, and a stable law's.

Every array has a row for each sample, and α and β are columns.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lpts.utils.arrays import Array, Indices, Mask, padded_length

Complex = NDArray[np.complex128]

# The sweep spans 2^−14 to 2^20, since at a small α the decay changes little in an octave.
_OCTAVES = 2.0 ** np.arange(-14, 20)
FREQUENCIES = np.outer(_OCTAVES, [1, 1.5]).ravel()
# Past this many radians exp(itx) only magnifies rounding, and is replaced by its expectation, 0.
_LARGEST_PHASE = 1e3
# The first estimate needs a pair of frequencies that are not neighbours, and a choice of them.
_MIN_FREQUENCIES = 4
# The largest decay used, and the smallest as a share of it. A wider band adds noisy frequencies.
_MAX_DECAY, _MIN_DECAY_SHARE = 2.5, 0.004


def skew_term(t: Array, alpha: Array) -> Array:
    """The phase per unit of β at t > 0, in the form S0, which is continuous at α = 1."""
    excess = np.where(alpha == 1, 1e-100, alpha - 1)
    return (alpha < 2) / np.tan(-np.pi / 2 * excess) * t * np.expm1(excess * np.log(t))


def covariance(t: Array, alpha: Array, beta: Array) -> Array:
    """n times the covariance of the real and then the imaginary parts of a sample's log φ(t)."""

    def log_phi(at: Array) -> Complex:
        size = np.maximum(np.abs(at), 1e-300).reshape(len(t), -1)
        phase = beta * np.sign(at).reshape(size.shape) * skew_term(size, alpha)
        return (1j * phase - size**alpha).reshape(at.shape)

    # The second frequency takes each sign, and φ(−t) is the conjugate of φ(t).
    single, signed = log_phi(t), np.hstack([t, -t])
    products = single[:, :, None] + np.hstack([single, single.conj()])[:, None]
    moments = np.exp(log_phi(t[:, :, None] + signed[:, None]) - products) - 1
    plain, conjugate = moments[:, :, : t.shape[1]] / 2, moments[:, :, t.shape[1] :] / 2
    both = np.concatenate([plain + conjugate, -1j * (plain - conjugate)], axis=2)
    return np.concatenate([both.real, both.imag], axis=1)


def informative_band(samples: Sequence[Array]) -> tuple[Complex, Indices, Indices]:
    """Samples' log φ at the first `FREQUENCIES`, and where each band starts and stops.

    They are sorted and standardized. The band is set by the decay −log|φ(t)|, which is (σt)^α for
    a stable law.
    """
    counts = np.array([[len(each)] for each in samples])
    is_value = np.arange(padded_length(counts.max())) < counts
    z = np.zeros(is_value.shape)
    z[is_value] = np.concatenate(samples).clip(-1e9, 1e9)
    # |φ| drowns in noise at 1/√n, and levels off at the share of the commonest value.
    above_noise = np.maximum(0.5 * np.log(counts) - 0.4, 1)
    above_ties = -0.7 * np.log(_commonest(z, counts) / counts)
    ceiling = np.minimum(np.minimum(above_noise, above_ties), _MAX_DECAY)
    phi = _sweep(z, is_value, counts, until=np.exp(-ceiling))
    decay = -np.log(np.clip(np.abs(phi), 1e-3, 1 - 1e-15))
    ceiling = np.minimum(ceiling, decay.max(axis=1, keepdims=True))
    # A light-tailed φ can pass through zero between frequencies, so the decay's trend counts too.
    reached, trend = decay >= ceiling, np.minimum(decay[:, 1:-2] / decay[:, :-3], 2.5)
    reached[:, 3:] |= decay[:, 2:-1] * trend >= np.maximum(ceiling, 2)
    stop = np.maximum(reached.argmax(axis=1), _MIN_FREQUENCIES)
    # At the lowest frequencies the decay depends on only a handful of extreme values.
    floor = ceiling * np.maximum(_MIN_DECAY_SHARE, 1 / counts)
    start = np.minimum((decay >= floor).argmax(axis=1), stop - _MIN_FREQUENCIES)
    return -decay + 1j * _unwrap_phase(phi), start, stop


def _commonest(z: Array, counts: Indices) -> Indices:
    """How often each sample's commonest value occurs."""
    rounded, places = z.round(12), np.arange(1, z.shape[1])
    starts = np.maximum.accumulate((rounded[:, 1:] != rounded[:, :-1]) * places, axis=1)
    return 1 + ((places - starts) * (places < counts)).max(axis=1, keepdims=True)


def _sweep(z: Array, is_value: Mask, counts: Indices, until: Array) -> Complex:
    """φ at `FREQUENCIES`, up to where every |φ| has fallen to `until`."""
    wave, size = np.exp(0.5j * _OCTAVES[0] * z) * is_value, np.abs(z)
    phi = np.empty((len(z), len(_OCTAVES), 2), complex)
    largest, has_fallen = size.max(), np.zeros(len(z), dtype=bool)
    for octave, frequency in enumerate(_OCTAVES.tolist()):
        if largest > _LARGEST_PHASE / frequency:
            wave[size > _LARGEST_PHASE / frequency] = 0
        # Squaring doubles the frequency at a small part of the cost of a sine and a cosine.
        doubled = wave * wave
        for k, other in enumerate((wave, doubled)):
            phi[:, octave, k] = (wave[:, None] @ other[:, :, None])[:, 0, 0]
        wave = doubled
        has_fallen |= (np.abs(phi[:, octave]) < until * counts).any(axis=1)
        if 2 * (octave + 1) >= _MIN_FREQUENCIES and has_fallen.all():
            break
    return np.divide(phi[:, : octave + 1].reshape(len(z), -1), counts)


def _unwrap_phase(phi: Complex) -> Array:
    """Each phase on the branch nearest to the one before it, extended in proportion to t."""
    turns = np.angle(phi).T / math.tau
    for k in range(1, len(turns)):
        turns[k] += np.rint(turns[k - 1] * (FREQUENCIES[k] / FREQUENCIES[k - 1]) - turns[k])
    return math.tau * turns.T
