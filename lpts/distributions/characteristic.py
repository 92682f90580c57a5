"""The logarithm of the characteristic function: a sample's, and a stable law's."""

import math

import numpy as np
from numpy.typing import NDArray

from lpts.distributions.zolotarev import tangent
from lpts.utils.arrays import Array

Complex = NDArray[np.complex128]

# The sweep spans 2^−14 to 2^20, since at a small α the decay changes little in an octave.
_LOWEST_FREQUENCY, _OCTAVES = 2.0**-14, 34
# Past this many radians exp(itx) only magnifies rounding, and is replaced by its expectation, 0.
_LARGEST_PHASE = 1e3
# The first estimate needs a pair of frequencies that are not neighbours, and a choice of them.
_MIN_FREQUENCIES = 4
# The largest decay used, and the smallest as a share of it. A wider band adds noisy frequencies.
_MAX_DECAY, _MIN_DECAY_SHARE = 2.5, 0.004


def skew_term(t: Array, alpha: float) -> Array:
    """The phase per unit of β at t > 0, in the form S0, which is continuous at α = 1."""
    if alpha == 1:
        return -2 / np.pi * t * np.log(t)
    return tangent(alpha) * t * np.expm1((alpha - 1) * np.log(t))


def covariance(t: Array, alpha: float, beta: float) -> Array:
    """n times the covariance of the real and then the imaginary parts of a sample's log φ(t)."""

    def log_phi(at: Array) -> Complex:
        size = np.maximum(np.abs(at), 1e-300)
        return -(size**alpha) + 1j * beta * np.sign(at) * skew_term(size, alpha)

    single = log_phi(t)
    # The second frequency takes each sign, and φ(−t) is the conjugate of φ(t).
    pairs = log_phi(t[:, None] + np.array([[t], [-t]]))
    plain, conjugate = np.exp(pairs - single[:, None] - np.array([[single], [single.conj()]])) - 1
    total, difference = (plain + conjugate) / 2, (plain - conjugate) / 2
    left, right = (total.real, total.imag), (difference.imag, -difference.real)
    return np.concatenate([np.concatenate(left), np.concatenate(right)], axis=1)


def informative_band(z: Array) -> tuple[Array, Complex]:
    """Frequencies t that are informative for a standardized sample, and its log φ(t) there.

    The band is set by the decay −log|φ(t)|, which is (σt)^α for a stable law.
    """
    z = np.clip(z, -1e9, 1e9)
    # |φ| drowns in noise at 1/√n, and levels off at the share of the commonest value.
    commonest = np.unique(np.round(z, 12), return_counts=True)[1].max()
    above_noise = max(0.5 * math.log(len(z)) - 0.4, 1)
    ceiling = min(_MAX_DECAY, above_noise, -0.7 * math.log(commonest / len(z)))
    t, phi = _sweep(z, until=math.exp(-ceiling))
    decay = -np.log(np.clip(np.abs(phi), 1e-3, 1 - 1e-15))
    ceiling = min(ceiling, decay.max())
    # A light-tailed φ can pass through zero between frequencies, so the decay's trend counts too.
    reached = decay >= ceiling
    reached[3:] |= decay[2:-1] * np.minimum(decay[1:-2] / decay[:-3], 2.5) >= max(ceiling, 2)
    stop = max(int(np.argmax(reached)), _MIN_FREQUENCIES)
    # At the lowest frequencies the decay depends on only a handful of extreme values.
    floor = ceiling * max(_MIN_DECAY_SHARE, 1 / len(z))
    start = min(int(np.argmax(decay >= floor)), stop - _MIN_FREQUENCIES)
    log_phi = -decay + 1j * _unwrap_phase(t, phi)
    return t[start:stop], log_phi[start:stop]


def _sweep(z: Array, until: float) -> tuple[Array, Complex]:
    """φ at frequencies in the ratios 2 : 3 : 4 : 6 : 8 …, up to where |φ| falls to `until`."""
    octaves = _LOWEST_FREQUENCY * 2.0 ** np.arange(_OCTAVES)
    wave, size = np.exp(1j * _LOWEST_FREQUENCY / 2 * z), np.abs(z)
    sums: list[complex] = []
    largest = size.max()
    for frequency in octaves.tolist():
        if largest > _LARGEST_PHASE / frequency:
            wave[size > _LARGEST_PHASE / frequency] = 0
        # Squaring doubles the frequency at a small part of the cost of a sine and a cosine.
        doubled = wave * wave
        sums += [complex(wave @ wave), complex(doubled @ wave)]
        wave = doubled
        if len(sums) >= _MIN_FREQUENCIES and min(map(abs, sums[-2:])) < until * len(z):
            break
    return np.outer(octaves, [1, 1.5]).ravel()[: len(sums)], np.array(sums) / len(z)


def _unwrap_phase(t: Array, phi: Complex) -> Array:
    """Each phase on the branch nearest to the one before it, extended in proportion to t."""
    phases, slope = [], 0.0
    for frequency, angle in zip(t.tolist(), np.angle(phi).tolist(), strict=True):
        phases.append(angle + math.tau * round((slope * frequency - angle) / math.tau))
        slope = phases[-1] / frequency
    return np.array(phases)
