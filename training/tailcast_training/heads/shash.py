"""The sinh-arcsinh-normal heads of Barnes, Barnes & DeMaria (2023)."""

import math

import torch
from torch import Tensor
from torch.nn.functional import pad, softplus
from typing_extensions import override

from tailcast_training.heads.likelihood import LikelihoodHead


class ShashHead(LikelihoodHead):
    """Parameters (μ, σ, γ, τ), with the tailweight τ learnt."""

    family = "shash"
    width = 4

    @override
    def forward(self, raw: Tensor, scale: Tensor) -> Tensor:
        location, spread, skewness, tailweight = raw.unbind(-1)
        return torch.stack(
            [
                scale * (self.typical + location),
                scale * (softplus(spread) + 0.01),
                1.5 * torch.tanh(skewness / 3),
                torch.exp(torch.tanh(tailweight / 2)),
            ],
            dim=-1,
        )

    @override
    def to_normal(self, parameters: Tensor, x: Tensor) -> Tensor:
        location, scale, skewness, tailweight = _terms(parameters)
        return torch.sinh(torch.asinh((x - location) / scale) / tailweight - skewness)

    @override
    def from_normal(self, parameters: Tensor, z: Tensor) -> Tensor:
        location, scale, skewness, tailweight = _terms(parameters)
        return location + scale * torch.sinh(tailweight * (torch.asinh(z) + skewness))


class FixedShashHead(ShashHead):
    """The same with τ = 1, as in the paper."""

    width = 3

    @override
    def forward(self, raw: Tensor, scale: Tensor) -> Tensor:
        return super().forward(pad(raw, (0, 1)), scale)


def _terms(parameters: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    location, scale, skewness, tailweight = parameters.split(1, dim=-1)
    return location, scale * 2 / torch.sinh(tailweight * math.asinh(2)), skewness, tailweight
