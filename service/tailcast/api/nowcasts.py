"""Routes that give forecasts."""

import hashlib
from collections.abc import Sequence
from importlib.metadata import version
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field
from pydantic_core import from_json, to_json
from sqlalchemy import Connection

from tailcast import clock
from tailcast.api import replies
from tailcast.api.fields import StationId
from tailcast.api.idf import atlas_of, rare_rain
from tailcast.api.metrics import CACHE_LOOKUPS
from tailcast.api.nowcast_reply import render, units_for
from tailcast.api.nowcast_schema import Nowcast, NowcastQuery, Nowcasts, RareNowcast
from tailcast.api.service import Served, Service
from tailcast.api.stations import StationQuery, require_stations
from tailcast.errors import NotFoundError, TailcastError
from tailcast.storage import forecasts, stations

MOST_NUMBERS = 2_000_000
_RELEASE = version("tailcast")

router = APIRouter(tags=["Nowcasts"])


class ManyQuery(NowcastQuery, StationQuery):
    """A nowcast query, and the stations to answer it for."""

    station: list[StationId] = Field([], max_length=1000, description="By default, every station.")


@router.get(
    "/v1/stations/{id:path}/nowcast",
    response_model=RareNowcast | Nowcast,
    responses=replies.RESPONSES,
)
def station_nowcast(
    service: Served, request: Request, id: StationId, query: Annotated[NowcastQuery, Query()]
) -> Response:
    """Give a station's next six hours: any quantile, and the chance of reaching any threshold.

    A probability is that of the station *reporting* at least the threshold, so it can be checked
    against the gauge. Quantiles are of the weather itself. Look at `age_seconds` and `ood` before
    acting on either.
    """
    with service.database.reading() as connection:
        issues = _issues(connection, [id], query)
        if not issues:
            require_stations(connection, [id])
            raise NotFoundError(_why_none(id, query))
        headers = replies.validators(key := _key(service, issues, query), issues)
        if replies.unchanged(request, headers):
            return Response(status_code=304, headers=headers)
        body = service.cache.get(key)
        CACHE_LOOKUPS.labels("miss" if body is None else "hit").inc()
        if body is None:
            (nowcast,) = _nowcasts(service, connection, issues, query)
            if not nowcast["forecasts"]:
                model, variables = issues[0].model_name, " or ".join(query.variable)
                raise NotFoundError(f"the model {model} does not forecast {variables}")
            service.cache.set(key, body := to_json(nowcast))
    aged = b'{"age_seconds":%d,%b' % (_age(service, issues[0]), body[1:])
    if query.format != "json":
        return replies.formatted([from_json(aged)], query.format, headers)
    return Response(aged, media_type="application/json", headers=headers)


@router.get("/v1/nowcasts", response_model=Nowcasts, responses=replies.RESPONSES)
def many_nowcasts(
    service: Served, request: Request, query: Annotated[ManyQuery, Query()]
) -> Response:
    """Give the nowcasts of many stations: those named, in a box, or nearest to a point.

    In every format, the header `Link` names the next page if there is one.
    """
    with service.database.reading() as connection:
        known = (
            require_stations(connection, query.station)
            if query.station
            else stations.load(connection)
        )
        selected = query.select(known)
        ids = query.page(selected)["station"].tolist()
        asked = len(query.quantile) + len(query.threshold) + len(query.return_period)
        if len(ids) * 18 * asked > MOST_NUMBERS:
            raise TailcastError(
                f"that is over {MOST_NUMBERS:,} numbers; page it with a lower limit"
            )
        issues = _issues(connection, ids, query)
        headers = replies.validators(_key(service, issues, query, ids, len(selected)), issues)
        if replies.unchanged(request, headers):
            return Response(status_code=304, headers=headers)
        bodies = zip(issues, _nowcasts(service, connection, issues, query), strict=True)
    nowcasts = [{"age_seconds": _age(service, issue)} | body for issue, body in bodies]
    if (following := query.offset + query.limit) < len(selected):
        headers["Link"] = (
            f'<?{request.url.include_query_params(offset=following).query}>; rel="next"'
        )
    if query.format != "json":
        return replies.formatted(nowcasts, query.format, headers)
    lacking = sorted(set(ids) - {issue.station for issue in issues})
    reply = {"total": len(selected), "nowcasts": nowcasts, "without_forecast": lacking}
    return Response(to_json(reply), media_type="application/json", headers=headers)


def _key(service: Service, issues: Sequence[Any], query: NowcastQuery, *more: object) -> str:
    """Return a name for a reply that changes whenever anything in it but its age does."""
    curves = atlas_of(service).card.version if query.return_period else None
    parts = (_RELEASE, curves, [*map(tuple, issues)], query, more)
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _issues(connection: Connection, ids: list[str], query: NowcastQuery) -> Sequence[Any]:
    issued = None if query.issued is None else clock.instant(query.issued)
    return forecasts.find_issues(connection, ids, issued, query.model)


def _nowcasts(
    service: Service, connection: Connection, headers: Sequence[Any], query: NowcastQuery
) -> list[dict[str, Any]]:
    rows = forecasts.load(connection, headers, list(units_for(query)), query.window)
    return render(headers, rows, query, rare_rain(service, headers, query))


def _age(service: Service, header: Any) -> int:
    return int(clock.seconds(service.now())) - header.issued


def _why_none(station: str, query: NowcastQuery) -> str:
    missing = f"station {station!r} has no forecast"
    if query.model is not None:
        missing += f" from the model {query.model!r}"
    if query.issued is None:
        return f"{missing} yet; tailcast nowcast issues one from its observations"
    return f"{missing} issued at {clock.iso(clock.instant(query.issued))}; issues are on the hour"
