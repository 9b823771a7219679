"""A network's archive, and the cases that are drawn from it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import torch
import xarray as xr
from numpy.typing import NDArray

from tailcast.clock import HOUR
from tailcast.distributions.reporting import interval
from tailcast.errors import TailcastError
from tailcast.feeds import ReadOptions, read_files
from tailcast.feeds.quality import check
from tailcast.nowcast.features import HISTORY_HOURS, Features, InputSpec
from tailcast.nowcast.neighbours import reporting
from tailcast.nowcast.outcomes import outcomes
from tailcast.progress import track
from tailcast.variables import FORECAST_VARIABLES, HORIZONS, LEADS
from tailcast_training import mishaps
from tailcast_training.loop import Cases, size

_STRETCH_STATION_HOURS = 75_000
# Cases close in time share their weather. An epoch that took them all from a few stretches would
# teach that weather by heart, so each stretch gives only some.
_STRETCH_SHARE = 0.12
_THINNED_SHARE = 0.25
_RESCALED_SHARE = 0.3
_MOST_EMPTY_STRETCHES = 200


@dataclass(frozen=True)
class Archive:
    """Checked observations of one station network.

    Where the files give both the hour's mean wind and that of its last minutes, `other` holds the
    second, and training sees both.
    """

    checked: xr.Dataset
    other: xr.Dataset | None = None

    @classmethod
    def read(cls, paths: Sequence[Path], options: ReadOptions) -> Self:
        """Read and check the files."""

        def checked(options: ReadOptions) -> xr.Dataset:
            reading = read_files(track(paths, "Reading", len(paths)), options)
            if reading.reports.empty:
                raise TailcastError("the files hold no observations to train on")
            return check(reading.observations())

        first = checked(options)
        if not (first["wind_averaging"] == 60).any():
            return cls(first)
        second = checked(replace(options, last_minutes_wind=True))
        return cls(
            first, None if first["wind_averaging"].equals(second["wind_averaging"]) else second
        )

    def before(self, time: np.datetime64) -> Self:
        """Return the archive as it stood before `time`, so that no target lies beyond it."""
        past = {"time": slice(None, time - HOUR)}
        return type(self)(
            self.checked.sel(past), None if self.other is None else self.other.sel(past)
        )

    @property
    def station_hours(self) -> int:
        """The number of hours at which some station has something to learn from."""
        return int(
            self.checked[list(FORECAST_VARIABLES)].notnull().to_array().any("variable").sum()
        )

    def stretch(self, spec: InputSpec, random: np.random.Generator) -> Cases | None:
        """Draw cases from a random few weeks, with random mishaps; `None` if those hold none."""
        stations, hours = self.checked.sizes["station"], self.checked.sizes["time"]
        length = min(max(_STRETCH_STATION_HOURS // stations, 240), 2400)
        start = int(random.integers(1 - length, hours))
        begin = max(start - HISTORY_HOURS, 0)
        chosen = np.arange(stations)
        if random.random() < _THINNED_SHARE:
            count = math.ceil(stations ** random.uniform(0.2, 1))
            chosen = np.sort(random.choice(stations, count, replace=False))
        part = {"station": chosen, "time": slice(begin, start + length + LEADS[-1])}
        truth = self.checked.isel(part)
        if self.other is not None and random.random() < 0.3:
            truth = self.other.isel(part)
        if random.random() < _RESCALED_SHARE:
            truth = mishaps.rescale_wind(truth, random)
        seen = mishaps.degrade(truth, random)
        wanted = reporting(seen)
        wanted[:, : max(start - begin, 0)] = False
        share = _STRETCH_SHARE * _STRETCH_STATION_HOURS / max(wanted.sum(), 1)
        return cases(spec, seen, truth, wanted & (random.random(wanted.shape) < share))


def draw(
    archives: Sequence[Archive], spec: InputSpec, count: int, random: np.random.Generator
) -> Cases:
    """Draw about `count` cases. A small archive gets somewhat more than its share."""
    weights = np.array([archive.checked["wind_speed"].size for archive in archives]) ** 0.75
    parts: list[Cases] = []
    for archive, weight in zip(archives, weights / weights.sum(), strict=True):
        drawn = empty = 0
        while drawn < weight * count:
            if part := archive.stretch(spec, random):
                parts.append(part)
                drawn, empty = drawn + size(part), 0
            elif (empty := empty + 1) > _MOST_EMPTY_STRETCHES:
                raise TailcastError("the training period is nearly empty; check the files' dates")
    return joined(parts)


def cases(spec: InputSpec, seen: xr.Dataset, truth: xr.Dataset, wanted: NDArray) -> Cases | None:
    """Return the inputs and reported intervals of the `wanted` cases that have an outcome."""
    stations, hours = np.nonzero(wanted)
    targets = {
        variable: interval(
            outcomes(truth, variable, HORIZONS, stations, hours),
            truth[f"resolution_{variable}"].to_numpy()[stations, hours, None],
        ).astype(np.float32)
        for variable in FORECAST_VARIABLES
    }
    useful = np.any([~np.isnan(target).all(axis=(1, 2)) for target in targets.values()], axis=0)
    if not useful.any():
        return None
    arrays = Features(seen).inputs(spec, stations[useful], hours[useful])
    arrays |= {variable: target[useful] for variable, target in targets.items()}
    return {name: torch.from_numpy(array) for name, array in arrays.items()}


def joined(parts: Iterable[Cases]) -> Cases:
    """Put sets of cases together."""
    parts = list(parts)
    return {name: torch.cat([part[name] for part in parts]) for name in parts[0]}
