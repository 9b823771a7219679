"""Checked observations from the store."""

from collections.abc import Collection

import numpy as np
import xarray as xr
from sqlalchemy import Connection

from tailcast.clock import HOUR
from tailcast.feeds.hourly import hourly
from tailcast.feeds.quality import STUCK_HOURS, check
from tailcast.storage import observations, stations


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
    start = first - max(STUCK_HOURS.values()) * HOUR
    return check(stored_hours(connection, start, last, ids)).sel(time=slice(first, last))
