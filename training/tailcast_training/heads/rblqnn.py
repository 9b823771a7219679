"""The ReLU-bias-loss quantile network of Brettin & Zanna (2026)."""

import torch
from torch import Tensor
from typing_extensions import override

from tailcast_training.heads.points import PointsHead


class RblqnnHead(PointsHead):
    """Free quantiles, with the levels weighted alike and a penalty on each crossing.

    A normal law's expected pinball loss at level Φ(z) is φ(z), so the weights are exp(z²/2).
    """

    crossing_penalty = 1.0

    @override
    def score(self, values: Tensor, observed: Tensor) -> Tensor:
        balanced = self.pinball(values, observed) * torch.exp(self.scores**2 / 2)
        return balanced.mean(-1) + self.crossing_penalty * (-values.diff()).relu().mean(-1)
