"""A network for any station network: the station's own past, and its neighbours by attention."""

from collections.abc import Mapping
from typing import ClassVar

import torch
from torch import Tensor, nn

from tailcast.nowcast.features import InputSpec
from tailcast_training.networks.layers import Residual
from tailcast_training.networks.network import Network

# Fields whose mean and gradient over the neighbours are given outright: a gradient of pressure is
# a wind, and one of anything else says what that wind will bring.
_FITTED = (
    *("pressure_anomaly", "pressure_rise_1h", "pressure_rise_3h", "temperature_anomaly"),
    *("wind", "wind_rise_3h", "u", "v", "rain_0h", "humidity"),
)
_HUNDRED_KM = 100.0
_DROPOUT = 0.1


class AttentionNetwork(Network):
    """Encode the station, let it weigh each neighbour, and decode both together."""

    INPUTS: ClassVar[tuple[str, ...]] = ("station", "around")

    def __init__(self, spec: InputSpec, outputs: int, width: int = 256, token: int = 48) -> None:
        super().__init__(spec, outputs)
        own, around, heads = len(spec["station"]), list(spec["around"]), 4
        self._place = [around.index(name) for name in ("east", "north")]
        self._flow = [around.index(name) for name in ("u", "v")]
        self._fitted = [around.index(name) for name in _FITTED]
        self.encode = nn.Linear(2 * own + 3 * len(_FITTED), width)
        self.question = nn.Sequential(nn.SiLU(), nn.Linear(width, token))
        self.embed = nn.Linear(2 * len(around) + 3, token)
        self.refine = nn.Sequential(nn.ReLU(), nn.Linear(token, token), nn.ReLU())
        self.attend = nn.Linear(token, heads)
        self.merge = nn.Linear(heads * token, width)
        self.decode = nn.Sequential(
            Residual(width, _DROPOUT), Residual(width, _DROPOUT), nn.SiLU(), nn.Dropout(_DROPOUT)
        )
        self.output = nn.Linear(width + own, outputs)
        nn.init.zeros_(self.output.weight)
        nn.init.zeros_(self.output.bias)

    def forward(self, inputs: Mapping[str, Tensor]) -> Tensor:
        """Return `outputs` numbers for each case."""
        own, own_missing = self.standardise["station"](inputs["station"])
        around, missing = self.standardise["around"](inputs["around"])
        empty = missing[..., self._place[:1]]
        place = inputs["around"][..., self._place].masked_fill(empty > 0, 0) / _HUNDRED_KM
        fitted = planes(place, around[..., self._fitted], 1 - missing[..., self._fitted])
        state = self.encode(torch.cat([own, own_missing, fitted], dim=-1))
        to_state, to_tokens = self._additions(inputs, place)
        state = state + to_state

        distance = (place.square().sum(-1, keepdim=True) + 0.01).sqrt()
        downwind = (place * around[..., self._flow]).sum(-1, keepdim=True)
        described = torch.cat([around, missing, distance.log(), downwind, downwind / distance], -1)
        tokens = self.refine(self.embed(described) + to_tokens + self.question(state)[:, None])
        weights = (self.attend(tokens) - 1e4 * empty).transpose(1, 2).softmax(-1)
        pooled = (weights * (1 - empty).transpose(1, 2)) @ tokens

        state = self.decode(state + self.merge(pooled.flatten(1)))
        # The station's own values also reach the output directly, so that a storm beyond any in
        # training is extrapolated and not cut off.
        return self.output(torch.cat([state, own], dim=-1))

    def _additions(
        self, inputs: Mapping[str, Tensor], place: Tensor
    ) -> tuple[Tensor | int, Tensor | int]:
        """Return what a network with more inputs adds to the station and to each neighbour."""
        return 0, 0


def planes(place: Tensor, fields: Tensor, present: Tensor) -> Tensor:
    """Fit a plane to each field by ridge regression; return its value at the station and slopes."""
    x, y = place.transpose(1, 2).split(1, dim=1)
    powers = torch.cat([torch.ones_like(x), x, y, x * x, x * y, y * y], dim=1)
    count, sx, sy, sxx, sxy, syy = (powers @ present).unbind(1)
    total, tx, ty = (powers[:, :3] @ fields).unbind(1)
    count = count + 1e-3
    mx, my, mean = sx / count, sy / count, total / count
    xx, xy, yy = sxx - sx * mx + 0.3, sxy - sx * my, syy - sy * my + 0.3
    tx, ty, determinant = tx - sx * mean, ty - sy * mean, xx * yy - xy * xy
    east, north = (tx * yy - ty * xy) / determinant, (ty * xx - tx * xy) / determinant
    return torch.cat([mean - east * mx - north * my, 3 * east, 3 * north], dim=-1)
