"""Layers that the networks share."""

import torch
from torch import Tensor, nn

_CLIP = 12.0  # standard deviations; a broken sensor cannot drive the network arbitrarily far


class Standardise(nn.Module):
    """Centre and scale features, and append a mask that says which of them were there."""

    centre: Tensor
    spread: Tensor

    def __init__(self, *shape: int) -> None:
        """`shape` is that of the statistics: the features, after any axes that get their own."""
        super().__init__()
        self.register_buffer("centre", torch.zeros(shape))
        self.register_buffer("spread", torch.ones(shape))

    def fit(self, sample: Tensor) -> None:
        """Take each feature's mean and deviation from `sample`, leaving out what is missing.

        A feature that is absent or constant there teaches nothing, and is ignored from then on.
        """
        shape = self.centre.shape
        axes = [axis for axis in range(-sample.ndim, -1) if -axis > len(shape) or shape[axis] == 1]
        self.centre = sample.nanmean(axes).reshape(shape)
        spread = (sample - self.centre).square().nanmean(axes).sqrt().nan_to_num().reshape(shape)
        self.spread = torch.where(spread > 1e-3, spread, 1e9)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Return the standardised features, zero where missing, and a one where they are."""
        scaled = (features - self.centre) / self.spread
        missing = scaled.isnan()
        return scaled.masked_fill(missing, 0).clamp(-_CLIP, _CLIP), missing.to(features.dtype)


class Residual(nn.Module):
    """Two dense layers beside a shortcut."""

    def __init__(self, width: int, dropout: float = 0.0) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.SiLU(),
            nn.Linear(width, width),
            nn.SiLU(),
            nn.Dropout(dropout),
            nn.Linear(width, width),
        )

    def forward(self, x: Tensor) -> Tensor:
        """Return `x` plus its correction."""
        return x + self.layers(x)
