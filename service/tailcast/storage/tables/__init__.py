"""The schema, in one module for each subject."""

from tailcast.storage.tables import core, cyclones, feeds, scoreboard
from tailcast.storage.tables.columns import metadata

__all__ = ["core", "cyclones", "feeds", "metadata", "scoreboard"]
