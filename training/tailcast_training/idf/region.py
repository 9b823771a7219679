"""The region that a model of return levels answers for."""

import json
from importlib.resources import files

import numpy as np
import pandas as pd
import shapely

from tailcast.idf.features import distances
from tailcast_training.idf.records import Records

_COUNTRIES = "dashboard/static/vendor/countries-50m.json"  # Natural Earth, as TopoJSON
_COAST = 0.3  # degrees, for what that map's scale leaves out
_FAR_KM = (25, 150)


def hull(gauges: pd.DataFrame) -> shapely.Geometry:
    """Return the convex hull of the gauges, in one piece even across the date line."""
    first = gauges["longitude"].iloc[0]
    east = (gauges["longitude"] - first + 180) % 360 - 180 + first
    return shapely.multipoints(np.c_[east, gauges["latitude"]]).convex_hull


def country(name: str) -> shapely.Geometry:
    """Return a rough outline that holds all of a country."""
    world = json.loads(files("tailcast").joinpath(_COUNTRIES).read_bytes())
    scale, shift = world["transform"]["scale"], world["transform"]["translate"]

    def points(arc: int) -> np.ndarray:
        found = np.cumsum(world["arcs"][max(arc, ~arc)], axis=0) * scale + shift
        return found if arc >= 0 else found[::-1]

    countries = world["objects"]["countries"]["geometries"]
    (parts,) = (each["arcs"] for each in countries if each["properties"]["name"] == name)
    lands = (shapely.Polygon(np.concatenate([*map(points, rings[0])])) for rings in parts)
    return shapely.union_all([land.buffer(_COAST) for land in lands]).simplify(_COAST / 2)


def far_km(records: Records) -> int:
    """Return the distance within which 95% of the gauges have another site, held to `_FAR_KM`."""
    return round(np.clip(np.quantile(isolation(records), 0.95), *_FAR_KM))


def isolation(records: Records) -> np.ndarray:
    """Return the kilometres from each gauge to the nearest other site."""
    sites, km = records.sites(), distances(records.gauges, records.gauges)
    return np.where(sites[:, None] == sites, np.inf, km).min(axis=1)
