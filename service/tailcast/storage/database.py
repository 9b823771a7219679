"""Connections to SQLite or Postgres, which behave alike from here on."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from tailcast.errors import TailcastError, UnavailableError

_MIGRATIONS = Path(__file__).parent / "migrations"
_SQLITE_WAIT_SECONDS = 30


class Database:
    """A database at the current schema. Opening one creates or upgrades it."""

    def __init__(self, url: str) -> None:
        self.engine = _engine(url)
        self._migrate()

    def close(self) -> None:
        """Close every connection."""
        self.engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """Give a connection that sees the database as of one moment."""
        with self._connection() as connection:
            if self.engine.name == "sqlite":
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def writing(self, subject: str) -> Iterator[sa.Connection]:
        """Give a transaction that no other writer of the same `subject` can overlap."""
        with self._connection() as connection, connection.begin():
            if self.engine.name == "sqlite":
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                lock = zlib.crc32(f"tailcast {subject}".encode())
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(lock)))
            yield connection

    @contextmanager
    def _connection(self) -> Iterator[sa.Connection]:
        driver = self.engine.dialect.loaded_dbapi
        try:
            with self.engine.connect() as connection:
                yield connection
        except (sa.exc.DBAPIError, sa.exc.TimeoutError, driver.Error) as error:
            cause = getattr(error, "orig", error)
            outages = (driver.OperationalError, driver.InterfaceError, sa.exc.TimeoutError)
            if not isinstance(cause, outages) and type(cause) is not driver.DatabaseError:
                raise
            where = self.engine.url.set(query={}).render_as_string(hide_password=True)
            reason = str(cause).strip().partition("\n")[0]
            raise UnavailableError(f"the database at {where} cannot be used: {reason}") from None

    def _migrate(self) -> None:
        config = Config()
        config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
        known = [script.revision for script in ScriptDirectory.from_config(config).walk_revisions()]
        with self.reading() as connection:
            current = MigrationContext.configure(connection).get_current_revision()
        if current is not None and current not in known:
            raise TailcastError(f"the database has schema {current}, from a newer Tailcast")
        if current != known[0]:
            with self.writing("schema") as connection:
                config.attributes["connection"] = connection
                command.upgrade(config, "head")


def _engine(text: str) -> sa.Engine:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = sa.make_url("unknown://")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return sa.create_engine(
            url.set(drivername="postgresql+psycopg"),
            pool_pre_ping=True,
            hide_parameters=True,
            connect_args={"connect_timeout": 5},
        )
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise TailcastError(
            "TAILCAST_DATABASE_URL must be like sqlite:///tailcast.db or "
            "postgresql://user:password@host/database"
        )
    engine = sa.create_engine(
        url, hide_parameters=True, connect_args={"timeout": _SQLITE_WAIT_SECONDS}
    )
    sa.event.listen(engine, "connect", _prepare_sqlite)
    return engine


def _prepare_sqlite(connection: Any, _: object) -> None:
    connection.isolation_level = (
        None  # transactions begin where `Database` says, schema changes too
    )
    connection.execute("PRAGMA journal_mode = WAL")
