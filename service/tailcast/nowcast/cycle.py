"""The live cycle: from the store to the forecasts of one hour, and back into the store."""

import logging

import numpy as np
import pandas as pd

from tailcast import clock
from tailcast.clock import HOUR, iso
from tailcast.errors import NotFoundError, TailcastError
from tailcast.feeds.quality import check
from tailcast.inference.session import Model
from tailcast.nowcast.features import HISTORY_HOURS, Features
from tailcast.nowcast.forecast import Forecasts, cases_between
from tailcast.nowcast.history import stored_hours
from tailcast.nowcast.neighbours import ACTIVE_HOURS
from tailcast.nowcast.ordering import ordered
from tailcast.nowcast.registry import Registry
from tailcast.storage import forecasts as stored
from tailcast.storage import observations
from tailcast.storage.database import Database

log = logging.getLogger(__name__)


def issue_all(
    database: Database, registry: Registry, first: np.datetime64, last: np.datetime64 | None = None
) -> int:
    """Issue the active model's forecasts, then each shadow's. A shadow that fails stops nothing."""
    count = issue(database, registry.active(), first, last)
    try:
        for model in registry.shadows():
            issue(database, model, first, last, shadow=True)
    except Exception:
        log.exception("a shadow model failed at %s", iso(first))
    return count


def issue(
    database: Database,
    model: Model,
    first: np.datetime64,
    last: np.datetime64 | None = None,
    *,
    shadow: bool = False,
) -> int:
    """Store the forecasts of hour `first`, or of each hour to `last`; return how many are new.

    A station that already has this model's forecast for an hour keeps it. A `shadow` forecast is
    stored and scored, but served only to those who ask for its model.
    """
    cutoff, last = clock.now(), first if last is None else last
    if first != clock.floor_hour(first):
        raise TailcastError(f"forecasts are issued on the hour, and {iso(first)} is not")
    with database.reading() as connection:
        history = stored_hours(connection, first - HISTORY_HOURS * HOUR, last)
    features = Features(check(history))
    cases = cases_between(features, first, last)
    if not len(cases[0]):
        raise NotFoundError(
            f"no station reported in the {ACTIVE_HOURS} hours to {iso(last)}; ingest "
            "observations, or choose another hour"
        )
    forecasts = Forecasts(model, features, *cases)
    cycle = stored.Cycle(
        cutoff=cutoff,
        model=model.card.version,
        model_name=model.card.name,
        issues=_issues(forecasts),
        stages={"raw": ordered(forecasts.laws(forecasts.keys), forecasts.keys)},
        resolutions={name: forecasts.at_issue(f"resolution_{name}") for name in model.card.outputs},
        shadow=shadow,
    )
    with database.writing("forecasts") as connection:
        return stored.save(connection, cycle)


def latest_hour(database: Database) -> np.datetime64:
    """Return the last hour that has ended and has observations."""
    with database.reading() as connection:
        latest = observations.latest(connection, clock.floor_hour(clock.now()))
    if latest is None:
        raise NotFoundError("there are no observations yet; add some with tailcast ingest FILE")
    return clock.ceil_hour(latest)


def _issues(forecasts: Forecasts) -> pd.DataFrame:
    checked = forecasts.features.checked
    return pd.DataFrame(
        {
            "station": checked["station"].to_numpy()[forecasts.stations],
            "issued": checked["time"].to_numpy()[forecasts.hours],
            "flagged": forecasts.verdicts.flag,
            "context": [
                {"inputs": inputs, "ood": forecasts.verdicts.of(case)}
                for case, inputs in enumerate(forecasts.inputs())
            ],
        }
    )
