"""Bringing a database to the current schema. A migration's file name starts with its revision."""

from pathlib import Path

import sqlalchemy as sa

from tailcast.errors import TailcastError

MIGRATIONS = Path(__file__).parent / "migrations"


def is_current(connection: sa.Connection) -> bool:
    """Tell whether every migration has been applied, and refuse a schema from a later release."""
    if not sa.inspect(connection).has_table("alembic_version"):
        return False
    known = sorted(path.name.partition("_")[0] for path in MIGRATIONS.glob("versions/[0-9]*.py"))
    found = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    if found is not None and found not in known:
        raise TailcastError(f"the database has schema {found}, from a newer Tailcast; upgrade")
    return found == known[-1]


def upgrade(connection: sa.Connection) -> None:
    """Apply the missing migrations, within the caller's transaction."""
    from alembic import command  # slow to import, and seldom needed
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")
