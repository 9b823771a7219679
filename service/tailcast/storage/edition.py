"""The edition: one random word that changes whenever a station's latest forecast may have.

Whatever is cached is cached under the edition, so nothing is ever invalidated. A reader trusts the
word that it read for `TRUSTED_SECONDS`, and a writer that changed it waits that long after its
commit. Once a write has returned, no process serves what came before it.
"""

import secrets

import sqlalchemy as sa

from tailcast.storage.tables.core import edition

TRUSTED_SECONDS = 0.05
_RENEWED = "edition renewed"


def current(connection: sa.Connection) -> str:
    """Return the edition."""
    return connection.scalar(sa.select(edition.c.word)) or ""


def renew(connection: sa.Connection) -> str:
    """Begin a new edition with this transaction, and return it."""
    word = secrets.token_hex(8)
    statement = "INSERT INTO edition (id, word) VALUES (0, :word) ON CONFLICT (id) DO UPDATE SET word = :word"
    connection.execute(sa.text(statement), {"word": word})
    connection.info[_RENEWED] = True
    return word


def was_renewed(connection: sa.Connection) -> bool:
    """Tell, once, whether `renew` was called on this connection."""
    return connection.info.pop(_RENEWED, False)
