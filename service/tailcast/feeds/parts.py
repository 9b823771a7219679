"""Hours from reports that cover less than an hour."""

import numpy as np
import pandas as pd

from tailcast.clock import HOUR
from tailcast.variables import VARIABLES

_MINUTE = HOUR // 60
_KEY = ["station", "hour"]
_STANDARD_AVERAGING = 10  # minutes, where a station does not say
_FASTEST = 90  # m/s; in a mean, a faster report would slip past quality control


def from_parts(reports: pd.DataFrame, stations: pd.DataFrame | None) -> pd.DataFrame:
    """Return a row for each station and `hour` of reports that are in order of time."""
    reports = reports.reset_index(drop=True)
    keys = [reports[name] for name in _KEY]
    recent = reports["hour"] - reports["time"] <= HOUR // 2
    hours = reports[list(VARIABLES)].where(recent, axis=0).groupby(keys).last()
    gaps = reports.groupby(["station", "period"])["time"].diff() / _MINUTE
    # A period of 1 also stands for less. A running maximum overlaps the one before.
    minutes = reports["period"].astype(float).mask((reports["period"] == 1) & (gaps < 0.75), gaps)
    sums = (
        pd.DataFrame(
            {
                "rain": reports["precipitation"],
                "gauged": minutes.where(reports["precipitation"].notna()),
                "watched": np.fmin(minutes, np.ceil(gaps)).where(reports["wind_gust"].notna()),
            }
        )
        .groupby(keys)
        .sum()
        .round(4)
    )
    means = _mean_wind(reports.assign(minutes=minutes), stations).reindex(hours.index)
    return hours.assign(
        precipitation=sums["rain"].where(sums["gauged"].round().between(60, 65)),
        wind_gust=reports["wind_gust"].groupby(keys).max().where(sums["watched"] >= 45),
        **{name: means[name].fillna(hours[name]).where(hours[name].notna()) for name in means},
    )


def _mean_wind(reports: pd.DataFrame, stations: pd.DataFrame | None) -> pd.DataFrame:
    """Return the mean speed and the direction of the mean vector, over the averaging period.

    That period ends at the hour's last report. Hours with only one report in it are left out.
    """
    averaging = pd.Series(np.nan, reports.index)
    if stations is not None and "wind_averaging" in stations:
        averaging = reports["station"].map(stations.set_index("station")["wind_averaging"])
    averaging = averaging.astype(float).fillna(_STANDARD_AVERAGING)
    parts = reports.assign(averaging=averaging)[
        reports["wind_speed"].between(0, _FASTEST) & (averaging > 1.9 * reports["minutes"])
    ]
    age = (parts.groupby(_KEY)["time"].transform("max") - parts["time"]) / _MINUTE
    parts = parts[age + 0.9 * parts["minutes"] <= parts["averaging"]]  # a logger's times jitter
    parts = parts[parts.duplicated(_KEY, keep=False)]
    speed, degrees = parts["wind_speed"], parts["wind_direction"]
    angle = np.radians(degrees.where(degrees.between(0, 360) & (speed > 0)))
    vectors = parts.assign(east=speed * np.sin(angle), north=speed * np.cos(angle))
    means = vectors.groupby(_KEY)[["wind_speed", "east", "north"]].mean()
    direction = np.degrees(np.arctan2(means["east"], means["north"])).round(1) % 360
    return pd.DataFrame({"wind_speed": means["wind_speed"].round(3), "wind_direction": direction})
