"""The zero-inflated inverse Gaussian law of rain."""

import numpy as np
from scipy.special import log_ndtr
from typing_extensions import override

from tailcast.distributions.law import Array, invert
from tailcast.distributions.zero_inflated import ZeroInflated


class ZeroInflatedInverseGaussian(ZeroInflated):
    """An amount has mean μ and variance μ³/λ. Parameters are (p, μ, λ)."""

    family = "inverse_gaussian"

    @override
    def _log_sf(self, x: Array) -> Array:
        _, mean, shape = self.columns()
        root = np.sqrt(shape / x)
        first = log_ndtr(root * (1 - x / mean))
        second = 2 * shape / mean + log_ndtr(-root * (1 + x / mean))
        return first + np.log1p(-np.exp(np.minimum(second - first, -1e-15)))

    @override
    def _amount(self, log_sf: Array) -> Array:
        centre = np.log(self.columns()[1]) + 0 * log_sf
        return np.exp(invert(lambda u: -self._log_sf(np.exp(u)), -log_sf, centre - 12, centre + 12))
