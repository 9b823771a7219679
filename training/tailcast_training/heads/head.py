"""What every head is: a law in PyTorch, and the map from a network's outputs to its parameters."""

from abc import ABC, abstractmethod
from typing import ClassVar

import torch
from torch import Tensor
from torch.special import log_ndtr, ndtr, ndtri

from tailcast.distributions.law import SCORES, WEIGHTS

NEVER = -40.0  # the normal score of an impossible value; an infinite one would spoil gradients


class Head(torch.nn.Module, ABC):
    """The twin of a `tailcast.distributions.Law`, with parameters along the last axis.

    Values have the shape of the parameters, but for that last axis, which is free.
    """

    law: ClassVar[str]
    width: ClassVar[int]  # network outputs for each distribution

    @abstractmethod
    def forward(self, raw: Tensor, scale: Tensor) -> Tensor:
        """Return valid parameters for any `raw` outputs. `scale` is the variable's typical size."""

    @abstractmethod
    def to_normal(self, parameters: Tensor, x: Tensor) -> Tensor:
        """Return the normal score Φ⁻¹(P(Y ≤ x))."""

    @abstractmethod
    def from_normal(self, parameters: Tensor, z: Tensor) -> Tensor:
        """Return the quantile at level Φ(z)."""

    def cdf(self, parameters: Tensor, x: Tensor) -> Tensor:
        """Return P(Y ≤ x)."""
        return log_ndtr(self.to_normal(parameters, x)).exp()

    def sf(self, parameters: Tensor, x: Tensor) -> Tensor:
        """Return P(Y > x)."""
        return log_ndtr(-self.to_normal(parameters, x)).exp()

    def quantile(self, parameters: Tensor, level: Tensor) -> Tensor:
        """Return the smallest x with P(Y ≤ x) ≥ `level`."""
        return self.from_normal(parameters, ndtri(level))

    def mean(self, parameters: Tensor) -> Tensor:
        """Return E[Y]."""
        scores, weights = parameters.new_tensor(SCORES), parameters.new_tensor(WEIGHTS)
        return self.from_normal(parameters, scores) @ weights

    def crps(self, parameters: Tensor, observed: Tensor) -> Tensor:
        """Return E|Y − y| − E[Y (2F(Y) − 1)]."""
        scores, weights = parameters.new_tensor(SCORES), parameters.new_tensor(WEIGHTS)
        values = self.from_normal(parameters, scores)
        return ((values - observed[..., None]).abs() - values * (2 * ndtr(scores) - 1)) @ weights

    def loss(self, parameters: Tensor, interval: Tensor) -> Tensor:
        """Return minus the log probability of the `interval` that a rounded report stands for."""
        low, high = self.to_normal(parameters, interval).unbind(-1)
        upper = low + high > 0  # work in the nearer tail, where the difference keeps its digits
        far = log_ndtr(torch.where(upper, -high, low))
        near = log_ndtr(torch.where(upper, -low, high))
        return -near - torch.log(-torch.expm1((far - near).clamp(max=-1e-6)))
