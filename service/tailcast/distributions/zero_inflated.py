"""What the laws of rain share: a mass at zero, and an amount (Baggio & Muzy 2026, E.2)."""

from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp
from typing_extensions import override

from tailcast.distributions.law import Array, Law


class ZeroInflated(Law):
    """Zero with probability 1 − p, and otherwise an amount. Parameters are p, then the amount's."""

    def __init__(self, parameters: ArrayLike) -> None:
        super().__init__(parameters)
        wet, *_, shape = self.parameters.T
        if not np.all((wet > 0) & (wet <= 1) & (shape > 0)):
            raise ValueError(f"the {self.family} law needs 0 < p ≤ 1 and a positive last parameter")

    @abstractmethod
    def _log_sf(self, x: Array) -> Array:
        """Return the logarithm of the chance that an amount is above `x` > 0."""

    @abstractmethod
    def _amount(self, log_sf: Array) -> Array:
        """Return the inverse of `_log_sf`."""

    @override
    def to_normal(self, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=np.float64)
        log_above = np.log(self.columns()[0]) + self._log_sf(np.maximum(x, 1e-100))
        return np.where(x < 0, -np.inf, -ndtri_exp(log_above))

    @override
    def from_normal(self, z: ArrayLike) -> Array:
        log_share = log_ndtr(-np.asarray(z)) - np.log(self.columns()[0])
        return np.where(log_share < 0, self._amount(np.minimum(log_share, -1e-300)), 0)
