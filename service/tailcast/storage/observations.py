"""Reports in the database, each with every revision that it has had."""

from collections.abc import Collection

import numpy as np
import pandas as pd
import sqlalchemy as sa

from tailcast.clock import HOUR, day_of, seconds
from tailcast.storage import bulk, days
from tailcast.storage.tables.core import observations
from tailcast.variables import VARIABLES

_KEY = ["station", "time", "period"]
_SECOND = np.timedelta64(1, "s")


def load(
    connection: sa.Connection,
    first: np.datetime64,
    last: np.datetime64,
    ids: Collection[str] | None = None,
) -> pd.DataFrame:
    """Return the latest revision of each report in the hours that end from `first` to `last`."""
    query = sa.select(observations).where(
        bulk.between(observations.c.time, first - HOUR + _SECOND, last),
        bulk.among(observations.c.station, ids),
    )
    return newest_revisions(bulk.select(connection, query))


def save(
    connection: sa.Connection, reports: pd.DataFrame, known: pd.DataFrame, received: np.datetime64
) -> pd.DataFrame:
    """Store the reports that are new or differ from the `known` ones, and return those rows.

    A value that a report leaves out keeps what an earlier revision said.
    """
    before = reports[_KEY].merge(known, on=_KEY, how="left").set_axis(reports.index)
    values = reports[list(VARIABLES)].fillna(before[list(VARIABLES)])
    differs = (values.notna() & (values != before[list(VARIABLES)])).any(axis=1)
    revision = (before["revision"] + 1).fillna(0).astype(int)
    rows = reports[_KEY].join(values).assign(revision=revision, received=received)[differs]
    bulk.insert(connection, observations, rows)
    days.discard(connection, day_of(rows["time"].unique().to_numpy()))
    return rows


def newest_revisions(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the latest revision of each report."""
    if not rows["revision"].any():
        return rows
    return rows.sort_values("revision").drop_duplicates(_KEY, keep="last")


def latest(
    connection: sa.Connection, until: np.datetime64, station: str | None = None
) -> np.datetime64 | None:
    """Return the time of the last report up to `until`, of one station or of any."""
    query = sa.select(sa.func.max(observations.c.time)).where(
        observations.c.time <= int(seconds(until)),
        bulk.among(observations.c.station, None if station is None else [station]),
    )
    return bulk.time(connection, query)


def earliest(connection: sa.Connection) -> np.datetime64 | None:
    """Return the time of the first report."""
    return bulk.time(connection, sa.select(sa.func.min(observations.c.time)))
