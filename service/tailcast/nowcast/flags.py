"""The checks behind a station forecast's out-of-distribution flag."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from tailcast.inference.bundle import Card
from tailcast.inference.ood import Finding, Verdicts
from tailcast.variables import UNITS, in_words

_TWO_SIDED = ("temperature", "pressure")
_ONE_SIDED = ("wind_speed", "wind_gust", "precipitation")


def assess(card: Card, checked: xr.Dataset, stations: NDArray, hours: NDArray) -> Verdicts:
    """Compare each case's latest reports with the range that training saw."""
    return Verdicts(
        [
            _beyond_range(name, checked[f"reported_{name}"].to_numpy()[stations, hours], *limits)
            for name, limits in card.reference["ranges"].items()
            if name in _ONE_SIDED + _TWO_SIDED
        ]
    )


def _beyond_range(name: str, values: NDArray, low: float, high: float) -> Finding:
    centre = (low + high) / 2 if name in _TWO_SIDED else 0
    return Finding(
        name,
        "beyond_training",
        np.abs(values - centre) / (high - centre + 1e-6),
        lambda case: (
            f"The {in_words(name)} of {values[case]:g} {UNITS[name]} is outside the "
            f"{low:g} to {high:g} {UNITS[name]} that the model was trained on."
        ),
    )
