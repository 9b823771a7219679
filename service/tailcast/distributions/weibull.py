"""The zero-inflated Weibull law of rain."""

from typing_extensions import override

from tailcast.distributions.law import Array
from tailcast.distributions.zero_inflated import ZeroInflated


class ZeroInflatedWeibull(ZeroInflated):
    """An amount passes x with probability exp(−(x/λ)ᵏ). Parameters are (p, λ, k)."""

    family = "weibull"

    @override
    def _log_sf(self, x: Array) -> Array:
        _, scale, shape = self.columns()
        return -((x / scale) ** shape)

    @override
    def _amount(self, log_sf: Array) -> Array:
        _, scale, shape = self.columns()
        return scale * (-log_sf) ** (1 / shape)
