"""The AR and MA coefficients, and the region that keeps them stationary and invertible."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from lpts.process.blocks import Block
from lpts.process.polynomials import has_small_terms, inverse_roots, is_stable, lag_polynomial
from lpts.utils.arrays import Array

# The region is closed, so that a step can end on its boundary, and just inside the unit circle.
LARGEST_ROOT = 1 - 1e-6
# Complex roots nearer the origin than this seldom cross in one step, and get no tangent plane.
_NEAR_BOUNDARY = 0.95
# What rounding may do to a polynomial's value, as a share of its coefficients' total size.
_ROUNDING = 1e-14


@dataclass(frozen=True, kw_only=True)
class LagBlock(Block):
    """One of φ, θ, Φ and Θ: the polynomial 1 + sign · Σ_i params[at][i] B^(i · period)."""

    sign: float
    period: int

    @cached_property
    def is_ar(self) -> bool:
        return self.sign < 0

    @property
    def is_convex(self) -> bool:
        return len(self.labels) <= 2

    def polynomial(self, params: Array) -> Array:
        """In powers of B^period."""
        return lag_polynomial(-params[self.at] if self.is_ar else params[self.at])

    def hull(self, values: Array) -> tuple[Array, Array]:
        normals = _hull(len(values), self.sign)
        return normals, 1 - normals @ values

    def limits(self, values: Array) -> tuple[Array, Array]:
        """The hull, which up to degree 2 is the region.

        Above that the boundary is curved where a complex pair of roots crosses it, and each pair
        near it adds its tangent plane.
        """
        normals, slack = self.hull(values)
        if self.is_convex:
            return normals, slack
        tangents, room = _curved_faces(lag_polynomial(self.sign * values))
        return np.concatenate([normals, self.sign * tangents]), np.concatenate([slack, room])

    def core(self, values: Array) -> tuple[Array, Array]:
        """The P with Re(P / P₀) ≥ 0 on the unit circle. They are stable, as the present P₀ is."""
        circle = np.exp(1j * np.linspace(0, np.pi, 20 * len(values)))
        powers = np.vander(circle, len(values) + 1, increasing=True)
        centre = powers @ lag_polynomial(self.sign * values)
        return -self.sign * (powers[:, 1:] / centre[:, None]).real, np.ones(len(circle))

    def project(self, values: Array, radius: float) -> Array:
        """Pull any inverse root beyond `radius` back to it, or further if rounding needs that."""
        if has_small_terms(values, radius):
            return values
        polynomial = lag_polynomial(self.sign * values)
        if is_stable(polynomial, min(radius, _NEAR_BOUNDARY)):
            return values
        roots = inverse_roots(polynomial)
        # Both tests are needed: roots are inexact if repeated, and Schur–Cohn on the boundary.
        inside = np.abs(roots).max() < radius + 1e-7 and is_stable(polynomial, radius + 1e-12)
        if inside and not _is_fragile(polynomial, roots, radius):
            return values
        while True:
            pulled = roots * radius / np.maximum(np.abs(roots), radius)
            polynomial = np.poly(pulled).real.astype(float)
            if not _is_fragile(polynomial, pulled, radius):
                return self.sign * polynomial[1:]
            radius *= radius


def lag_block(name: str, start: int, order: int, period: int, stationary: bool) -> LagBlock:
    """The block "ar", "ma", "seasonal_ar" or "seasonal_ma", with SARIMAX's labels."""
    kind, seasonal = name[-2:], name.startswith("seasonal")
    labels = tuple(f"{kind}{'.S' * seasonal}.L{i * period}" for i in range(1, order + 1))
    boundary = "seasonal " * seasonal + ("stationarity" if kind == "ar" else "invertibility")
    bounded = order and (stationary or kind == "ma")
    sign = -1.0 if kind == "ar" else 1.0
    return LagBlock(name, start, labels, boundary if bounded else None, sign=sign, period=period)


@cache
def _hull(degree: int, sign: float) -> Array:
    """Rows n with n'values ≤ 1: the faces of the region's convex hull.

    That is the simplex with the corners (1 − z)^k (1 + z)^(degree − k) (Fam and Meditch, 1978).
    Row k says that the weight of corner k is not negative.
    """
    corners = [np.poly([1] * j + [-1] * (degree - j)) for j in range(degree + 1)]
    faces = np.array(corners[1:]).T / corners[0][:, None]
    return -sign * faces * LARGEST_ROOT ** -np.arange(1.0, degree + 1)


def _is_fragile(polynomial: Array, roots: np.ndarray, radius: float) -> bool:
    """Whether rounding the coefficients might carry a root across the unit circle.

    It moves k roots that nearly coincide by its k-th root: three of them by 1e-5. A `radius`
    of 1 allows roots on the circle, and so asks for no margin.
    """
    if radius >= 1:
        return False
    nearest = np.exp(1j * np.angle(roots))
    values = np.vander(nearest, len(polynomial)) @ polynomial
    return bool(np.abs(values).min() < _ROUNDING * np.abs(polynomial).sum())


def _curved_faces(polynomial: Array) -> tuple[Array, Array]:
    degree = len(polynomial) - 1
    roots = np.zeros(0) if is_stable(polynomial, _NEAR_BOUNDARY) else inverse_roots(polynomial)
    roots = roots[(roots.imag > 1e-4) & (np.abs(roots) > _NEAR_BOUNDARY)]
    # A root λ of λ^p + c₁λ^(p−1) + … moves by −λ^(p−i) / P'(λ) per unit of c_i.
    slopes = np.polyval(np.polyder(polynomial), roots)
    shifts = -np.vander(roots, degree) / np.where(slopes == 0, 1e-12, slopes)[:, None]
    return (shifts * (roots.conj() / np.abs(roots))[:, None]).real, LARGEST_ROOT - np.abs(roots)
