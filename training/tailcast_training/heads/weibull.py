"""The zero-inflated Weibull head."""

from torch import Tensor
from typing_extensions import override

from tailcast_training.heads.zero_inflated import ZeroInflatedHead


class WeibullHead(ZeroInflatedHead):
    """Parameters (p, λ, k)."""

    family = "weibull"

    @override
    def _amount(self, size: Tensor, shape: Tensor) -> tuple[Tensor, Tensor]:
        return size.exp(), 0.3 + 1.5 * shape

    @override
    def _log_amount_sf(self, first: Tensor, second: Tensor, x: Tensor) -> Tensor:
        return -((x / first) ** second)
