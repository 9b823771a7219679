"""Nowcasts in the formats that other tools read. Each is made from the API's own JSON."""

from collections.abc import Sequence
from typing import Any

Nowcasts = Sequence[dict[str, Any]]

# Each variable's CF standard name, and each unit as UDUNITS spells it.
STANDARD_NAMES = {
    "wind_speed": "wind_speed",
    "wind_gust": "wind_speed_of_gust",
    "precipitation": "lwe_thickness_of_precipitation_amount",
}
UDUNITS = {
    "m/s": "m s-1",
    "km/h": "km h-1",
    "kt": "knot",
    "mph": "mile h-1",
    "mm": "mm",
    "in": "inch",
}
