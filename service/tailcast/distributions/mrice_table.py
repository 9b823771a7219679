"""Look-up tables that make M-Rice probabilities and quantiles one interpolation each.

M-Rice is a scale family, so its shape depends on a = ν/σ and λ alone. With m = √(ν² + 2σ²), the
position w = asinh(log(x/m) · m/σ) of a value x is a smooth function of its normal score z for
every shape. The density is integrated on a coarse grid of shapes, and cubic splines refine the
result until linear interpolation suffices. Linear interpolation keeps both tables increasing.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline
from scipy.special import exprel, i0e, ndtri

from tailcast.distributions.law import Array

MAX_INTERMITTENCY = 1.0


class Axis(NamedTuple):
    """Evenly spaced points."""

    first: float
    last: float
    size: int

    def points(self, every: int = 1) -> Array:
        """Return every `every`-th point."""
        return np.linspace(self.first, self.last, self.size)[::every]

    def locate(self, value: Array) -> Array:
        """Return the fractional index of `value`, held within the axis."""
        index = (value - self.first) * ((self.size - 1) / (self.last - self.first))
        return np.minimum(np.maximum(index, 0), self.size - 1)


RATIO = Axis(0.0, 5.3, 145)  # log(1 + ν/σ); beyond 200 the law is a scale mixture of normals
INTERMITTENCY = Axis(0.0, MAX_INTERMITTENCY**0.5, 65)  # √λ
POSITION = Axis(-6.5, 7.0, 751)
SCORE = Axis(-6.0, 8.0, 281)
_COARSE = 4
_MIXING = np.arange(-5.0, 9.0, 0.35)  # ω/λ; the upper tail comes from its large values


@cache
def positions() -> NDArray[np.float32]:
    """Return w on the axes (RATIO, INTERMITTENCY, SCORE)."""
    ratios, roots = RATIO.points(_COARSE), INTERMITTENCY.points(_COARSE)
    coarse = np.array([[_positions(np.expm1(r), root**2) for root in roots] for r in ratios])
    finer = make_interp_spline(roots, coarse, axis=1)(INTERMITTENCY.points())
    table = make_interp_spline(ratios, finer)(RATIO.points())
    return np.maximum.accumulate(table, axis=-1).astype(np.float32)


@cache
def scores() -> NDArray[np.float32]:
    """Return z on the axes (RATIO, INTERMITTENCY, POSITION): the inverse of `positions`."""
    table = np.empty((RATIO.size, INTERMITTENCY.size, POSITION.size), dtype=np.float32)
    wanted = POSITION.points()
    # Beyond the tabulated scores z goes on rising, so that an outlier still has a gradient.
    extended = np.r_[SCORE.first - 40, SCORE.points(), SCORE.last + 40]
    for shape in np.ndindex(table.shape[:2]):
        known = positions()[shape]
        table[shape] = np.interp(wanted, np.r_[known[0] - 10, known, known[-1] + 10], extended)
    return table


def _positions(ratio: float, intermittency: float) -> Array:
    """Integrate the density of one shape from both ends, and return w at each tabulated score."""
    w = POSITION.points()
    size = np.sqrt(ratio**2 + 2)
    w = w[np.abs(np.sinh(w)) < 25 * size]
    x = size * np.exp(np.sinh(w) / size)
    density = np.maximum(_density(x, ratio, intermittency) * x * np.cosh(w), 1e-150)
    mass = density[:-1] * exprel(np.diff(np.log(density)))  # exact for an exponential decay
    mass /= mass.sum()
    below, above = np.cumsum(mass)[:-1], np.cumsum(mass[::-1])[::-1][1:]
    z = np.where(below < 0.5, 1, -1) * ndtri(np.minimum(below, above))
    useful = np.abs(z) < 11
    return make_interp_spline(z[useful], w[1:-1][useful])(SCORE.points())


def _density(x: Array, ratio: float, intermittency: float) -> NDArray:
    """Return the density for σ = 1, up to a constant."""
    precision = np.exp(-2 * intermittency * _MIXING)[:, None]
    exponent = -(precision * (x - ratio) ** 2 + _MIXING[:, None] ** 2) / 2
    mix, at = np.nonzero(exponent > -70)
    scaled = precision[mix, 0] * x[at]
    return np.bincount(at, scaled * np.exp(exponent[mix, at]) * i0e(scaled * ratio), len(x))
