"""From reports at any time to the one shape that the rest of Tailcast works on."""

import numpy as np
import pandas as pd
import xarray as xr

from tailcast.clock import HOUR, ceil_hour, iso
from tailcast.errors import TailcastError
from tailcast.feeds.limits import MAX_HOURS_PER_REPORT, MAX_STATION_HOURS, SPARSE_FROM_STATION_HOURS
from tailcast.feeds.parts import from_parts
from tailcast.variables import UNITS, VARIABLES


def hourly(
    reports: pd.DataFrame,
    stations: pd.DataFrame,
    span: tuple[np.datetime64, np.datetime64] | None = None,
) -> xr.Dataset:
    """Return every variable on the dimensions (station, time), with NaN where it is missing.

    Stations are sorted by id and carry their attributes as coordinates. Time runs through every
    hour of `span`, by default that of the reports, and stamps the end of the hour.
    """
    hours = by_hour(reports, stations)
    ids = pd.Index(stations["station"]).sort_values()
    time = _time_axis(hours["time"].to_numpy(), len(ids), span)
    hours = hours[hours["time"].between(time[0], time[-1])] if len(time) else hours
    codes, names = hours["station"].factorize()
    where = ids.get_indexer(names)[codes], np.searchsorted(time, hours["time"].to_numpy())
    grids = {variable: np.full((len(ids), len(time)), np.nan) for variable in VARIABLES}
    for variable, grid in grids.items():
        grid[where] = hours[variable].to_numpy()
    return as_dataset(grids, stations.sort_values("station"), time)


def as_dataset(
    grids: dict[str, np.ndarray], stations: pd.DataFrame, time: np.ndarray
) -> xr.Dataset:
    """Return that shape, given each variable's grid."""
    variables = {name: (("station", "time"), grids[name], {"units": UNITS[name]}) for name in grids}
    coordinates = {name: ("station", column.to_numpy()) for name, column in stations.items()}
    return xr.Dataset(variables, {"time": time, **coordinates})


def by_hour(reports: pd.DataFrame, stations: pd.DataFrame | None = None) -> pd.DataFrame:
    """Return one row per station and hour. A report counts for the hour that it falls in.

    Reports that cover a whole hour come first. Shorter ones fill in what those lack: the rain if
    they cover all of the hour, the highest gust if they cover three quarters of it, and the latest
    value of anything else if that is from the last half hour. The wind is their mean over the
    station's averaging period.
    """
    frame = reports.assign(hour=ceil_hour(reports["time"].to_numpy()))
    whole = frame["period"] >= 60
    if whole.all() and (frame["hour"] == frame["time"]).all():
        return reports[["station", "time", *VARIABLES]]
    frame = frame.sort_values("time", kind="stable")
    hours = _from_whole(frame.loc[frame["period"] >= 60])
    if not whole.all():
        hours = hours.combine_first(from_parts(frame.loc[frame["period"] < 60], stations))
    return hours[list(VARIABLES)].rename_axis(["station", "time"]).reset_index()


def _from_whole(frame: pd.DataFrame) -> pd.DataFrame:
    groups = frame.groupby(["station", "hour"])
    return groups[list(VARIABLES)].last().assign(wind_gust=groups["wind_gust"].max())


def is_sparse(reports: pd.DataFrame, stations: int) -> bool:
    """Tell whether the hours of so many stations would be a huge array with little in it."""
    if reports.empty:
        return False
    times = reports["time"].to_numpy()
    size = stations * ((times.max() - times.min()) // HOUR)
    return bool(size > max(SPARSE_FROM_STATION_HOURS, MAX_HOURS_PER_REPORT * len(reports)))


def require_dense(reports: pd.DataFrame) -> None:
    """Refuse a few reports that are spread over many stations and years."""
    stations, times = reports["station"].nunique(), reports["time"].to_numpy()
    if is_sparse(reports, stations):
        raise TailcastError(
            f"{len(reports):,} reports of {stations:,} stations span {iso(times.min())} to "
            f"{iso(times.max())}; correct a mistyped year, or take one period at a time"
        )


def _time_axis(
    times: np.ndarray, stations: int, span: tuple[np.datetime64, np.datetime64] | None
) -> np.ndarray:
    if span is None and not len(times):
        return times
    first, last = span or (times.min(), times.max())
    if stations * ((last - first) // HOUR) > MAX_STATION_HOURS:
        raise TailcastError(
            f"{stations:,} stations from {iso(first)} to {iso(last)} are more than "
            f"{MAX_STATION_HOURS:,} station-hours; check the dates, or take fewer files at a time"
        )
    return np.arange(first, last + HOUR, HOUR)
