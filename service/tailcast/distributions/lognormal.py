"""The zero-inflated lognormal law of rain."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri_exp
from typing_extensions import override

from tailcast.distributions.law import Array
from tailcast.distributions.zero_inflated import ZeroInflated


class ZeroInflatedLognormal(ZeroInflated):
    """An amount is exp(N(μ, σ²)). Parameters are (p, μ, σ)."""

    family = "lognormal"

    @override
    def _log_sf(self, x: Array) -> Array:
        _, mu, sigma = self.columns()
        return log_ndtr((mu - np.log(x)) / sigma)

    @override
    def _amount(self, log_sf: Array) -> Array:
        _, mu, sigma = self.columns()
        return np.exp(mu - sigma * ndtri_exp(log_sf))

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
