"""Delivering the outbox: signed, at least once, in order, and only to allowed targets."""

import base64
import hmac
import logging
import secrets
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

import httpx
import numpy as np

from tailcast.alerts.rule import Rule
from tailcast.clock import seconds
from tailcast.errors import TailcastError
from tailcast.storage import alerts
from tailcast.storage.database import Database

_TIMEOUT_SECONDS = 10
_LEASE_SECONDS = 60  # after which another worker takes over a message whose sender has died
_FIRST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 15, 600
_AT_ONCE = 8
_SECRET_PREFIX = "whsec_"

log = logging.getLogger(__name__)
logging.getLogger("httpx").setLevel(logging.WARNING)  # it logs URLs, which may hold a token


def new_secret() -> str:
    """Return a signing secret, in the form of the Standard Webhooks specification."""
    return _SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def require_allowed(url: str, targets: Sequence[str]) -> None:
    """Refuse a URL unless it lies at or below one of `targets`."""
    with suppress(httpx.InvalidURL, UnicodeError):
        if any(_within(httpx.URL(url), httpx.URL(target)) for target in targets):
            return
    raise TailcastError(
        "the url is not allowed; the operator lists targets in TAILCAST_WEBHOOK_TARGETS"
    )


def deliver(database: Database, targets: Sequence[str], now: Callable[[], np.datetime64]) -> int:
    """Send what is due, and return how many messages were received.

    Rules are served side by side, so one receiver that hangs delays no other.
    """
    with database.reading() as connection:
        waiting = [row for row in alerts.rules(connection) if row.waiting]

    def drain(row: Any) -> int:
        count = 0
        while message := _claim(database, row.id, now()):
            error = _send(row, message, targets, now())
            wait = min(_FIRST_WAIT_SECONDS * 2 ** min(message.attempts, 10), _LONGEST_WAIT_SECONDS)
            with database.writing("alerts") as connection:
                if error is not None:
                    alerts.postpone(connection, message.id, int(seconds(now())) + wait, error)
                    log.warning("alert rule %s: %s; trying again in %d s", row.id, error, wait)
                    break
                alerts.remove_message(connection, message.id)
            count += 1
        return count

    with ThreadPoolExecutor(_AT_ONCE) as pool:
        return sum(pool.map(drain, waiting))


def _within(url: httpx.URL, target: httpx.URL) -> bool:
    same = (url.scheme, url.host, url.port) == (target.scheme, target.host, target.port)
    parts, start = (
        unquote(x.path).replace("\\", "/").rstrip("/").split("/") for x in (url, target)
    )
    return (
        same
        and url.scheme in ("http", "https")
        and parts[: len(start)] == start
        and ".." not in parts
    )


def _claim(database: Database, rule_id: str, now: np.datetime64) -> Any:
    """Take a rule's oldest message, if it is due and nobody else is sending it.

    A wait beyond the longest can only come from a clock that has been put back.
    """
    with database.writing("alerts") as connection:
        message = alerts.oldest_message(connection, rule_id)
        if message is None or 0 < message.next_attempt - seconds(now) <= _LONGEST_WAIT_SECONDS:
            return None
        alerts.postpone(connection, message.id, int(seconds(now)) + _LEASE_SECONDS)
        return message


def _send(row: Any, message: Any, targets: Sequence[str], now: np.datetime64) -> str | None:
    """Return what went wrong, in words that never hold the URL."""
    url, stamp = Rule.model_validate_json(row.rule).url, str(seconds(now))
    key = base64.b64decode(row.secret.removeprefix(_SECRET_PREFIX))
    signature = hmac.digest(key, f"{message.id}.{stamp}.{message.body}".encode(), "sha256")
    headers = {
        "content-type": "application/json",
        "webhook-id": message.id,
        "webhook-timestamp": stamp,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
    try:
        require_allowed(url, targets)
        options: dict[str, Any] = {"follow_redirects": False, "timeout": _TIMEOUT_SECONDS}
        with httpx.stream("POST", url, content=message.body, headers=headers, **options) as reply:
            return None if reply.is_success else f"the receiver answered {reply.status_code}"
    except TailcastError as error:
        return str(error)
    except httpx.HTTPError as error:
        return f"the receiver cannot be reached ({type(error).__name__})"
