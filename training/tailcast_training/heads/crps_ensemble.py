"""An ensemble from one network, trained on its CRPS (Lagerquist et al. 2023)."""

from torch import Tensor
from typing_extensions import override

from tailcast_training.heads.points import PointsHead


class CrpsEnsembleHead(PointsHead):
    """Members in any order. At the least CRPS, the i-th lowest of m is the quantile (i − ½)/m."""

    def __init__(self, variable: str | None = None, members: int = 25) -> None:
        super().__init__(variable, [(index + 0.5) / members for index in range(members)])

    @override
    def score(self, values: Tensor, observed: Tensor) -> Tensor:
        """Return mean |xᵢ − y| − ½ mean |xᵢ − xⱼ|, the second term by sorting."""
        spread = values.sort(-1).values * (2 * self.levels - 1)
        return ((values - observed).abs() - spread).mean(-1)
