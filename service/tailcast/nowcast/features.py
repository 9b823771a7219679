"""The one feature builder, for training, hindcasts and the live cycle.

Nothing here names a station or a network. Wind is measured against the station's own past month,
temperature and pressure are departures from theirs, and the southern hemisphere is mirrored.
What is missing is NaN. A bundle asks for features by name, so a name never changes its meaning.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from tailcast import trailing
from tailcast.clock import DAY, EPOCH, HOUR
from tailcast.nowcast.neighbours import NONE, Neighbours
from tailcast.trailing import MONTH
from tailcast.variables import LEADS

# Hours before the issue time that can change a forecast: a month, and what its first hours rest on.
HISTORY_HOURS = MONTH + 96

_TYPICAL_WIND = 4.0  # m/s; the scale of a new station starts here
_TYPICAL_WIND_HOURS = 2
_LEAST_SCALE = 0.5

Columns = dict[str, NDArray]
InputSpec = Mapping[str, Sequence[str]]


class Features:
    """Network inputs for any cases in a stretch of checked observations.

    A case is a station and an issue hour, both given as indices into the observations.
    """

    def __init__(self, checked: xr.Dataset) -> None:
        self.checked = checked
        self.neighbours = Neighbours(checked)
        self.grids = _measured(checked)
        self.grids |= _habits(self.grids)
        wind = self.grids["wind"]
        weight = trailing.count(wind, MONTH) + _TYPICAL_WIND_HOURS
        scale = (trailing.total(wind, MONTH) + _TYPICAL_WIND * _TYPICAL_WIND_HOURS) / weight
        self.grids["scale"] = np.maximum(scale, _LEAST_SCALE)
        self._hemisphere = np.where(checked["latitude"].to_numpy() < 0, -1.0, 1.0)

    def inputs(self, spec: InputSpec, stations: NDArray, hours: NDArray) -> Columns:
        """Return each input that `spec` names, with its features along the last axis."""
        return {
            name: self._identity(features, stations)
            if name == "identity"
            else _stacked(getattr(self, name)(stations, hours), features)
            for name, features in spec.items()
        }

    def names(self, name: str) -> list[str]:
        """Return every feature that an input can have; for `identity`, the stations."""
        if name == "identity":
            return self.checked["station"].to_numpy().tolist()
        return list(getattr(self, name)(np.zeros(1, dtype=int), np.zeros(1, dtype=int)))

    def at(self, grid: str, stations: NDArray, hours: NDArray, lag: int = 0) -> NDArray:
        """Return the values of a grid `lag` hours before each case."""
        values = self.grids[grid][stations, np.maximum(hours - lag, 0)]
        return np.where(hours >= lag, values, np.nan)

    def scale(self, stations: NDArray, hours: NDArray) -> Columns:
        """Return the unit in which the network thinks of wind, in m/s."""
        return {"wind": self.at("scale", stations, hours)}

    def station(self, stations: NDArray, hours: NDArray) -> Columns:
        """Return the station's own recent weather, its habits, and the time."""

        def at(grid: str, lag: int = 0) -> NDArray:
            return self.at(grid, stations, hours, lag)

        scale, mirror = at("scale"), self._hemisphere[stations]
        columns = {f"wind_{lag}h": at("wind", lag) / scale for lag in (0, 1, 2, 3, 4, 5, 6, 9, 12)}
        for lag in (0, 1, 2, 3, 6):
            columns[f"gust_{lag}h"] = at("gust", lag) / scale
            columns[f"u_{lag}h"] = at("u", lag) / scale
            columns[f"v_{lag}h"] = at("v", lag) / scale * mirror
        columns |= {f"rain_{lag}h": at("rain", lag) for lag in range(7)}
        for grid in ("temperature", "humidity", "pressure"):
            columns[f"{grid}_anomaly"] = at(grid) - at(f"{grid}_month")
            columns |= {f"{grid}_rise_{h}h": at(grid) - at(grid, h) for h in (1, 2, 3, 6, 12, 24)}
        for lead in (0, *LEADS):
            columns[f"usual_wind_in_{lead}h"] = at("wind_daily", -lead % 24) / scale
        for grid in ("temperature", "pressure"):
            usual = at(f"{grid}_daily")
            columns[f"usual_{grid}_rise_3h"] = usual - at(f"{grid}_daily", 3)
            columns[f"usual_{grid}_rise_in_3h"] = at(f"{grid}_daily", 21) - usual
        columns |= {name: at(name) / scale for name in _WIND_HABITS}
        columns |= {name: at(name) for name in _OTHER_HABITS}
        return columns | {
            "v_month": at("v_month") / scale * mirror,
            "u_bearing": at("u") / np.maximum(at("wind"), 0.1),
            "v_bearing": at("v") / np.maximum(at("wind"), 0.1) * mirror,
            "temperature": at("temperature"),
            "humidity": at("humidity"),
            "log_scale": np.log(scale),
            "wind_resolution": at("wind_resolution") / scale,
            "rain_resolution": np.log(at("rain_resolution")),
            "wind_averaging": np.log(self.checked["wind_averaging"].to_numpy().clip(10))[stations],
            **self._solar_time(stations, hours),
        }

    def around(self, stations: NDArray, hours: NDArray) -> Columns:
        """Return the weather at each neighbour, and where it lies, of shape (cases, slots)."""
        chosen = self.neighbours.of(stations, hours)
        columns = self._of_neighbours(self._summary, chosen, hours)
        for name, offset in self.neighbours.offsets(stations, chosen).items():
            columns[name] = np.where(chosen == NONE, np.nan, offset)
        for name in ("north", "v", "v_rise_3h"):
            columns[name] *= self._hemisphere[stations, None]
        return columns

    def around_local(self, stations: NDArray, hours: NDArray) -> Columns:
        """Return more of each neighbour: trends, and values that need well-kept sensors."""

        def summary(everyone: NDArray, issues: NDArray) -> Columns:
            def at(grid: str, lag: int = 0) -> NDArray:
                return self.at(grid, everyone, issues, lag)

            columns = {grid: at(grid) for grid in ("pressure", "temperature", "wind", "u", "v")}
            for grid in ("pressure", "wind", "u", "v"):
                columns[f"{grid}_rise_6h"] = at(grid) - at(grid, 6)
            return columns | {
                "pressure_bend": at("pressure") - 2 * at("pressure", 2) + at("pressure", 4)
            }

        return self._of_neighbours(summary, self.neighbours.of(stations, hours), hours)

    def _identity(self, known: Sequence[str], stations: NDArray) -> NDArray:
        """Return each station's place among the `known` ones, from 1, or 0 if it is new."""
        place = pd.Index(known).get_indexer(self.checked["station"].to_numpy()) + 1
        return place[stations, None].astype(np.float32)

    def _of_neighbours(
        self, summary: Callable[[NDArray, NDArray], Columns], chosen: NDArray, hours: NDArray
    ) -> Columns:
        """Summarise each station once for each hour, and hand that to all who chose it."""
        issues, issue = np.unique(hours, return_inverse=True)
        everyone = np.arange(self.checked.sizes["station"])[:, None]
        cell = np.where(chosen == NONE, -1, chosen * len(issues) + issue[:, None])
        return {
            name: np.append(values, np.nan).astype(np.float32).take(cell)
            for name, values in summary(everyone, issues[None, :]).items()
        }

    def _summary(self, stations: NDArray, hours: NDArray) -> Columns:
        """Return what a station tells its neighbours."""

        def at(grid: str, lag: int = 0) -> NDArray:
            return self.at(grid, stations, hours, lag)

        scale = at("scale")
        columns = {grid: at(grid) / scale for grid in ("wind", "gust", "u", "v")}
        for grid, lag in (("wind", 1), ("wind", 3), ("u", 3), ("v", 3)):
            columns[f"{grid}_rise_{lag}h"] = (at(grid) - at(grid, lag)) / scale
        for grid in ("temperature", "pressure"):
            columns[f"{grid}_anomaly"] = at(grid) - at(f"{grid}_month")
            columns |= {f"{grid}_rise_{lag}h": at(grid) - at(grid, lag) for lag in (1, 3)}
        return columns | {
            **{f"rain_{lag}h": at("rain", lag) for lag in (0, 1, 2)},
            "humidity": at("humidity"),
            "humidity_rise_1h": at("humidity") - at("humidity", 1),
            "log_scale": np.log(scale),
        }

    def _solar_time(self, stations: NDArray, hours: NDArray) -> Columns:
        elapsed = self.checked["time"].to_numpy()[hours] - EPOCH
        longitude, latitude = (
            self.checked[x].to_numpy()[stations] for x in ("longitude", "latitude")
        )
        day = 2 * np.pi * ((elapsed % DAY) / (24 * HOUR) + longitude / 360)
        year = 2 * np.pi * (elapsed / DAY) / 365.2425
        # Seasons fade towards the equator, and change sign across it.
        seasonal = np.clip(latitude / 25, -1, 1)
        return {
            "day_sine": np.sin(day),
            "day_cosine": np.cos(day),
            "year_sine": np.sin(year) * seasonal,
            "year_cosine": np.cos(year) * seasonal,
        }


