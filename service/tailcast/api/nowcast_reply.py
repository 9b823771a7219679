"""From stored laws to the quantiles and probabilities that a caller asked for."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from tailcast.api.nowcast_schema import NowcastQuery
from tailcast.distributions.reporting import exceedance
from tailcast.errors import TailcastError
from tailcast.storage.forecasts import unpack
from tailcast.variables import DEFAULT_THRESHOLDS, Unit, unit_of

_RAIN_UNITS = ("mm", "in")


class Rare(NamedTuple):
    """A station's depth in mm for each return period, and the `CurvesUsed`."""

    depths: list[float]
    source: dict[str, Any]


def units_for(query: NowcastQuery) -> dict[str, Unit]:
    """Return the unit of each variable that is asked for."""
    chosen = {name in _RAIN_UNITS: name for name in query.units}
    if len(chosen) < len(set(query.units)):
        raise TailcastError("units: give at most one for wind and one for rain")
    units: dict[str, Unit] = {
        name: unit_of(name, chosen.get(name == "precipitation")) for name in query.variable
    }
    if query.units and not {unit.name for unit in units.values()} & set(query.units):
        raise TailcastError(f"units: {query.units[0]} does not measure {' or '.join(units)}")
    return units


def render(
    headers: Sequence[Any],
    rows: Sequence[Any],
    query: NowcastQuery,
    rare: Mapping[str, Rare] = {},
) -> list[dict[str, Any]]:
    """Return the nowcast of each issue in `headers`, all but its age."""
    units = units_for(query)
    groups = defaultdict(list)
    for row in rows:
        groups[row.variable, row.law].append(row)
    forecasts: dict[tuple[str, str], dict[str, Any]] = {}
    for (variable, _), group in groups.items():
        unit = units[variable]
        for row, lead in zip(group, _leads(group, query, unit, rare), strict=True):
            resolution = round(row.resolution / unit.factor, 4)
            empty = {
                "variable": variable,
                "units": unit.name,
                "resolution": resolution,
                "leads": [],
            }
            forecasts.setdefault((row.station, variable), empty)["leads"].append(lead)
    return [
        {
            "station": {
                "id": header.station,
                "name": header.name,
                "latitude": header.latitude,
                "longitude": header.longitude,
                "altitude": header.altitude,
            },
            "issued": _iso(header.issued),
            "data_cutoff": _iso(header.cutoff),
            "model": {"name": header.model_name, "version": header.model},
            "stage": header.stage,
            "forecasts": [
                found for name in units if (found := forecasts.get((header.station, name)))
            ],
            **json.loads(header.context),
            **({"return_levels": rare[header.station].source} if rare else {}),
        }
        for header in headers
    ]


def _leads(
    rows: Sequence[Any], query: NowcastQuery, unit: Unit, rare: Mapping[str, Rare]
) -> list[dict[str, Any]]:
    law = unpack(rows[0].law, [row.parameters for row in rows])
    defaults = [float(f"{x / unit.factor:.2g}") for x in DEFAULT_THRESHOLDS[rows[0].variable]]
    given = query.threshold or ([] if rare else defaults)
    levels = np.divide([rare[row.station].depths if rare else [] for row in rows], unit.factor)
    limits = [[*given, *own] for own in levels.round(4).tolist()]
    labels: list[dict[str, float]] = [{} for _ in given]
    labels += [{"return_period": years} for years in query.return_period]
    values = (law.quantile(query.quantile) / unit.factor).round(4).tolist()
    reaches = (law.reach()[:, 0] / unit.factor).tolist()
    resolutions = [row.resolution for row in rows]
    chances = exceedance(law, np.multiply(limits, unit.factor), resolutions).tolist()
    return [
        {
            "lead_hours": row.lead_hours,
            "window_hours": row.window_hours,
            "valid": _iso(row.issued + 3600 * row.lead_hours),
            "quantiles": [
                {"level": level, "value": value, "extrapolated": value > reach}
                for level, value in zip(query.quantile, quantiles, strict=True)
            ],
            "exceedances": [
                {
                    "threshold": threshold,
                    "probability": float(f"{chance:.6g}"),
                    "extrapolated": threshold > reach,
                    **label,
                }
                for threshold, chance, label in zip(thresholds, probabilities, labels, strict=True)
            ],
        }
        for row, quantiles, thresholds, probabilities, reach in zip(
            rows, values, limits, chances, reaches, strict=True
        )
    ]


def _iso(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
