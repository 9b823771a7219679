"""A database that lasts as long as a command."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tailcast.storage.database import Database


@contextmanager
def temporary_database() -> Iterator["Database"]:
    """Give an empty database."""
    from tailcast.storage.database import Database

    with TemporaryDirectory() as folder, closing(Database(f"sqlite:///{folder}/a.db")) as database:
        yield database
