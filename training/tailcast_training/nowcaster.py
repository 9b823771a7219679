"""A network with a head for each variable: the thing that is trained and exported."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn

from tailcast.nowcast.features import InputSpec
from tailcast.variables import GUST_FACTOR, HORIZONS
from tailcast_training.heads import HEADS
from tailcast_training.networks.attention import AttentionNetwork

_WINDOW_WEIGHT = 0.3  # a window repeats much of what its hours already teach


class Nowcaster(nn.Module):
    """From features to the parameters of every variable's law at every horizon."""

    weights: Tensor

    def __init__(self, spec: InputSpec, heads: Mapping[str, str]) -> None:
        super().__init__()
        self.heads = {variable: HEADS[name]() for variable, name in heads.items()}
        self._sizes = [len(HORIZONS) * head.width for head in self.heads.values()]
        self.network = AttentionNetwork(spec, sum(self._sizes))
        weights = torch.tensor([1 if window == 1 else _WINDOW_WEIGHT for _, window in HORIZONS])
        self.register_buffer("weights", weights / weights.sum(), persistent=False)

    def standardise_on(self, sample: Mapping[str, Tensor]) -> None:
        """Fix the centre and scale of every feature."""
        for name, layer in self.network.standardise.items():
            layer.fit(sample[name])  # type: ignore[operator]

    def forward(self, inputs: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """Return each variable's parameters, of shape (cases, horizons, parameters)."""
        wind = inputs["scale"]
        scales = {"wind_speed": wind, "wind_gust": GUST_FACTOR * wind}
        parts = self.network(inputs).split(self._sizes, dim=-1)
        return {
            variable: head(
                raw.unflatten(-1, (len(HORIZONS), head.width)),
                scales.get(variable, torch.ones_like(wind)),
            )
            for (variable, head), raw in zip(self.heads.items(), parts, strict=True)
        }

    def loss(self, batch: Mapping[str, Tensor]) -> Tensor:
        """Return the mean loss of a batch, in which each variable holds its reported intervals."""
        losses = []
        for variable, parameters in self(batch).items():
            known = ~batch[variable][..., 0].isnan()
            each = self.heads[variable].loss(parameters, batch[variable].nan_to_num(1.0))
            losses.append(((each * known) @ self.weights).mean())
        return torch.stack(losses).sum()
