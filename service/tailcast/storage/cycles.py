"""Which hours have had their cycle."""

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from tailcast.clock import HOUR, seconds
from tailcast.storage import bulk
from tailcast.storage.tables.core import issues


def missing(connection: sa.Connection, first: np.datetime64, last: np.datetime64) -> NDArray:
    """Return the hours from `first` to `last` that have no served forecast.

    Hours before the first forecast of all were not missed, so a new database gives only `last`.
    """
    earliest = connection.scalar(sa.select(sa.func.min(issues.c.issued)))
    start = min(int(seconds(last)), earliest or int(seconds(last)))
    hours = np.arange(max(first, np.datetime64(start, "s")), last + HOUR, HOUR)
    query = sa.select(issues.c.issued).where(
        issues.c.served, bulk.between(issues.c.issued, first, last)
    )
    return np.setdiff1d(hours, bulk.select(connection, query.distinct())["issued"].to_numpy())
