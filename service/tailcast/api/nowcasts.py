"""The route that gives many stations' forecasts."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field
from pydantic_core import to_json

from tailcast.api import replies
from tailcast.api.fields import StationId
from tailcast.api.idf import rare_rain
from tailcast.api.nowcast_reply import grouped, render
from tailcast.api.nowcast_schema import NowcastQuery, Nowcasts
from tailcast.api.service import Served
from tailcast.api.stations import StationQuery
from tailcast.errors import TailcastError
from tailcast.storage import forecasts
from tailcast.storage.stations import require_stations
from tailcast.variables import LEADS

MOST_NUMBERS = 2_000_000

router = APIRouter(tags=["Nowcasts"])


class ManyQuery(NowcastQuery, StationQuery):
    """A nowcast query, and the stations to answer it for."""

    station: list[StationId] = Field([], max_length=1000, description="By default, every station.")

    def require_modest(self, stations: int) -> None:
        """Refuse a page that would hold too many numbers."""
        asked = len(self.quantile) + len(self.threshold) + len(self.return_period)
        if stations * len(set(self.variable)) * len(LEADS) * asked > MOST_NUMBERS:
            raise TailcastError(f"that is over {MOST_NUMBERS:,} numbers; take a lower limit")


@router.get("/v1/nowcasts", response_model=Nowcasts, responses=replies.RESPONSES)
def many_nowcasts(
    service: Served, request: Request, query: Annotated[ManyQuery, Query()]
) -> Response:
    """Give the nowcasts of many stations: those named, in a box, or nearest to a point.

    In every format, the header `Link` names the next page if there is one.
    """
    with service.database.reading() as connection:
        selected = query.select(require_stations(connection, query.station or None))
        ids = query.page(selected)["station"].tolist()
        query.require_modest(len(ids))
        issues = forecasts.find_issues(connection, ids, query.hour, query.model)
        rare = rare_rain(service, issues, query)
        headers = replies.validators(request, issues, (rare, ids, len(selected)))
        if replies.unchanged(request, headers):
            return Response(status_code=304, headers=headers)
        rows = forecasts.load(connection, issues, query.variable, query.window)
    bodies = zip(issues, render(issues, grouped(rows), query, rare), strict=True)
    nowcasts = [{"age_seconds": service.age(issue.issued)} | body for issue, body in bodies]
    if (following := query.offset + query.limit) < len(selected):
        headers["Link"] = (
            f'<?{request.url.include_query_params(offset=following).query}>; rel="next"'
        )
    if query.format != "json":
        return replies.formatted(nowcasts, query.format, headers)
    lacking = sorted(set(ids) - {issue.station for issue in issues})
    reply = {"total": len(selected), "nowcasts": nowcasts, "without_forecast": lacking}
    return Response(to_json(reply), media_type="application/json", headers=headers)
