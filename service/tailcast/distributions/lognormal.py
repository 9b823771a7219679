"""The zero-inflated lognormal law of rain (Baggio & Muzy 2026, appendix E.2)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri_exp
from typing_extensions import override

from tailcast.distributions.law import Array, Law


class ZeroInflatedLognormal(Law):
    """Zero with probability 1 − p, and otherwise exp(N(μ, σ²)). Parameters are (p, μ, σ)."""

    family = "lognormal"

    def __init__(self, parameters: ArrayLike) -> None:
        super().__init__(parameters)
        wet, _, sigma = self.parameters.T
        if not np.all((wet > 0) & (wet <= 1) & (sigma > 0)):
            raise ValueError("the zero-inflated lognormal needs 0 < p ≤ 1 and σ > 0")

    @override
    def to_normal(self, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=np.float64)
        wet, mu, sigma = self.columns()
        log_above = np.log(wet) + log_ndtr((mu - np.log(np.maximum(x, 1e-300))) / sigma)
        return np.where(x < 0, -np.inf, -ndtri_exp(log_above))

    @override
    def from_normal(self, z: ArrayLike) -> Array:
        wet, mu, sigma = self.columns()
        log_share = np.minimum(log_ndtr(-np.asarray(z)) - np.log(wet), 0)
        return np.exp(mu - sigma * ndtri_exp(log_share))

    @override
    def mean(self) -> Array:
        wet, mu, sigma = self.parameters.T
        return wet * np.exp(mu + sigma**2 / 2)

    @override
    def crps(self, observed: ArrayLike) -> Array:
        y = np.asarray(observed, dtype=np.float64)
        wet, mu, sigma = self.parameters.T
        z = (np.log(np.maximum(y, 1e-300)) - mu) / sigma
        gini = 1 - 2 * wet * ndtr(-sigma / np.sqrt(2))
        return y * (1 - 2 * wet * ndtr(-z)) + self.mean() * (1 - 2 * ndtr(z - sigma) - gini)
