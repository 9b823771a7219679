"""The edition: one random word that changes whenever a latest forecast, a station or a key does.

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


def renew(connection: sa.Connection) -> None:
    """Begin a new edition with this transaction. Other writers then wait for it, so do it last."""
    upsert = "INSERT INTO edition VALUES (0, :word) ON CONFLICT (id) DO UPDATE SET word = :word"
    connection.execute(sa.text(upsert), {"word": secrets.token_hex(8)})
    connection.info[_RENEWED] = True


def was_renewed(connection: sa.Connection) -> bool:
    """Tell, once, whether `renew` was called on this connection."""
    return connection.info.pop(_RENEWED, False)
