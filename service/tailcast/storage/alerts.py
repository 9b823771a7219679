"""Alert rules and their outbox in the database."""

import json
import secrets
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa

from tailcast.clock import seconds
from tailcast.storage.tables import alerts as tables
from tailcast.storage.tables.alerts import outbox


def add(connection: sa.Connection, rule: str, secret: str, now: np.datetime64) -> str:
    """Store a rule and return its id. A heartbeat is due at once, to show that messages arrive."""
    id_, time = secrets.token_hex(8), int(seconds(now))
    row = {"id": id_, "rule": rule, "secret": secret, "created": time, "last_message": 0}
    connection.execute(tables.rules.insert().values(row))
    return id_


def rules(connection: sa.Connection, id_: str | None = None) -> Sequence[Any]:
    """Return one rule or all, each with how many of its messages are `waiting`."""
    waiting = sa.select(sa.func.count()).where(outbox.c.rule == tables.rules.c.id).scalar_subquery()
    query = sa.select(tables.rules, waiting.label("waiting")).order_by(tables.rules.c.created)
    return connection.execute(query if id_ is None else query.where(tables.rules.c.id == id_)).all()


def remove(connection: sa.Connection, id_: str) -> None:
    """Delete a rule, with its states and its unsent messages."""
    for column in (tables.rules.c.id, tables.states.c.rule, outbox.c.rule):
        connection.execute(sa.delete(column.table).where(column == id_))


def states(connection: sa.Connection, rule: str) -> Sequence[Any]:
    """Return a rule's state at each station."""
    return connection.execute(sa.select(tables.states).filter_by(rule=rule)).all()


def save_states(connection: sa.Connection, rule: str, by_station: Mapping[str, Mapping]) -> None:
    """Replace a rule's states."""
    connection.execute(tables.states.delete().filter_by(rule=rule))
    rows = [{"rule": rule, "station": station, **state} for station, state in by_station.items()]
    connection.execute(tables.states.insert(), rows)


def post(
    connection: sa.Connection, rule: str, messages: Sequence[Mapping], now: np.datetime64
) -> None:
    """Put messages at the end of a rule's outbox, each with an id of its own."""
    last = connection.scalar(sa.select(sa.func.max(outbox.c.position)).filter_by(rule=rule)) or 0
    time = int(seconds(now))
    for position, message in enumerate(messages, start=last + 1):
        id_ = f"msg_{secrets.token_hex(12)}"
        row = {
            "rule": rule,
            "position": position,
            "id": id_,
            "body": json.dumps({"id": id_, **message}),
        }
        connection.execute(
            outbox.insert().values(**row, created=time, next_attempt=time, attempts=0)
        )
    if messages:
        connection.execute(tables.rules.update().filter_by(id=rule).values(last_message=time))


def oldest_message(connection: sa.Connection, rule: str) -> Any:
    """Return the message that has to go first, if there is one."""
    query = sa.select(outbox).filter_by(rule=rule).order_by(outbox.c.position).limit(1)
    return connection.execute(query).first()


def postpone(connection: sa.Connection, id_: str, until: int, error: str | None = None) -> None:
    """Hold a message back; with an `error`, that counts as a failed attempt."""
    failure = {} if error is None else {"last_error": error, "attempts": outbox.c.attempts + 1}
    connection.execute(outbox.update().filter_by(id=id_).values(next_attempt=until, **failure))


def remove_message(connection: sa.Connection, id_: str) -> None:
    """Delete a message that has been received."""
    connection.execute(outbox.delete().filter_by(id=id_))


def oldest_waiting(connection: sa.Connection) -> int | None:
    """Return when the oldest undelivered message of any rule was made."""
    return connection.scalar(sa.select(sa.func.min(outbox.c.created)))
