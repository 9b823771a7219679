"""The API key that every write needs."""

from typing import Annotated

from fastapi import Depends, HTTPException
from fastapi.security import APIKeyHeader, HTTPAuthorizationCredentials, HTTPBearer

from tailcast.api.service import Served
from tailcast.storage import keys

_bearer = HTTPBearer(auto_error=False, description="A key from `tailcast keys create`.")
_header = APIKeyHeader(name="X-API-Key", auto_error=False, description="The same key.")


def require_key(
    service: Served,
    bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
    header: Annotated[str | None, Depends(_header)],
) -> None:
    """Refuse the request unless it carries a key that works."""
    key = bearer.credentials if bearer else header
    with service.database.reading() as connection:
        if key and keys.accepts(connection, key):
            return
        if keys.live(connection).empty:
            cause = "writes are refused until a key exists; run: tailcast keys create NAME"
        else:
            cause = "the API key is not valid" if key else "send Authorization: Bearer KEY"
    raise HTTPException(401, cause, {"WWW-Authenticate": "Bearer"})
