"""The coarse M-Rice table, by integrating the density.

It takes seconds, so the result comes with Tailcast. To write it again:
python -m tailcast.distributions.mrice_quadrature
"""

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline
from scipy.special import exprel, i0e, ndtri

from tailcast.distributions.law import Array
from tailcast.distributions.mrice_table import COARSE, INTERMITTENCY, POSITION, RATIO, SCORE, Axis

_EVERY = 4
_MIXING = np.arange(-5.0, 9.0, 0.35)  # ω/λ; the upper tail comes from its large values


def coarse() -> dict[str, NDArray]:
    """Return w at every fourth shape, and the matrices of the splines that refine each axis."""
    ratios, roots = RATIO.points(_EVERY), INTERMITTENCY.points(_EVERY)
    table = [[_positions(np.expm1(ratio), root**2) for root in roots] for ratio in ratios]
    return {
        "positions": np.array(table, dtype=np.float32),
        "by_ratio": _spline(RATIO),
        "by_intermittency": _spline(INTERMITTENCY),
    }


def _spline(axis: Axis) -> Array:
    known = axis.points(_EVERY)
    return make_interp_spline(known, np.eye(len(known)))(axis.points())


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


if __name__ == "__main__":
    np.savez_compressed(COARSE, allow_pickle=False, **coarse())
