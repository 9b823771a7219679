"""What every network is."""

from typing import ClassVar

from torch import nn

from tailcast.nowcast.features import InputSpec
from tailcast_training.networks.layers import Standardise


class Network(nn.Module):
    """A map from the named `INPUTS` of the feature builder to `outputs` numbers for each case."""

    INPUTS: ClassVar[tuple[str, ...]]
    EPOCH_CASES: ClassVar[int] = 900_000  # about 3 GB on disk
    output: nn.Linear

    def __init__(self, spec: InputSpec, outputs: int) -> None:
        super().__init__()
        measured = [name for name in self.INPUTS if name != "identity"]
        self.standardise = nn.ModuleDict({name: Standardise(len(spec[name])) for name in measured})
