"""A reading as the tables of Tailcast's own CSV, which read back to the same thing."""

import pandas as pd

from tailcast.feeds.hourly import by_hour
from tailcast.feeds.quality import check, rejections
from tailcast.feeds.reading import GUIDANCE_KEY, Reading
from tailcast.variables import VARIABLES

_HOW_IT_REPORTS = ["wind_averaging", "wind_resolution", "precipitation_resolution", "gust_censored"]


def as_table(reading: Reading, kind: str | None = None) -> pd.DataFrame:
    """Return the `observations`, `guidance` or `stations`; by default the first that has rows."""
    if kind == "guidance" or (kind is None and reading.reports.empty and len(reading.guidance)):
        rows = reading.guidance.sort_values(GUIDANCE_KEY)
        return rows[["station", "available", "time", *VARIABLES, "source"]]
    if kind == "stations" or (kind is None and reading.reports.empty and len(reading.stations)):
        return reading.stations
    return _observations(reading)


def _observations(reading: Reading) -> pd.DataFrame:
    """Return the hours as reported, with how the station reports and what would be rejected."""
    hours = by_hour(reading.reports, reading.stations).sort_values(["station", "time"])
    habits = reading.stations.set_index("station")[_HOW_IT_REPORTS].dropna(axis=1, how="all")
    hours = hours.join(habits, on="station")
    rejected = rejections(check(reading.observations())) if len(hours) else []
    if not rejected:
        return hours
    notes = pd.DataFrame(
        [(station, time, f"{name}:{reason}") for station, time, name, _, reason in rejected],
        columns=["station", "time", "rejected"],
    )
    return hours.join(
        notes.groupby(["station", "time"])["rejected"].agg(" ".join), on=["station", "time"]
    )
