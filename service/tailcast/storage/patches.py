"""Patches in the database, as the rows that `PatchSet.rows` gives and `from_rows` takes."""

import zlib

import numpy as np
import pandas as pd
import sqlalchemy as sa

from tailcast.clock import HOUR, seconds
from tailcast.storage import bulk
from tailcast.storage.tables.feeds import patches
from tailcast.variables import LEADS


def load(
    connection: sa.Connection, first_issue: np.datetime64, last_issue: np.datetime64
) -> pd.DataFrame:
    """Return the rows that forecasts issued in this span can use, for `PatchSet.from_rows`."""
    query = sa.select(patches).where(
        bulk.between(patches.c.time, first_issue, last_issue + (LEADS[-1] + 1) * HOUR),
        patches.c.available <= int(seconds(last_issue)),
    )
    return bulk.select(connection, query.order_by(patches.c.available, patches.c.digest))


def save(connection: sa.Connection, rows: pd.DataFrame) -> int:
    """Store the rows that are new, and return their number.

    A step may have several rows, for other stations or other fields; loading joins them.
    """
    if rows.empty:
        return 0
    key = [column.name for column in patches.primary_key]
    digests = [
        zlib.crc32(row.payload, zlib.crc32(row.stations.encode())) for row in rows.itertuples()
    ]
    rows, times = rows.assign(digest=digests), rows["time"].to_numpy()
    query = sa.select(*patches.primary_key)
    known = bulk.select(
        connection, query.where(bulk.between(patches.c.time, times.min(), times.max()))
    )
    fresh = ~pd.MultiIndex.from_frame(rows[key]).isin(pd.MultiIndex.from_frame(known))
    bulk.insert(connection, patches, rows[fresh])
    return int(fresh.sum())
