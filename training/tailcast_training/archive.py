"""A network's archive, and the cases that are drawn from it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np
import torch
import xarray as xr
from numpy.typing import NDArray

from tailcast.clock import HOUR, iso
from tailcast.distributions.reporting import interval
from tailcast.errors import TailcastError
from tailcast.feeds import ReadOptions, read_files
from tailcast.feeds.patches import PatchSet
from tailcast.feeds.quality import check
from tailcast.nowcast.cycle import latest_hour
from tailcast.nowcast.features import HISTORY_HOURS, Features, InputSpec
from tailcast.nowcast.history import stored_past
from tailcast.nowcast.neighbours import reporting
from tailcast.nowcast.outcomes import outcomes
from tailcast.progress import track
from tailcast.storage.database import Database
from tailcast.variables import FORECAST_VARIABLES, HORIZONS, HOURS, LEADS
from tailcast_training import mishaps
from tailcast_training.loop import Cases, size

_STRETCH_STATION_HOURS = 75_000
# Cases close in time share their weather. An epoch that took them all from a few stretches would
# teach that weather by heart, so each stretch gives only some.
_STRETCH_SHARE = 0.12
_LEAST_STRETCHES = 8  # in an epoch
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
    patches: PatchSet = field(default_factory=PatchSet)

    @classmethod
    def read(cls, paths: Sequence[Path], options: ReadOptions) -> Self:
        """Read and check files."""
        reading = read_files(track(paths, "Reading", len(paths)), options)
        if reading.reports.empty:
            raise TailcastError("the files hold no observations to train on")
        archive = cls(check(reading.observations()), patches=reading.patches)
        if not (archive.checked["wind_averaging"] == 60).any():
            return archive
        options = replace(options, last_minutes_wind=True, patches=False)
        other = read_files(track(paths, "Reading", len(paths)), options).observations()
        same = archive.checked["wind_averaging"].equals(other["wind_averaging"])
        return archive if same else replace(archive, other=check(other))

    @classmethod
    def stored(cls, database: Database, *, with_patches: bool) -> Self:
        """Read and check what a worker has stored."""
        last = latest_hour(database)
        past = stored_past(database, last)
        patches = past.patches(past.begins, last) if with_patches else PatchSet()
        return cls(check(past.observations(past.begins, last)), patches=patches)

    def before(self, time: np.datetime64) -> Self:
        """Return the archive as it stood before `time`, so that no target lies beyond it."""
        past = {"time": slice(None, time - HOUR)}
        other = None if self.other is None else self.other.sel(past)
        return replace(self, checked=self.checked.sel(past), other=other)

    @property
    def station_hours(self) -> int:
        """The number of hours at which some station has something to learn from."""
        return int(
            self.checked[list(FORECAST_VARIABLES)].notnull().to_array().any("variable").sum()
        )

    def stretch(self, spec: InputSpec, most: int, random: np.random.Generator) -> Cases | None:
        """Draw up to about `most` cases from a random few weeks, with random mishaps."""
        stations, hours = self.checked.sizes["station"], self.checked.sizes["time"]
        length = min(max(_STRETCH_STATION_HOURS // stations, 240), 2400)
        start = int(random.integers(1 - length, hours))
        begin = max(start - HISTORY_HOURS, 0)
        portable = not {"identity", "context"} & set(spec)  # or else made for these very stations
        chosen = np.arange(stations)
        if random.random() < _THINNED_SHARE * (1 if portable else 0.2):
            count = math.ceil(stations ** random.uniform(0.2, 1))
            chosen = np.sort(random.choice(stations, count, replace=False))
        part = {"station": chosen, "time": slice(begin, start + length + LEADS[-1])}
        truth = self.checked.isel(part)
        if portable and self.other is not None and random.random() < 0.3:
            truth = self.other.isel(part)
        if portable and random.random() < _RESCALED_SHARE:
            truth = mishaps.rescale_wind(truth, random)
        seen = mishaps.degrade(truth, random) if portable or random.random() < 0.3 else truth
        wanted = reporting(seen)
        wanted[:, : max(start - begin, 0)] = False
        share = min(_STRETCH_SHARE * _STRETCH_STATION_HOURS, most) / max(wanted.sum(), 1)
        sample = Sample.of(
            Features(seen, self.patches), truth, wanted & (random.random(wanted.shape) < share)
        )
        return None if sample is None else sample.cases(spec)


def draw(
    archives: Sequence[Archive], spec: InputSpec, count: int, random: np.random.Generator
) -> Cases:
    """Draw about `count` cases. A small archive gets somewhat more than its share."""
    weights = np.array([archive.checked["wind_speed"].size for archive in archives]) ** 0.75
    parts: list[Cases] = []
    for archive, weight in zip(archives, weights / weights.sum(), strict=True):
        drawn = empty = 0
        while drawn < weight * count:
            if part := archive.stretch(spec, count // _LEAST_STRETCHES, random):
                parts.append(part)
                drawn, empty = drawn + size(part), 0
            elif (empty := empty + 1) > _MOST_EMPTY_STRETCHES:
                raise TailcastError("the training period is nearly empty; check the files' dates")
    return joined(parts)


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
    def after(cls, archive: Archive, start: np.datetime64, count: int) -> Self:
        """Return a fixed sample of about `count` cases issued from `start` on, with no mishaps."""
        checked = archive.checked.sel(time=slice(start - HISTORY_HOURS * HOUR, None))
        wanted = reporting(checked) & (checked["time"].to_numpy() >= start)
        wanted &= np.random.default_rng(0).random(wanted.shape) < count / max(wanted.sum(), 1)
        if (sample := cls.of(Features(checked, archive.patches), checked, wanted)) is None:
            raise TailcastError(f"no report from {iso(start)} on can verify a forecast")
        return sample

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


def joined(parts: Iterable[Cases]) -> Cases:
    """Put sets of cases together."""
    parts = list(parts)
    return {name: torch.cat([part[name] for part in parts]) for name in parts[0]}
