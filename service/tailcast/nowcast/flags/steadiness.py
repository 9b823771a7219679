"""A sensor that has kept still for longer than its own habits make likely."""

from collections.abc import Iterator
from functools import reduce

import numpy as np
import xarray as xr

from tailcast import trailing
from tailcast.inference.ood import Finding
from tailcast.nowcast.flags.cases import BASELINE_HOURS, BASELINE_LAG, Cases, Habits, usual
from tailcast.variables import in_words

# The variables that keep still together, and how surprising that must be: minus the logarithm of
# its chance if each hour repeated the last as often as is usual at the station.
_SENSORS = {
    ("wind_speed", "wind_gust"): 7.7,
    ("wind_speed",): 10.0,
    ("wind_gust",): 12.0,
    ("wind_direction",): 14.0,
    ("temperature",): 13.0,
    ("pressure",): 13.0,
    ("relative_humidity",): 14.0,
}
_LEAST_REPEATS = 4
_RAREST = 0.03
_UNKNOWN = 0.4
_REACH = BASELINE_HOURS + BASELINE_LAG


def findings(cases: Cases) -> Iterator[Finding]:
    """Yield a finding for each sensor."""
    return (_still(cases, names, limit) for names, limit in _SENSORS.items())


def habits(checked: xr.Dataset, keep: int) -> Habits:
    """Return how long each sensor has kept still, and how often it usually does."""
    found = {}
    for names in _SENSORS:
        grids = [trailing.last(checked[name].to_numpy(), keep, _REACH) for name in names]
        moved = reduce(np.add, [np.abs(trailing.change(grid, 1)) for grid in grids])
        if names == ("relative_humidity",):
            moved[grids[0] >= 95] = np.nan  # fog is steady
        found[f"repeats {names}"] = trailing.last(trailing.streak(moved == 0), keep)
        found[f"stillness {names}"] = 1 - usual(np.sign(moved), keep)
    return found


def _still(cases: Cases, names: tuple[str, ...], limit: float) -> Finding:
    repeats, stillness = (cases.at(cases.habits[f"{x} {names}"]) for x in ("repeats", "stillness"))
    chance = np.nan_to_num(stillness, nan=_UNKNOWN).clip(_RAREST, 0.9)
    what = " and ".join(map(in_words, names))
    return Finding(
        names[0],
        "steady",
        np.minimum(-repeats * np.log(chance) / limit, (repeats / _LEAST_REPEATS) ** 2),
        lambda case: (
            f"The {what} {'have' if names[1:] else 'has'} not changed for {repeats[case] + 1} "
            "hours, which is rare at this station; the sensor may be frozen."
        ),
    )
