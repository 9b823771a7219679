"""The attention network, told which station it is at: for one network with good barometers."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn
from typing_extensions import override

from tailcast.nowcast.features import InputSpec
from tailcast_training.networks.attention import AttentionNetwork, planes

_EMBEDDING = 24
_ANONYMOUS_SHARE = 0.05  # so that a station which joins later is still forecast


class LocalNetwork(AttentionNetwork):
    """Adds an embedding of the station, and what only one network can give alike everywhere.

    The additions start at zero, so it can go on from an attention network's weights.
    """

    INPUTS = (*AttentionNetwork.INPUTS, "around_local", "identity")

    def __init__(self, spec: InputSpec, outputs: int) -> None:
        super().__init__(spec, outputs)
        local, width = len(spec["around_local"]), self.encode.out_features
        self.stations = nn.Embedding(len(spec["identity"]) + 1, _EMBEDDING)
        self.encode_local = nn.Linear(_EMBEDDING + 3 * local, width, bias=False)
        self.embed_local = nn.Linear(local, self.embed.out_features, bias=False)
        nn.init.zeros_(self.encode_local.weight)
        nn.init.zeros_(self.embed_local.weight)

    @override
    def _additions(self, inputs: Mapping[str, Tensor], place: Tensor) -> tuple[Tensor, Tensor]:
        local, missing = self.standardise["around_local"](inputs["around_local"])
        identity = inputs["identity"][:, 0].long()
        if self.training:
            identity = identity * (torch.rand_like(inputs["identity"][:, 0]) > _ANONYMOUS_SHARE)
        fitted = planes(place, local, 1 - missing)
        state = self.encode_local(torch.cat([self.stations(identity), fitted], dim=-1))
        departure = (local - fitted[:, None, : local.shape[-1]]) * (1 - missing)
        return state, self.embed_local(3 * departure)
