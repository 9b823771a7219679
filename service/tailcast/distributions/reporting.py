"""What a station will report, given that it rounds the weather to its resolution."""

import numpy as np
from numpy.typing import ArrayLike

from tailcast.distributions.law import Array, Law


def edge(threshold: ArrayLike, resolution: ArrayLike) -> Array:
    """Return the true value from which a station reports at least `threshold`.

    Whole knots or hundredths of an inch are often written to one decimal of m/s or mm, so on such
    a grid a threshold within that rounding of a reportable value means that value.
    """
    step = np.asarray(resolution, dtype=np.float64)
    converted = (step > 0.2) & (np.abs(step * 10 - np.round(step * 10)) > 1e-3)
    slack = np.where(converted, 0.06, 1e-4 * step)
    steps = np.ceil((np.asarray(threshold) - slack) / step)
    return (np.maximum(steps, np.greater(threshold, 0)) - 0.5) * step


def exceedance(law: Law, thresholds: ArrayLike, resolution: ArrayLike) -> Array:
    """Return the probability, of shape (n, k), that a report is at least each threshold."""
    return law.sf(edge(thresholds, np.reshape(resolution, (-1, 1))))


def interval(observed: ArrayLike, resolution: ArrayLike) -> Array:
    """Return the lower and upper true values behind each report, along a new last axis."""
    step = np.asarray(resolution, dtype=np.float64)[..., None]
    return (np.round(np.asarray(observed)[..., None] / step) + np.array([-0.5, 0.5])) * step
