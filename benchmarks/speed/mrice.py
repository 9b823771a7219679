"""M-Rice quantiles beside SciPy's bisection, and the accuracy of its tail."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from benchmarks.speed.row import Row, seconds
from tailcast.distributions.mrice import MRice

_FORECASTS, _LEVELS = 278 * 6, np.arange(1, 20) / 20
_TAIL = np.array([1e-2, 1e-3, 1e-4, 1e-5, 1e-6])


def rows() -> Iterator[Row]:
    """Yield the rows."""
    parameters = np.random.default_rng(0).uniform([0, 0.3, 0], [20, 4, 0.6], (_FORECASTS, 3))
    found = MRice(parameters).quantile(_LEVELS)
    ours = min(seconds(lambda: MRice(parameters).quantile(_LEVELS)) for _ in range(5))
    bare = seconds(lambda: _bisect(parameters))
    # The error of a quantile is how far its true level is off, over the slope there.
    some, near = parameters[::4], found[::4]
    above, beyond = (_sf(some, near * factor, 80) for factor in (1, 1.001))
    error = np.abs(0.001 * (above - (1 - _LEVELS)) / (above - beyond)).max()
    measured = f"{1000 * ours:.1f} ms, {bare / ours:,.0f} times, within {error:.3%}"
    met = bare >= 200 * ours and error <= 1e-3
    work = f"{found.size:,} M-Rice quantiles"
    yield Row(work, measured, f"bisection {bare:.1f} s", "200 times, 0.1%", bool(met))
    limits = MRice(some).quantile(1 - _TAIL)
    error = np.abs(MRice(some).sf(limits) / _sf(some, limits, 160) - 1).max()
    work = "Its tail probabilities, down to 1e-6"
    yield Row(work, f"within {error:.2%}", "quadrature", "1%", bool(error <= 0.01))


def _sf(parameters: NDArray, x: NDArray, nodes: int) -> NDArray:
    """Return P(Y > x) by Gauss-Hermite quadrature over SciPy's non-central chi-squared law."""
    nu, sigma, lam = parameters.T[:, :, None, None]
    scores, weights = np.polynomial.hermite_e.hermegauss(nodes)
    kept = np.abs(scores) < 8
    deviation = sigma * np.exp(lam * scores[kept])
    rice = stats.ncx2.sf((x[..., None] / deviation) ** 2, 2, (nu / deviation) ** 2)
    return rice @ weights[kept] / weights.sum()


def _bisect(parameters: NDArray) -> NDArray:
    """Halve 16 times with 7 nodes, which is about what 0.1% needs."""
    low = np.zeros((len(parameters), len(_LEVELS)))
    high = low + parameters[:, :1] + 8 * parameters[:, 1:2]
    for _ in range(16):
        below = _sf(parameters, middle := (low + high) / 2, 7) > 1 - _LEVELS
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return (low + high) / 2
