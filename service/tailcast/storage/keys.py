"""API keys. Only their digests are stored; a key is 256 random bits, so a plain hash is enough."""

import hashlib
import secrets

import pandas as pd
import sqlalchemy as sa

from tailcast import clock
from tailcast.errors import NotFoundError, TailcastError
from tailcast.storage import bulk
from tailcast.storage.tables.core import api_keys

_LIVE = api_keys.c.revoked.is_(None)


def create(connection: sa.Connection, name: str) -> str:
    """Make a key and return it. It cannot be shown again."""
    if connection.scalar(sa.select(api_keys.c.name).where(_LIVE, api_keys.c.name == name)):
        raise TailcastError(
            f"there is already a key named {name!r}; revoke it, or use another name"
        )
    key = f"tc_{secrets.token_urlsafe(32)}"
    connection.execute(
        api_keys.insert().values(digest=_digest(key), name=name, scopes="", created=_now())
    )
    return key


def revoke(connection: sa.Connection, name: str) -> None:
    """Stop a key from working."""
    revocation = api_keys.update().where(_LIVE, api_keys.c.name == name).values(revoked=_now())
    if not connection.execute(revocation).rowcount:
        raise NotFoundError(f"there is no key named {name!r}; see tailcast keys list")


def live(connection: sa.Connection) -> pd.DataFrame:
    """Return the name and creation time of each key that works."""
    query = sa.select(api_keys.c.name, api_keys.c.created).where(_LIVE).order_by(api_keys.c.name)
    return bulk.select(connection, query)


def accepts(connection: sa.Connection, key: str) -> bool:
    """Tell whether `key` works."""
    query = sa.select(api_keys.c.name).where(_LIVE, api_keys.c.digest == _digest(key))
    return connection.execute(query).first() is not None


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def _now() -> int:
    return int(clock.seconds(clock.now()))
