"""The tables of the feeds."""

from sqlalchemy import BigInteger, Column, Integer, LargeBinary, Table, Text

from tailcast.storage.tables.columns import key_column, metadata, time_column

# One step of a run. `stations` holds an id to a line, and `payload` their patches as little-endian
# 32-bit floats.
patches = Table(
    "patches",
    metadata,
    time_column("time", key=True),
    key_column("source"),
    time_column("run", key=True),
    Column("digest", BigInteger, primary_key=True, autoincrement=False),
    time_column("available"),
    Column("stations", Text, nullable=False),
    Column("payload", LargeBinary, nullable=False),
)

# `checked` is when the last finished poll began, and `newest` the latest report or run stored.
# `failures` counts polls in a row; `error` outlives them.
feeds = Table(
    "feeds",
    metadata,
    key_column("name"),
    Column("stale_after_seconds", Integer, nullable=False),
    time_column("due"),
    time_column("checked", nullable=True),
    time_column("succeeded", nullable=True),
    time_column("newest", nullable=True),
    time_column("failed", nullable=True),
    Column("failures", Integer, nullable=False),
    Column("error", Text),
    Column("notes", Text, nullable=False),
)

# A new OAuth2 token cancels the one before, so workers share it.
tokens = Table(
    "tokens",
    metadata,
    key_column("name"),
    Column("token", Text, nullable=False),
    time_column("expires"),
)
