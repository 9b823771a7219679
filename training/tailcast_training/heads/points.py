"""What heads share that give values at fixed levels: quantiles, or an ensemble's members."""

from abc import abstractmethod
from collections.abc import Sequence

import torch
from torch import Tensor
from typing_extensions import override

from tailcast_training.heads.head import Head

# Close together in the upper tail, where limits lie and where all the rain is.
LEVELS = (
    *(0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8),
    *(0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99, 0.995, 0.998),
)


class PointsHead(Head):
    """Parameters are the levels' normal scores, then the values."""

    family = "knots"
    levels: Tensor
    scores: Tensor

    def __init__(self, variable: str | None = None, levels: Sequence[float] = LEVELS) -> None:
        super().__init__(variable)
        self.width = len(levels)
        self.register_buffer("levels", torch.tensor(levels), persistent=False)
        self.register_buffer("scores", torch.special.ndtri(self.levels), persistent=False)

    def values(self, raw: Tensor) -> Tensor:
        """Return the value at each level, in units of the scale and from the typical value."""
        return raw + self.scores / 4

    @abstractmethod
    def score(self, values: Tensor, observed: Tensor) -> Tensor:
        """Return the loss of `values` against an exact observation, whose last axis has size 1."""

    @override
    def forward(self, raw: Tensor, scale: Tensor) -> Tensor:
        values = scale[..., None] * (self.typical + self.values(raw))
        return torch.cat([self.scores.expand_as(values), values], dim=-1)

    @override
    def loss(self, parameters: Tensor, interval: Tensor) -> Tensor:
        """Average over two points in the report's interval. A report of zero is zero or less."""
        values, (low, high) = parameters.chunk(2, dim=-1)[1], interval.split(1, dim=-1)
        points = [torch.lerp(low, high, share) for share in (0.2113, 0.7887)]  # Gauss-Legendre
        if self.censored:
            values = torch.where(low < 0, values.relu(), values)
            points = [torch.where(low < 0, 0, point) for point in points]
        return (self.score(values, points[0]) + self.score(values, points[1])) / 2

    def pinball(self, values: Tensor, observed: Tensor) -> Tensor:
        """Return the pinball loss at each level."""
        error = observed - values
        return error * self.levels + (-error).relu()
