"""Watching the latest forecasts, and putting a message in the outbox at each change."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection

from tailcast.alerts.chances import chances
from tailcast.alerts.rule import Rule
from tailcast.answers import percent
from tailcast.clock import HOUR, iso, seconds
from tailcast.storage import alerts
from tailcast.storage.database import Database
from tailcast.storage.forecasts import find_issues
from tailcast.variables import in_words

# A forecast is issued each hour, some minutes past. At this age one has been missed.
STALE_AFTER = 2 * HOUR


class State(NamedTuple):
    """Where a rule stands at one station."""

    firing: bool = False
    stale: bool = False
    flagged: bool = False


# The event when each part of the state becomes true, and when it stops being so.
_EVENTS = {
    "stale": ("stale", "fresh"),
    "flagged": ("flagged", "unflagged"),
    "firing": ("fired", "cleared"),
}


def watch(database: Database, now: np.datetime64) -> int:
    """Bring every rule up to `now`, and return how many messages that made."""
    with database.reading() as connection:
        ids = [row.id for row in alerts.rules(connection)]
    count = 0
    for id_ in ids:
        with database.writing("alerts") as connection:
            for row in alerts.rules(connection, id_):
                messages = list(_messages(connection, row, now))
                alerts.post(connection, id_, messages, now)
                count += len(messages)
    return count


def states(connection: Connection, rule_id: str) -> dict[str, State]:
    """Return where a rule stands at each station that it has looked at."""
    return {
        row.station: State(row.firing, row.stale, row.flagged)
        for row in alerts.states(connection, rule_id)
    }


def _messages(connection: Connection, row: Any, now: np.datetime64) -> Iterator[dict[str, Any]]:
    rule, before = Rule.model_validate_json(row.rule), states(connection, row.id)
    recent = chances(connection, rule, now - STALE_AFTER, now)
    latest = {forecast.station: forecast for forecast in recent.itertuples()}
    after = {
        station: _next(rule, before.get(station, State()), latest.get(station))
        for station in rule.stations
    }
    if after != before:
        alerts.save_states(
            connection, row.id, {name: state._asdict() for name, state in after.items()}
        )
    about = {
        "time": iso(now),
        "rule": {"id": row.id, **rule.model_dump(exclude={"url", "stations"})},
    }
    quiet = True
    for station, state in after.items():
        for part, (begins, ends) in _EVENTS.items():
            if getattr(state, part) != getattr(before.get(station, State()), part):
                quiet, event = False, begins if getattr(state, part) else ends
                yield {
                    "event": event,
                    **about,
                    **_change(connection, rule, event, station, state, latest.get(station)),
                }
    if quiet and seconds(now) - row.last_message >= 3600 * rule.heartbeat_hours:
        standing = {
            part: [name for name in after if getattr(after[name], part)] for part in _EVENTS
        }
        yield {"event": "heartbeat", **about, "text": f"{rule.name} is being watched.", **standing}


def _next(rule: Rule, state: State, forecast: Any) -> State:
    if forecast is None:
        return state._replace(stale=True)
    firing = rule.fires(state.firing, forecast.chance, forecast.flagged)
    return State(bool(firing), False, bool(forecast.flagged))


def _change(
    connection: Connection, rule: Rule, event: str, station: str, state: State, forecast: Any
) -> dict[str, Any]:
    told: dict[str, Any] = {"station": station, **state._asdict()}
    if forecast is None:
        return told | {
            "text": f"{rule.name}: {station} has no recent forecast. This does not mean safe."
        }
    (issue,) = find_issues(connection, [station], np.datetime64(forecast.issued, "s"))
    reasons = [reason["message"] for reason in json.loads(issue.context)["ood"]["reasons"]]
    hours = "hour" if rule.window == 1 else f"{rule.window} hours"
    limit = f"{in_words(rule.variable)} of {rule.threshold:g} {rule.unit.name} or more"
    chance = f"{percent(forecast.chance)} chance of {limit} in the next {hours}"
    text = f"{rule.name} {event} at {station}: {chance}."
    return told | {
        "text": " ".join([text, *(["The forecast is in doubt.", *reasons] if reasons else [])]),
        "issued": iso(forecast.issued),
        "probability": round(forecast.chance, 6),
        "reasons": reasons,
    }
