"""Cases with the truth that they are trained on or scored against."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
import torch
import xarray as xr
from numpy.typing import NDArray

from tailcast.clock import HOUR, iso
from tailcast.distributions.reporting import interval
from tailcast.errors import TailcastError
from tailcast.nowcast.features import HISTORY_HOURS, Features, InputSpec
from tailcast.nowcast.neighbours import reporting
from tailcast.nowcast.outcomes import outcomes
from tailcast.variables import FORECAST_VARIABLES, HORIZONS, HOURS, LEADS
from tailcast_training.checked import by_stations, hours_at_once
from tailcast_training.epoch import Cases

if TYPE_CHECKING:
    from tailcast_training.archive import Archive


@dataclass(frozen=True)
class Sample:
    """Some cases: what is seen of them, and the truth that they are scored against."""

    features: Features
    truth: xr.Dataset
    stations: NDArray
    hours: NDArray

    @classmethod
    def of(cls, features: Features, truth: xr.Dataset, wanted: NDArray) -> Self | None:
        """Return those of the `wanted` cases that have an outcome, if any has."""
        stations, hours = np.nonzero(wanted)
        ahead = [outcomes(truth, name, HOURS, stations, hours) for name in FORECAST_VARIABLES]
        useful = ~np.isnan(ahead).all(axis=(0, 2))
        return cls(features, truth, stations[useful], hours[useful]) if useful.any() else None

    @classmethod
    def after(cls, archive: "Archive", start: np.datetime64, count: int) -> Self:
        """Return a fixed sample of about `count` cases issued from `start` on, with no mishaps."""
        return next(cls.pieces_after(archive, start, count, archive.checked.sizes["time"]))

    @classmethod
    def pieces_after(
        cls, archive: "Archive", start: np.datetime64, count: int, hours: int | None = None
    ) -> Iterator[Self]:
        """Yield such a sample some `hours` at a time, by default as many as suit the memory."""
        checked = archive.checked.sel(time=slice(start - HISTORY_HOURS * HOUR, None))
        time, step = checked["time"].to_numpy(), hours or hours_at_once(checked)
        total = sum(reporting(part)[:, time >= start].sum() for part in by_stations(checked))
        random, found = np.random.default_rng(0), False
        for first in range(np.searchsorted(time, start), len(time), step):
            begin = max(first - HISTORY_HOURS, 0)
            part = checked.isel(time=slice(begin, first + step + LEADS[-1]))
            wanted = reporting(part)
            wanted[:, : first - begin] = wanted[:, first - begin + step :] = False
            wanted &= random.random(wanted.shape) < count / max(total, 1)
            if sample := cls.of(Features(part, archive.patches), part, wanted):
                found = True
                yield sample
        if not found:
            raise TailcastError(f"no report from {iso(start)} on can verify a forecast")

    def cases(self, spec: InputSpec) -> Cases:
        """Return the inputs, and for each variable the intervals that were reported."""
        arrays = self.features.inputs(spec, self.stations, self.hours)
        for name in FORECAST_VARIABLES:
            observed = outcomes(self.truth, name, HORIZONS, self.stations, self.hours)
            resolution = self.truth[f"resolution_{name}"].to_numpy()[
                self.stations, self.hours, None
            ]
            arrays[name] = interval(observed, resolution).astype(np.float32)
        return {name: torch.from_numpy(array) for name, array in arrays.items()}
