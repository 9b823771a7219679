"""The analytic curves of Baggio & Muzy (2026), appendices A to C, for a normal μ.

Each method's chance is taken to be unbiased, with a variance that has one free constant: `size`,
the paper's V/N. Expectations over μ are by the trapezoid rule.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr
from scipy.stats import norm

from tailcast.distributions.law import Array
from tailcast_training.studies.exceedance_toy.toy import Toy

_SCORES = np.linspace(-8, 8, 4001)
_WEIGHTS = norm.pdf(_SCORES) / norm.pdf(_SCORES).sum()


def error(toy: Toy, method: str, p: float, size: float) -> float:
    """Return the mean squared error of the chance (equations 51 and 41)."""
    return float(_WEIGHTS @ _variance(toy, method, p, size))


def brier_skill(toy: Toy, method: str, p: float, size: float) -> float:
    """Return 1 − (error + E[pₜ (1 − pₜ)]) / (p (1 − p)) (equation 59)."""
    chance = toy.chance(toy.signal * _SCORES, p)
    brier = error(toy, method, p, size) + _WEIGHTS @ (chance * (1 - chance))
    return float(1 - brier / (p * (1 - p)))


def peirce_skill(toy: Toy, method: str, p: float, size: float) -> float:
    """Return E[(pₜ − p) Φ((pₜ − p) / √variance)] / (p (1 − p)), for warnings above a chance of p.

    Equations 66 and 67 are this, with the variances simplified for a small pₜ.
    """
    excess = toy.chance(toy.signal * _SCORES, p) - p
    deviation = np.sqrt(_variance(toy, method, p, size)).clip(min=1e-100)
    return float(_WEIGHTS @ (excess * ndtr(excess / deviation)) / (p * (1 - p)))


def fitted_size(toy: Toy, method: str, rates: Array, errors: ArrayLike) -> float:
    """Return the constant whose curve fits the measured `errors` best, on a logarithmic axis."""
    shape = [error(toy, method, p, 1) for p in rates]
    return float(np.exp(np.mean(np.log(errors) - np.log(shape))))


def _variance(toy: Toy, method: str, p: float, size: float) -> Array:
    """M1's logit has variance size / p (47, 49), and M2's mean has size σ² (36, 38)."""
    z = (toy.signal * _SCORES - toy.threshold(p)) / toy.noise
    return size * ((ndtr(z) * ndtr(-z)) ** 2 / p if method == "M1" else norm.pdf(z) ** 2)