_WIND_HABITS = (
    "wind_day",
    "wind_week",
    "u_month",
    "wind_step_6h",
    "wind_step_day",
    "wind_step_month",
    "wind_drift_month",
    "wind_spread_month",
)
_OTHER_HABITS = (
    "record",
    "calm_share",
    "gust_share",
    "gust_factor_day",
    "gust_factor_month",
    "wet_share_day",
    "wet_share_month",
    "wet_amount_month",
    "pressure_step_month",
)


def _measured(checked: xr.Dataset) -> Columns:
    wind = checked["wind_speed"].to_numpy()
    bearing = np.radians(checked["wind_direction"].to_numpy())
    return {
        "wind": wind,
        "gust": checked["wind_gust"].to_numpy(),
        "u": np.where(wind == 0, 0, -wind * np.sin(bearing)),
        "v": np.where(wind == 0, 0, -wind * np.cos(bearing)),
        "rain": np.log1p(checked["precipitation"].to_numpy() / 0.2),
        "temperature": checked["temperature"].to_numpy(),
        "humidity": checked["relative_humidity"].to_numpy(),
        "pressure": checked["pressure"].to_numpy(),
        "wind_resolution": checked["resolution_wind_speed"].to_numpy(),
        "rain_resolution": checked["resolution_precipitation"].to_numpy(),
    }


