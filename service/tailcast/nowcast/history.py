"""The past, from the store."""

from collections.abc import Collection

import numpy as np
import pandas as pd
import xarray as xr
from sqlalchemy import Connection

from tailcast.clock import ceil_hour
from tailcast.feeds.hourly import hourly
from tailcast.feeds.patches import PatchSet
from tailcast.feeds.quality import LOOK_BACK, check
from tailcast.nowcast.issuing import Past
from tailcast.storage import guidance, observations, patches, stations
from tailcast.storage.database import Database


def stored_hours(
    connection: Connection,
    first: np.datetime64,
    last: np.datetime64,
    ids: Collection[str] | None = None,
) -> xr.Dataset:
    """Return the hours from `first` to `last` as they were reported."""
    reports = observations.load(connection, first, last, ids)
    return hourly(reports, stations.load(connection, ids), (first, last))


def checked_history(
    connection: Connection,
    first: np.datetime64,
    last: np.datetime64,
    ids: Collection[str] | None = None,
) -> xr.Dataset:
    """Return those hours with the verdicts of quality control, which looks at the hours before."""
    return check(stored_hours(connection, first - LOOK_BACK, last, ids)).sel(
        time=slice(first, last)
    )


def stored_past(database: Database, until: np.datetime64) -> Past:
    """Return the store as a source for issuing, with no observation after `until`."""

    def observed(first: np.datetime64, last: np.datetime64) -> xr.Dataset:
        with database.reading() as connection:
            return stored_hours(connection, first, np.minimum(last, until))

    def guided(first: np.datetime64, last: np.datetime64) -> pd.DataFrame:
        with database.reading() as connection:
            return guidance.load(connection, first, last)

    def patched(first: np.datetime64, last: np.datetime64) -> PatchSet:
        with database.reading() as connection:
            return PatchSet.from_rows(patches.load(connection, first, last))

    with database.reading() as connection:
        count, begins = stations.count(connection), observations.earliest(connection)
    return Past(count, until if begins is None else ceil_hour(begins), observed, guided, patched)
