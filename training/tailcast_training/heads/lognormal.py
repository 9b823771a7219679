"""The zero-inflated lognormal head, for rain (Baggio & Muzy 2026, appendix E.2)."""

import torch
from torch import Tensor
from torch.special import log_ndtr, ndtr, ndtri
from typing_extensions import override

from tailcast_training.heads.head import NEVER, Head


class LognormalHead(Head):
    """Parameters (p, μ, σ): the chance of rain, and the mean and deviation of its logarithm."""

    law = "lognormal"
    width = 3

    @override
    def forward(self, raw: Tensor, scale: Tensor) -> Tensor:
        wet, mu, sigma = raw.unbind(-1)
        return torch.stack(
            [
                1e-6 + (1 - 2e-6) * torch.sigmoid(2 * wet - 2),
                5 * torch.tanh((mu - 0.5) / 5) + scale.log(),
                0.2 + 1.8 * torch.sigmoid(sigma),
            ],
            dim=-1,
        )

    @override
    def to_normal(self, parameters: Tensor, x: Tensor) -> Tensor:
        return torch.where(x < 0, NEVER, -ndtri(self.sf(parameters, x.clamp(min=0))))

    @override
    def from_normal(self, parameters: Tensor, z: Tensor) -> Tensor:
        wet, mu, sigma = parameters.split(1, dim=-1)
        share = log_ndtr(-z).exp() / wet
        return torch.where(share < 1, torch.exp(mu - sigma * ndtri(share.clamp(max=1 - 1e-7))), 0)

    @override
    def sf(self, parameters: Tensor, x: Tensor) -> Tensor:
        return _log_sf(parameters, x).exp()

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

    @override
    def loss(self, parameters: Tensor, interval: Tensor) -> Tensor:
        low, high = _log_sf(parameters, interval).unbind(-1)
        return -low - torch.log(-torch.expm1((high - low).clamp(max=-1e-7)))


def _log_sf(parameters: Tensor, x: Tensor) -> Tensor:
    wet, mu, sigma = parameters.split(1, dim=-1)
    log_x = x.clamp(min=1e-30).log()
    return torch.where(x < 0, 0, wet.log() + log_ndtr((mu - log_x) / sigma))
