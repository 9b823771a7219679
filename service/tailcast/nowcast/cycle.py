"""The live cycle: from the store to the forecasts of one hour, and back into the store."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from tailcast import clock
from tailcast.clock import DAY, HOUR, iso
from tailcast.errors import NotFoundError, TailcastError
from tailcast.inference.session import Model
from tailcast.nowcast.blend import Blend
from tailcast.nowcast.forecast import every_key
from tailcast.nowcast.history import stored_past
from tailcast.nowcast.issuing import Batch, Past, batches, new_blend
from tailcast.nowcast.month import stored_month
from tailcast.nowcast.neighbours import ACTIVE_HOURS
from tailcast.nowcast.registry import Registry
from tailcast.storage import blends, latest, observations
from tailcast.storage import forecasts as stored
from tailcast.storage.database import Database
from tailcast.threads import side_by_side

_LONGEST_WARM_UP = 1_000_000  # station-hours that a first cycle may spend on teaching the blend

log = logging.getLogger(__name__)


def issue_all(
    database: Database,
    registry: Registry,
    first: np.datetime64,
    last: np.datetime64 | None = None,
    now: np.datetime64 | None = None,
) -> int:
    """Issue the active model's forecasts, then each shadow's. A shadow that fails stops nothing."""
    count = issue(database, registry.active(), first, last, now=now)
    for entry in registry.entries():
        if entry.role == "shadow":
            try:
                issue(database, registry.model(entry), first, last, now=now, shadow=True)
            except Exception:
                log.exception("the shadow model %s failed at %s", entry.card.name, iso(first))
    return count


def issue(
    database: Database,
    model: Model,
    first: np.datetime64,
    last: np.datetime64 | None = None,
    *,
    now: np.datetime64 | None = None,
    shadow: bool = False,
) -> int:
    """Store the forecasts of hour `first`, or of each hour to `last`; return how many are new.

    A station that already has this model's forecast for an hour keeps it. A `shadow` forecast is
    stored and scored, but served only to those who ask for its model.
    """
    cutoff, last = clock.now() if now is None else now, first if last is None else last
    if first != clock.floor_hour(first):
        raise TailcastError(f"forecasts are issued on the hour, and {iso(first)} is not")
    past: Past = stored_past(database, last)
    past = replace(
        past, observations=lambda start, end: stored_month(database, start, min(end, last))
    )
    blend, learnt_to = _blend(database, model, past, first, last)
    counts = [
        _store(database, batch, cutoff, shadow=shadow)
        for batch in batches(past, model, every_key(model.card), (first, last), blend)
    ]
    if not counts:
        raise NotFoundError(
            f"no station reported in the {ACTIVE_HOURS} hours to {iso(last)}; ingest "
            "observations, or choose another hour"
        )
    if learnt_to is None or blend.day > learnt_to:
        with database.writing("blends") as connection:
            blends.save(connection, model.card.version, blend.day, blend.stations, blend.arrays)
    return sum(counts)


def latest_hour(database: Database) -> np.datetime64:
    """Return the last hour that has ended and has observations."""
    with database.reading() as connection:
        newest = observations.latest(connection, clock.floor_hour(clock.now()))
    if newest is None:
        raise NotFoundError("there are no observations yet; add some with tailcast ingest FILE")
    return clock.ceil_hour(newest)


def _blend(
    database: Database, model: Model, past: Past, first: np.datetime64, last: np.datetime64
) -> tuple[Blend, np.datetime64 | None]:
    """Return the blend to go on from, and the day of the stored one.

    A stored blend that has seen beyond `first` would leak that future, so one is learnt afresh.
    """
    with database.reading() as connection:
        day = blends.learnt_to(connection, model.card.version)
        if day is not None and day <= first:
            skipped = None if day + DAY <= last else "sums"  # large, and needed only to learn
            return Blend(day, *blends.load(connection, model.card.version, skipped)), day
    blend = new_blend(past, first)
    affordable = max(_LONGEST_WARM_UP // max(past.stations, 1), 24) * HOUR
    blend.day = np.maximum(blend.day, clock.floor_day(first - affordable))
    return blend, day


def _store(database: Database, batch: Batch, cutoff: np.datetime64, *, shadow: bool) -> int:
    forecasts, card = batch.forecasts, batch.forecasts.model.card
    contexts = [
        {"inputs": inputs | {"guidance": batch.guidance(case)}, "ood": forecasts.verdicts.of(case)}
        for case, inputs in enumerate(forecasts.inputs())
    ]
    stages = dict(zip(batch.stages, side_by_side(batch.laws, batch.stages), strict=True))
    issues = {
        "station": forecasts.ids,
        "issued": forecasts.issued,
        "flagged": forecasts.verdicts.flag,
    }
    cycle = stored.Cycle(
        cutoff=cutoff,
        model=card.version,
        model_name=card.name,
        issues=pd.DataFrame(issues | {"context": contexts}),
        stages=stages,
        resolutions={name: forecasts.at_issue(f"resolution_{name}") for name in card.outputs},
        shadow=shadow,
    )
    with database.writing("forecasts") as connection:
        count = stored.save(connection, cycle)
    if count and not shadow:
        latest.share(database, cycle)
    return count
