"""The schema, in one module for each subject."""

from tailcast.storage.tables import core, feeds, scoreboard
from tailcast.storage.tables.columns import metadata

__all__ = ["core", "feeds", "metadata", "scoreboard"]
