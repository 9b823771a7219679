"""The zero-inflated lognormal head."""

import torch
from torch import Tensor
from torch.special import log_ndtr, ndtr, ndtri
from typing_extensions import override

from tailcast_training.heads.zero_inflated import ZeroInflatedHead


class LognormalHead(ZeroInflatedHead):
    """Parameters (p, μ, σ): the chance of rain, and the mean and deviation of its logarithm."""

    family = "lognormal"

    @override
    def _amount(self, size: Tensor, shape: Tensor) -> tuple[Tensor, Tensor]:
        return size, 0.2 + 1.8 * shape

    @override
    def _log_amount_sf(self, first: Tensor, second: Tensor, x: Tensor) -> Tensor:
        return log_ndtr((first - x.log()) / second)

    @override
    def from_normal(self, parameters: Tensor, z: Tensor) -> Tensor:
        wet, mu, sigma = parameters.split(1, dim=-1)
        share = log_ndtr(-z).exp() / wet
        return torch.where(share < 1, torch.exp(mu - sigma * ndtri(share.clamp(max=1 - 1e-7))), 0)

    @override
    def mean(self, parameters: Tensor) -> Tensor:
        wet, mu, sigma = parameters.unbind(-1)
        return wet * torch.exp(mu + sigma**2 / 2)

    @override
    def crps(self, parameters: Tensor, observed: Tensor) -> Tensor:
        wet, mu, sigma = parameters.unbind(-1)
        z = (observed.clamp(min=1e-30).log() - mu) / sigma
        shape = 2 * (wet * ndtr(-sigma / 2**0.5) - ndtr(z - sigma))
        return observed * (1 - 2 * wet * ndtr(-z)) + self.mean(parameters) * shape
