"""Laws corrected by the blend. Each keeps the shape and the tail of the law that it corrects."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtri_exp
from typing_extensions import override

from tailcast.distributions.law import Array, Wrapper


class Moved(Wrapper):
    """max(0, a + bY). Parameters are a and b > 0, then those of Y."""

    family = "moved"

    @override
    def to_normal(self, x: ArrayLike) -> Array:
        offset, factor = self.columns()[:2]
        return np.where(np.less(x, 0), -np.inf, self.inner.to_normal((x - offset) / factor))

    @override
    def from_normal(self, z: ArrayLike) -> Array:
        offset, factor = self.columns()[:2]
        return np.maximum(offset + factor * self.inner.from_normal(z), 0)

    @override
    def reach(self) -> Array:
        offset, factor = self.columns()[:2]
        return offset + factor * self.inner.reach()

    @override
    def _inner_parameters(self) -> Array:
        return self.parameters[:, 2:]


class Rewetted(Wrapper):
    """Y with another chance p of being above zero, and with its amounts moved.

    Given that it is above zero, an amount has a normal score under Y. Here that score is
    N(m, s²). Parameters are p, m and s, then those of Y.
    """

    family = "rewetted"

    @override
    def to_normal(self, x: ArrayLike) -> Array:
        log_above = np.log(self.columns()[0]) + log_ndtr(-self.amount_to_normal(x))
        return np.where(np.less(x, 0), -np.inf, -ndtri_exp(log_above))

    @override
    def from_normal(self, z: ArrayLike) -> Array:
        wet, mean, deviation = self.columns()[:3]
        log_share = np.minimum(log_ndtr(-np.asarray(z)) - np.log(wet), 0)
        score = mean - deviation * ndtri_exp(log_share)
        amount = self.inner.from_normal(-ndtri_exp(self._log_inner_wet() + log_ndtr(-score)))
        return np.where(log_share < 0, amount, 0)

    def amount_to_normal(self, x: ArrayLike) -> Array:
        """Return the normal score of `x` given that the value is above zero."""
        mean, deviation = self.columns()[1:3]
        log_share = log_ndtr(-self.inner.to_normal(x)) - self._log_inner_wet()
        return (-ndtri_exp(np.minimum(log_share, 0)) - mean) / deviation

    def _log_inner_wet(self) -> Array:
        return log_ndtr(-self.inner.to_normal([0.0]))

    @override
    def _inner_parameters(self) -> Array:
        return self.parameters[:, 3:]
