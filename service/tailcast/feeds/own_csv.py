"""Tailcast's own CSV: observations, guidance or stations, told apart by their columns."""

import re

import numpy as np
import pandas as pd

from tailcast.errors import ReadError, TailcastError
from tailcast.feeds.reading import GUIDANCE_KEY, REPORT_KEY, STATION_COLUMNS, Reading, ReadOptions
from tailcast.feeds.source import Source
from tailcast.feeds.table import Table, has_header, key, read_table
from tailcast.feeds.times import Clock, evident_order, zone_named
from tailcast.variables import VARIABLES, unit_of

MAX_ID_LENGTH = 64
PRINTABLE = r"^[^\x00-\x1f\x7f]*$"
ATTRIBUTE_RANGES = {
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "altitude": (-500, 9000),
    "wind_averaging": (0.01, 60),
    "wind_resolution": (0.001, 5),
    "precipitation_resolution": (0.001, 5),
    "gust_censored": (0, 1),
}
_OTHER_NAMES = {
    "station": ("stationid", "id", "site"),
    "name": ("stationname",),
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
    "altitude": ("alt", "elevation"),
    "time": ("datetime", "timestamp", "validtime"),
    "wind_speed": ("wind", "meanwind", "meanwindspeed"),
    "wind_gust": ("gust", "gusts", "windgusts", "gustspeed"),
    "wind_direction": ("winddir", "direction"),
    "precipitation": ("rain", "rainfall", "precip"),
    "temperature": ("temp", "airtemperature"),
    "relative_humidity": ("humidity", "rh"),
    "pressure": ("sealevelpressure", "mslp"),
}
_KNOWN = (*STATION_COLUMNS, *VARIABLES, "date", "time", "period", "available", "source", "rejected")
_NAMES = {other: name for name in _KNOWN for other in (key(name), *_OTHER_NAMES.get(name, ()))}
_WITH_UNIT = (r"(.*?)\s*[(\[](.*)[)\]]", r"(.*?)[\s_]+(?:in )?(\S+)", r"(.*)[\s_]+(\S+)")

Headings = dict[str, tuple[str, str | None]]


def recognises(source: Source) -> bool:
    """Tell the format by a header with a time and a variable, or a station and its position."""
    return has_header(source, _is_header)


def read(source: Source, options: ReadOptions) -> Reading:
    """Read a file. A unit in a heading, as in `Wind speed (km/h)`, is converted."""
    table = read_table(source, _is_header)
    table.decimal = options.decimal
    headings = _headings(table)
    ignored = [repr(heading) for heading in table.header if heading and not _meaning(heading)]
    notes = [f"{table.name}: ignored the columns {', '.join(ignored)}"] if ignored else []
    if source.encoding_guessed:
        notes.append(f"{table.name}: read as Windows-1252; if names look wrong, save it as UTF-8")
    frame = pd.DataFrame({"station": _station_ids(table, headings, options)})
    stations = _attributes(table, headings, frame)
    if not headings.keys() & {"time", "date"}:
        return Reading(table.distinct(stations, ["station"]), notes=notes)
    frame["time"] = _times(table, headings, "time" if "time" in headings else "date", options)
    for variable in headings.keys() & VARIABLES:
        frame[variable] = _values(table, variable, *headings[variable])
    if "available" in headings:
        frame["available"] = _times(table, headings, "available", options)
        frame["source"] = table.text(headings["source"][0]) if "source" in headings else "guidance"
        return Reading(guidance=table.distinct(frame, GUIDANCE_KEY), notes=notes)
    frame["period"] = _periods(table, headings, frame)
    return Reading(stations, table.distinct(frame, REPORT_KEY), notes=notes)


def _meaning(heading: str) -> tuple[str, str | None] | None:
    """Return the column that a heading names, and the unit or zone written after it."""
    if key(heading) in _NAMES:
        return _NAMES[key(heading)], None
    for bare, pattern in enumerate(_WITH_UNIT):
        found = re.fullmatch(pattern, heading[:100])
        if found and (name := _NAMES.get(key(found[1]))) and (not bare or _is_unit(name, found[2])):
            return name, found[2].strip()
    return None