def _habits(grids: Columns) -> Columns:
    wind, gust, rain = grids["wind"], grids["gust"], grids["rain"]
    step = np.abs(trailing.change(wind, 1))
    gust_factor = (gust + 1) / (wind + 1)
    square = trailing.mean(wind**2, MONTH, least=24) - trailing.mean(wind, MONTH) ** 2
    habits = {
        "wind_day": trailing.mean(wind, 24),
        "wind_week": trailing.mean(wind, 168),
        "wind_step_6h": trailing.mean(step, 6),
        "wind_step_day": trailing.mean(step, 24, least=6),
        "wind_step_month": trailing.mean(step, MONTH, least=24),
        "wind_drift_month": trailing.mean(np.abs(trailing.change(wind, 6)), MONTH, least=24),
        "wind_spread_month": np.sqrt(np.maximum(square, 1e-4)),
        "record": np.log1p(trailing.count(wind, MONTH)),
        "calm_share": trailing.mean(1 - np.sign(wind), MONTH, least=24),
        "gust_share": trailing.mean(np.isfinite(gust) + 0 * wind, MONTH),
        "gust_factor_day": trailing.mean(gust_factor, 24),
        "gust_factor_month": trailing.mean(gust_factor, MONTH),
        "wet_share_day": trailing.mean(np.sign(rain), 24),
        "wet_share_month": trailing.mean(np.sign(rain), MONTH, least=72),
        "wet_amount_month": trailing.mean(np.where(rain > 0, rain, np.nan), MONTH, least=6),
        "pressure_step_month": trailing.mean(
            np.abs(trailing.change(grids["pressure"], 24)), MONTH, least=72
        ),
    }
    for name in ("u", "v", "temperature", "humidity", "pressure"):
        habits[f"{name}_month"] = trailing.mean(grids[name], MONTH, least=24)
    for name in ("wind", "temperature", "pressure"):
        habits[f"{name}_daily"] = trailing.same_hour_mean(grids[name], MONTH // 24, least=3)
    return habits


def _stacked(columns: Columns, names: Sequence[str]) -> NDArray[np.float32]:
    first = np.array([columns[name] for name in names], dtype=np.float32)
    return np.ascontiguousarray(np.moveaxis(first, 0, -1))
