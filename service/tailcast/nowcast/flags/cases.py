"""The cases that are being judged."""

from dataclasses import dataclass

import xarray as xr
from numpy.typing import NDArray

from tailcast import trailing

# What is usual for a station comes from twelve days that ended three days ago, so that a fault
# does not become the norm while it is new.
BASELINE_HOURS = 288
BASELINE_LAG = 72
_LEAST_BASELINE_HOURS = 48


@dataclass(frozen=True)
class Cases:
    """Stations and issue hours, as indices into checked observations."""

    checked: xr.Dataset
    stations: NDArray
    hours: NDArray

    def grid(self, name: str) -> NDArray:
        """Return a variable at every station and hour."""
        return self.checked[name].to_numpy()

    def at(self, grid: NDArray) -> NDArray:
        """Return a grid's value at each case."""
        return grid[self.stations, self.hours]


def usual(grid: NDArray) -> NDArray:
    """Return the mean of a grid over the baseline of each hour."""
    mean = trailing.mean(grid, BASELINE_HOURS, least=_LEAST_BASELINE_HOURS)
    return trailing.lagged(mean, BASELINE_LAG)
