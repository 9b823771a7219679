"""What features are read from: each station's weather and habits at every hour."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailcast import trailing
from tailcast.feeds.patches import PatchSet
from tailcast.nowcast.neighbours import Neighbours
from tailcast.trailing import MONTH

_TYPICAL_WIND = 4.0  # m/s; the scale of a new station starts here
_TYPICAL_WIND_HOURS = 2
_LEAST_SCALE = 0.5

Columns = dict[str, NDArray]


class Grids:
    """Arrays by station and hour, and the neighbours and patches that go with them."""

    def __init__(self, checked: xr.Dataset, patches: PatchSet | None = None) -> None:
        self.checked, self.patches = checked, patches or PatchSet()
        self.neighbours = Neighbours(checked)
        self.grids = _measured(checked)
        self.grids |= _habits(self.grids)
        wind = self.grids["wind"]
        weight = trailing.count(wind, MONTH) + _TYPICAL_WIND_HOURS
        scale = (trailing.total(wind, MONTH) + _TYPICAL_WIND * _TYPICAL_WIND_HOURS) / weight
        self.grids["scale"] = np.maximum(scale, _LEAST_SCALE)
        self.hemisphere = np.where(checked["latitude"].to_numpy() < 0, -1.0, 1.0)

    def at(self, grid: str, stations: NDArray, hours: NDArray, lag: int | NDArray = 0) -> NDArray:
        """Return the values of a grid `lag` hours before each case."""
        values = self.grids[grid][stations, np.maximum(hours - lag, 0)]
        return np.where(hours >= lag, values, np.nan)

    def patches_at(self, source: str, stations: NDArray, hours: NDArray) -> tuple[NDArray, NDArray]:
        """Return a source's patches as they were available to each case, and their run."""
        ids, time = (self.checked[name].to_numpy() for name in ("station", "time"))
        return self.patches.at(source, ids[stations], time[hours])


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
