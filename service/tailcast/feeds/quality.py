"""Quality control on the past alone: range, spike and stuck sensor.

The limits are wide on purpose. A value is rejected only when weather cannot explain it; one that is
merely unusual passes, and the forecast made from it is flagged.
"""

from enum import IntEnum
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailcast import trailing
from tailcast.clock import HOUR
from tailcast.feeds.resolution import gusts_are_censored, resolution
from tailcast.variables import FORECAST_VARIABLES, VARIABLES


class Verdict(IntEnum):
    """Why a value was rejected."""

    ACCEPTED = 0
    RANGE = 1
    SPIKE = 2
    STUCK = 3


# Just beyond the world's records.
RANGES = {
    "wind_speed": (0, 90),
    "wind_gust": (0, 120),
    "wind_direction": (0, 360.5),
    "precipitation": (0, 400),
    "temperature": (-90, 60),
    "relative_humidity": (0, 105),
    "pressure": (850, 1090),
}
# How far a value may lie outside the span of the three hours before it.
SPIKES = {"wind_speed": 25, "wind_gust": 40, "temperature": 20, "pressure": 20}
# How many identical reports in a row mean a stuck sensor.
STUCK_HOURS = {
    "wind_speed": 48,
    "wind_gust": 48,
    "wind_direction": 48,
    "precipitation": 12,
    "temperature": 24,
    "relative_humidity": 48,
    "pressure": 48,
}
STUCK_ANEMOMETER_HOURS = 18  # when neither wind nor gust moves
LOOK_BACK = max(STUCK_HOURS.values()) * HOUR  # how long a report sways later verdicts

Grids = dict[str, NDArray]


def check(observations: xr.Dataset) -> xr.Dataset:
    """Return `observations` with rejected values missing, and with what is known of each hour.

    Beside each variable stand `reported_<variable>` and its `verdict_<variable>`. Each forecast
    variable has its `resolution_<variable>`, and `gust_is_censored` marks airport-style gusts.
    """
    reported = {variable: observations[variable].to_numpy() for variable in VARIABLES}
    verdicts = _verdicts(reported)
    accepted = {name: _without(reported[name], verdicts[name] > 0) for name in VARIABLES}
    grids = {
        **accepted,
        **{f"reported_{name}": values for name, values in reported.items()},
        **{f"verdict_{name}": values for name, values in verdicts.items()},
    }
    grids |= {f"resolution_{x}": resolution(observations, accepted, x) for x in FORECAST_VARIABLES}
    grids["gust_is_censored"] = gusts_are_censored(observations, accepted)
    return observations.assign({name: (("station", "time"), g) for name, g in grids.items()})


def verifying(checked: xr.Dataset, variable: str, cells: Any = ...) -> NDArray:
    """Return the values that a forecast of `variable` may be trained on or scored against."""
    values = checked[variable].to_numpy()[cells]
    if variable == "wind_gust":
        return np.where(checked["gust_is_censored"].to_numpy()[cells], np.nan, values)
    return values


def rejections(checked: xr.Dataset) -> list[tuple[str, np.datetime64, str, float, str]]:
    """List the station, time, variable, value and reason of everything that was rejected."""
    stations, times = checked["station"].to_numpy(), checked["time"].to_numpy()
    found = []
    for variable in VARIABLES:
        verdict, value = (checked[f"{kind}_{variable}"].values for kind in ("verdict", "reported"))
        found += [
            (stations[s], times[t], variable, value[s, t], Verdict(verdict[s, t]).name.lower())
            for s, t in np.argwhere(verdict)
        ]
    return sorted(found)


def _verdicts(reported: Grids) -> Grids:
    outside = {
        name: (reported[name] < low) | (reported[name] > high)
        for name, (low, high) in RANGES.items()
    }
    possible = {name: _without(reported[name], outside[name]) for name in VARIABLES}
    spikes, stuck = _spikes(possible), _stuck(possible)
    verdicts = {name: stuck[name] * np.int8(Verdict.STUCK) for name in VARIABLES}
    for name, verdict in verdicts.items():
        verdict[spikes.get(name, False)] = Verdict.SPIKE
        verdict[outside[name]] = Verdict.RANGE
    return verdicts


def _without(values: NDArray, unwanted: NDArray[np.bool_]) -> NDArray:
    kept = values.copy()
    kept[unwanted] = np.nan
    return kept


def _spikes(values: Grids) -> Grids:
    """Find leaps that no other sensor at the station bears out. A new level passes next hour."""
    wind, gust = values["wind_speed"], values["wind_gust"]
    rise, fall = {}, {}
    for name in SPIKES:
        before = [trailing.lagged(values[name], hours) for hours in (1, 2, 3)]
        rise[name] = values[name] - reduce(np.fmax, before)
        fall[name] = reduce(np.fmin, before) - values[name]
    leaps = {name: np.fmax(rise[name], fall[name]) > limit for name, limit in SPIKES.items()}
    allowed = np.where(gust < wind - 1, SPIKES["wind_speed"] / 2, SPIKES["wind_speed"])
    return {
        "wind_speed": (rise["wind_speed"] > allowed) & ~(gust >= wind),
        "wind_gust": (rise["wind_gust"] > SPIKES["wind_gust"]) & ~(wind >= gust / 3),
        "temperature": leaps["temperature"],
        "pressure": leaps["pressure"] & ~(np.fmax(wind, gust) >= 25),  # a cyclone's core
    }


def _stuck(values: Grids) -> Grids:
    same = {name: trailing.change(grid, 1) == 0 for name, grid in values.items()}
    same["precipitation"] &= values["precipitation"] > 0.3  # dry spells and drizzle are steady
    same["relative_humidity"] &= values["relative_humidity"] < 95  # and so is fog
    stuck = {name: trailing.streak(same[name]) + 1 >= hours for name, hours in STUCK_HOURS.items()}
    no_gust = np.isnan(values["wind_gust"])
    still = same["wind_speed"] & (same["wind_gust"] | no_gust)
    frozen = trailing.streak(still) + 1 >= STUCK_ANEMOMETER_HOURS
    stuck["wind_speed"] |= frozen
    stuck["wind_gust"] |= frozen & ~no_gust
    return stuck
