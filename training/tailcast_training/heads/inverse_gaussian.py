"""The zero-inflated inverse Gaussian head."""

import torch
from torch import Tensor
from torch.special import log_ndtr
from typing_extensions import override

from tailcast_training.heads.zero_inflated import ZeroInflatedHead


class InverseGaussianHead(ZeroInflatedHead):
    """Parameters (p, μ, λ)."""

    family = "inverse_gaussian"

    @override
    def _amount(self, size: Tensor, shape: Tensor) -> tuple[Tensor, Tensor]:
        return size.exp(), (size + 6 * shape - 3.5).exp()

    @override
    def _log_amount_sf(self, first: Tensor, second: Tensor, x: Tensor) -> Tensor:
        mean, shape, x = first.double(), second.double(), x.double()  # two terms nearly cancel
        root = torch.sqrt(shape / x)
        main = log_ndtr(root * (1 - x / mean))
        less = 2 * shape / mean + log_ndtr(-root * (1 + x / mean))
        return (main + torch.log(-torch.expm1((less - main).clamp(max=-1e-12)))).to(first.dtype)
