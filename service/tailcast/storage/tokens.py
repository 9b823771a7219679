"""OAuth2 tokens that every worker shares."""

from collections.abc import Callable

import numpy as np
import sqlalchemy as sa

from tailcast.clock import seconds
from tailcast.storage.database import Database
from tailcast.storage.tables.feeds import tokens


def shared(
    database: Database,
    name: str,
    now: np.datetime64,
    rejected: str | None,
    grant: Callable[[], tuple[str, np.datetime64]],
) -> str:
    """Return the stored token, or ask `grant` for another if it has expired or was `rejected`."""
    valid = tokens.c.expires > int(seconds(now))
    query = sa.select(tokens.c.token).filter_by(name=name).where(valid)
    with database.reading() as connection:
        token = connection.scalar(query)
    if token not in (None, rejected):
        return token
    with database.writing("tokens") as connection:
        token = connection.scalar(query)  # another worker may have been quicker
        if token in (None, rejected):
            token, expires = grant()
            connection.execute(tokens.delete().filter_by(name=name))
            row = {"name": name, "token": token, "expires": int(seconds(expires))}
            connection.execute(tokens.insert().values(row))
    return token
