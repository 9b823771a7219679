"""How often forecasts are flagged, clean and under faults, and whether flagged ones are worse.

python -m benchmarks.flags DATA [--year 2023] [--model portable]
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

FAULT_HOURS = 48
_EVERY_HOURS = 18 * 24  # at one station, so that each fault starts from a clean baseline
_WIND = ("wind_speed", "wind_gust")


@dataclass(frozen=True)
class Fault:
    """What happens to some variables: a function of a station's series and the faulty hours."""

    variables: tuple[str, ...]
    spoil: Callable[[NDArray, slice], NDArray | float]


def _scaled(
    factor: float, offset: float = 0, digits: int = 0
) -> Callable[[NDArray, slice], NDArray]:
    """Convert and round as the station does, so that the rounding gives nothing away."""
    return lambda series, hours: np.round(series[hours] * factor + offset, digits)


def _frozen(series: NDArray, hours: slice) -> float:
    return series[hours.start]


FAULTS = {
    "Wind in km/h": Fault(_WIND, _scaled(3.6)),
    "Wind in knots": Fault(_WIND, _scaled(1.944)),
    "Wind in knots, gust right": Fault(_WIND[:1], _scaled(1.944)),
    "Temperature in °F": Fault(("temperature",), _scaled(1.8, 32, 1)),
    "Temperature in K": Fault(("temperature",), _scaled(1, 273.15, 1)),
    "Pressure in Pa": Fault(("pressure",), _scaled(100)),
    "Frozen anemometer": Fault(_WIND, _frozen),
    "Frozen wind, gust right": Fault(_WIND[:1], _frozen),
    "Anemometer at zero": Fault(_WIND, _scaled(0)),
    "Wind 5 m/s too high": Fault(_WIND, _scaled(1, 5)),
    "Temperature 5 °C too high": Fault(("temperature",), _scaled(1, 5, 1)),
    "Pressure 5 hPa too high": Fault(("pressure",), _scaled(1, 5, 1)),
    "Clock three hours out": Fault(
        (*_WIND, "wind_direction", "precipitation", "temperature", "relative_humidity", "pressure"),
        lambda series, hours: series[hours.start - 3 : hours.stop - 3],
    ),
    "Vane turned by 180°": Fault(
        ("wind_direction",), lambda series, hours: (series[hours] + 180) % 360
    ),
}


def inject(
    observations: xr.Dataset, fault: str, start: np.datetime64
) -> tuple[xr.Dataset, NDArray]:
    """Spoil each station for two days at a time; return that, and the hour of the fault or 0."""
    spoilt, random = observations.copy(deep=True), np.random.default_rng(0)
    grids = [spoilt[name].to_numpy() for name in FAULTS[fault].variables]
    age = np.zeros(grids[0].shape, dtype=int)
    first = np.searchsorted(observations["time"].to_numpy(), start)
    for station in range(len(age)):
        offset = first + random.integers(_EVERY_HOURS)
        for hour in range(offset, len(age[0]) - FAULT_HOURS, _EVERY_HOURS):
            hours = slice(hour, hour + FAULT_HOURS)
            if np.isfinite(grids[0][station, hours]).mean() > 0.9:
                age[station, hours] = np.arange(1, FAULT_HOURS + 1)
                for grid in grids:
                    grid[station, hours] = FAULTS[fault].spoil(grid[station], hours)
    return spoilt, age
