"""The route that gives one station's forecast."""

from typing import Annotated, NamedTuple

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic_core import from_json, to_json

from tailcast import clock
from tailcast.api import replies
from tailcast.api.fields import StationId
from tailcast.api.idf import rare_rain
from tailcast.api.metrics import CACHE_MISSES
from tailcast.api.nowcast_reply import Group, grouped, render
from tailcast.api.nowcast_schema import Nowcast, NowcastQuery, RareNowcast
from tailcast.api.remembered import RememberingRoute, Reply
from tailcast.api.service import Service
from tailcast.errors import NotFoundError
from tailcast.storage import forecasts, latest
from tailcast.storage.forecasts import Header
from tailcast.storage.stations import require_stations

router = APIRouter(tags=["Nowcasts"], route_class=RememberingRoute)


class _Forecast(NamedTuple):
    header: Header
    groups: list[Group]


@router.get(
    "/v1/stations/{id:path}/nowcast",
    response_model=RareNowcast | Nowcast,
    responses=replies.RESPONSES,
)
async def station_nowcast(
    request: Request, id: StationId, query: Annotated[NowcastQuery, Query()]
) -> Response:
    """Give a station's next six hours: any quantile, and the chance of reaching any threshold.

    A probability is that of the station *reporting* at least the threshold, so it can be checked
    against the gauge. Quantiles are of the weather itself. Look at `age_seconds` and `ood` before
    acting on either.
    """
    service: Service = request.app.state.service
    memory = await service.watch.memory()
    if not query.of_latest:
        forecast = await run_in_threadpool(_find, service, id, query)
    elif id in memory.forecasts:
        forecast = memory.forecasts[id]
    else:
        forecast = await run_in_threadpool(_find, service, id, query, memory.edition)
        memory.forecasts[id] = forecast
    CACHE_MISSES.inc()
    reply = _reply(service, request, forecast, query)
    if query.format != "json" and not replies.unchanged(request, reply.headers):
        nowcasts = [from_json(reply.aged(service))]
        return await run_in_threadpool(replies.formatted, nowcasts, query.format, reply.headers)
    if query.of_latest and query.format == "json":
        reply.remember(memory, request)
    return reply.respond(service, request)


def _find(service: Service, id: str, query: NowcastQuery, edition: str | None = None) -> _Forecast:
    if edition is not None and (issue := latest.fetch(service.database, edition, id)):
        return _Forecast(issue.header, grouped(issue.rows))
    with service.database.reading() as connection:
        for header in forecasts.find_issues(connection, [id], query.hour, query.model):
            return _Forecast(header, grouped(forecasts.load(connection, [header])))
        require_stations(connection, [id])
    raise NotFoundError(_why_none(id, query))


def _reply(service: Service, request: Request, forecast: _Forecast, query: NowcastQuery) -> Reply:
    headers = [forecast.header]
    rare = rare_rain(service, headers, query)
    (nowcast,) = render(headers, forecast.groups, query, rare)
    if not nowcast["forecasts"]:
        model, variables = forecast.header.model_name, " or ".join(query.variable)
        raise NotFoundError(f"the model {model} does not forecast {variables}; see /v1/models")
    validators = replies.validators(request, headers, rare)
    return Reply(to_json(nowcast), forecast.header.issued, validators)


def _why_none(station: str, query: NowcastQuery) -> str:
    missing = f"station {station!r} has no forecast"
    if query.model is not None:
        missing += f" from the model {query.model!r}"
    if query.hour is None:
        return f"{missing} yet; tailcast nowcast issues one from its observations"
    return f"{missing} issued at {clock.iso(query.hour)}; issues are on the hour"
