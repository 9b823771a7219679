"""The monotone composite quantile regression network of Cannon (2018)."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn.functional import softplus
from typing_extensions import override

from tailcast_training.heads.points import LEVELS, PointsHead

_UNITS = 6


class McqrnnHead(PointsHead):
    """The level is an input to a last hidden layer, and every weight on its path is positive.

    The network gives that layer's biases and output weights, so quantiles rise with the level
    whatever it says. Half the units saturate and half do not, which lets a tail go on growing.
    """

    def __init__(self, variable: str | None = None, levels: Sequence[float] = LEVELS) -> None:
        super().__init__(variable, levels)
        self.width = 2 * _UNITS + 1
        self.log_slopes = torch.nn.Parameter(torch.zeros(_UNITS, 1))
        self.offsets = torch.nn.Parameter(torch.tensor([1.5, 0, -1.5, 0, -1.5, -3])[:, None])

    @override
    def values(self, raw: Tensor) -> Tensor:
        centre, biases, weights = raw[..., :1], raw[..., 1 : _UNITS + 1], raw[..., _UNITS + 1 :]
        hidden = biases[..., None] + self.offsets + self.log_slopes.exp() * self.scores
        half = _UNITS // 2
        units = torch.cat([hidden[..., :half, :].tanh(), softplus(hidden[..., half:, :])], dim=-2)
        return centre + (softplus(weights - 2)[..., None] * units).sum(-2)

    @override
    def score(self, values: Tensor, observed: Tensor) -> Tensor:
        ramp = softplus(values, beta=50) if self.censored else values  # Cannon's smoothed max(0, q)
        return 2 * self.pinball(ramp, observed).mean(-1)