def _is_unit(name: str, text: str) -> bool:
    try:
        return bool(unit_of(name, text)) if name in VARIABLES else key(text) in ("utc", "m")
    except TailcastError:
        return False


def _is_header(cells: list[str]) -> bool:
    names = {meaning[0] for meaning in map(_meaning, cells) if meaning}
    if names & {"time", "date"}:
        return bool(names & set(VARIABLES))
    return "station" in names and bool(names & ATTRIBUTE_RANGES.keys()) and not names & {*VARIABLES}


def _headings(table: Table) -> Headings:
    headings: Headings = {}
    for heading in table.header:
        if meaning := _meaning(heading):
            name, unit = meaning
            if name in headings:
                both = f"{headings[name][0]!r} and {heading!r}"
                raise ReadError(table.name, f"the columns {both} both give {name}; keep one")
            headings[name] = heading, unit
    return headings


def _station_ids(table: Table, headings: Headings, options: ReadOptions) -> pd.Categorical:
    if "station" not in headings:
        if options.station_id is None:
            raise ReadError(table.name, "there is no station column; add one or pass --station-id")
        return pd.Categorical([options.station_id] * len(table.lines))
    ids = table.text(headings["station"][0])
    valid = np.array(
        [0 < len(id_) <= MAX_ID_LENGTH and bool(re.match(PRINTABLE, id_)) for id_ in ids.categories]
    )
    cause = f"a station id is 1 to {MAX_ID_LENGTH} printable characters"
    table.require(valid.astype(bool)[ids.codes], cause)
    return ids


def _attributes(table: Table, headings: Headings, ids: pd.DataFrame) -> pd.DataFrame:
    stations = ids[["station"]].copy()
    if "name" in headings:
        stations["name"] = table.parse(
            headings["name"][0], lambda cell: cell.replace("\0", "") or None
        )
    for name in headings.keys() & ATTRIBUTE_RANGES.keys():
        heading, unit = headings[name]
        values = table.numbers(heading) * (0.3048 if unit in ("ft", "feet") else 1)
        low, high = ATTRIBUTE_RANGES[name]
        table.require(~((values < low) | (values > high)), f"{name} is not within {low} to {high}")
        stations[name] = (
            np.where(values > 180, values - 360, values) if name == "longitude" else values
        )
    return stations


def _values(table: Table, variable: str, heading: str, spelling: str | None) -> np.ndarray:
    try:
        unit = unit_of(variable, spelling)
    except TailcastError as error:
        raise ReadError(table.name, f"column {heading!r}: {error}") from None
    return np.round(table.numbers(heading) * unit.factor + unit.offset, 6)


def _times(table: Table, headings: Headings, name: str, options: ReadOptions) -> np.ndarray:
    heading, remark = headings[name]
    if name == "time" and "date" in headings:
        table = table.joined(headings["date"][0], heading)
    zone = (
        remark if remark and re.match(r"(?i)utc|gmt|[a-z]+/[a-z_]{4}", remark) else options.timezone
    )
    order = options.date_order or evident_order(table.text(heading).categories)
    clock = Clock(zone_named(zone) if zone else None, order)
    return table.parse(heading, clock.parse).astype("datetime64[s]")


def _periods(table: Table, headings: Headings, frame: pd.DataFrame) -> np.ndarray:
    """Return the minutes that each row covers: as given, or else its station's usual step."""
    if "period" in headings:
        minutes = table.numbers(headings["period"][0])
        table.require(np.isin(minutes, np.arange(1, 61)), "period is not 1 to 60 whole minutes")
        return minutes.astype(np.int64)
    ordered = frame[["station", "time"]].drop_duplicates().sort_values("time")
    steps = ordered.groupby("station")["time"].diff().dt.total_seconds() / 60
    usual = steps.groupby(ordered["station"]).median().round()
    minutes = usual.where(usual <= 30, 60).clip(lower=1)
    return minutes.reindex(frame["station"]).to_numpy(np.int64)
