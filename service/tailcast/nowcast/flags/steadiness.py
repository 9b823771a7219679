"""A sensor that has kept still for longer than its own habits make likely."""

from collections.abc import Iterator

import numpy as np

from tailcast import trailing
from tailcast.inference.ood import Finding
from tailcast.nowcast.flags.cases import Cases, usual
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


def findings(cases: Cases) -> Iterator[Finding]:
    """Yield a finding for each sensor."""
    return (_still(cases, names, limit) for names, limit in _SENSORS.items())


def _still(cases: Cases, names: tuple[str, ...], limit: float) -> Finding:
    moved = np.sum([np.abs(trailing.change(cases.grid(name), 1)) for name in names], axis=0)
    if names == ("relative_humidity",):
        moved = np.where(cases.grid(names[0]) < 95, moved, np.nan)  # fog is steady
    repeats = cases.at(trailing.streak(moved == 0))
    chance = np.nan_to_num(cases.at(usual(1 - np.sign(moved))), nan=_UNKNOWN).clip(_RAREST, 0.9)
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
