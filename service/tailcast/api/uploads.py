"""Routes that take data, as JSON or as a file. All of them need an API key."""

import io
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
import pandas as pd
from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field, TypeAdapter, ValidationError
from starlette.datastructures import UploadFile
from starlette.types import Message

from tailcast import clock
from tailcast.api.auth import require_key
from tailcast.api.fields import Name, StationId, Strict
from tailcast.api.service import Served, Service
from tailcast.api.upload_schema import NewGuidance, NewObservation, NewStation
from tailcast.errors import ReadError
from tailcast.feeds import format_of, read_source
from tailcast.feeds.reading import GUIDANCE_KEY, REPORT_KEY, Reading, ReadOptions
from tailcast.feeds.source import Source
from tailcast.feeds.times import DateOrder
from tailcast.nowcast.ingest import Receipt, ingest
from tailcast.storage import stations

_UNPACKS_TO = 16  # times the limit on an upload

router = APIRouter(tags=["Pushing data"], dependencies=[Depends(require_key)])


class FileQuery(Strict):
    """What a file leaves open."""

    timezone: Name | None = Field(None, description="The zone of times that have none.")
    date_order: DateOrder | None = Field(None, description="Whether day or month comes first.")
    station_id: StationId | None = Field(None, description="The station, if the file names none.")


Options = Annotated[FileQuery, Query()]


def _body(row: type[BaseModel]) -> dict[str, Any]:
    """Describe a body that the route reads itself, once the key has been checked."""
    file = {"type": "string", "format": "binary"}
    form = {"type": "object", "properties": {"file": file}, "required": ["file"]}
    content = {
        "application/json": {"schema": {"type": "array", "items": row.model_json_schema()}},
        "multipart/form-data": {"schema": form},
        "application/octet-stream": {"schema": file},
    }
    return {"requestBody": {"required": True, "content": content}}


@router.post("/v1/stations", openapi_extra=_body(NewStation))
async def post_stations(service: Served, request: Request, query: Options) -> Receipt:
    """Add stations, or change them. A fact that is left out stays as it was."""
    return await _receive(service, request, query, NewStation, lambda rows: Reading(stations=rows))


@router.post("/v1/observations", openapi_extra=_body(NewObservation))
async def post_observations(service: Served, request: Request, query: Options) -> Receipt:
    """Add observations, as JSON or in any format that `tailcast ingest` reads.

    Sending them again changes nothing, and a changed value becomes a new revision. If anything
    cannot be read, nothing is stored.
    """
    return await _receive(
        service, request, query, NewObservation, lambda rows: Reading(reports=rows)
    )


@router.post("/v1/guidance", openapi_extra=_body(NewGuidance))
async def post_guidance(service: Served, request: Request, query: Options) -> Receipt:
    """Add a weather model's forecasts for stations. The blend learns how far to trust them."""
    return await _receive(service, request, query, NewGuidance, lambda rows: Reading(guidance=rows))


async def _receive(
    service: Service,
    request: Request,
    query: FileQuery,
    row: type[BaseModel],
    as_reading: Callable[[pd.DataFrame], Reading],
) -> Receipt:
    limit = service.settings.max_upload_mb * 2**20
    sources = await _sources(request, limit)

    def read(source: Source) -> Reading:
        if _is_own_json(source):
            return as_reading(_rows(source, row))
        with service.database.reading() as connection:  # where to read a GRIB file
            options = ReadOptions(**query.model_dump(), stations=stations.load(connection))
        return read_source(source, options, _UNPACKS_TO * limit)

    return await run_in_threadpool(
        lambda: ingest(service.database, Reading.merge(map(read, sources)))
    )


async def _sources(request: Request, limit: int) -> list[Source]:
    received = 0

    async def within_limit() -> Message:
        nonlocal received
        message = await request.receive()
        received += len(message.get("body", b""))
        if received > limit:
            raise HTTPException(413, f"an upload may have {limit >> 20} MB; split or compress it")
        return message

    limited = Request(request.scope, within_limit)
    if not request.headers.get("content-type", "").startswith("multipart/form-data"):
        return [Source("the request", io.BytesIO(await limited.body()))]
    async with limited.form() as form:
        files = [part for _, part in form.multi_items() if isinstance(part, UploadFile)]
        if not files:
            raise ReadError("the request", "the form holds no file; with curl, use -F file=@NAME")
        return [
            Source(part.filename or "the file", io.BytesIO(await part.read())) for part in files
        ]


def _is_own_json(source: Source) -> bool:
    """Tell rows of this API from a provider's saved reply, which is JSON too."""
    return source.head.lstrip().startswith(("[", "{")) and format_of(source) is None


def _rows(source: Source, row: type[BaseModel]) -> pd.DataFrame:
    text = source.text().strip()
    adapter: TypeAdapter[list[BaseModel]] = TypeAdapter(list[row])  # type: ignore[valid-type]
    try:
        rows = adapter.validate_json(text if text.startswith("[") else f"[{text}]")
    except ValidationError as error:
        faults = [fault | {"loc": ("body", *fault["loc"])} for fault in error.errors()]
        raise RequestValidationError(faults) from None
    frame = pd.DataFrame([item.model_dump() for item in rows])
    for name in frame.columns.intersection(["time", "available"]):
        frame[name] = np.array([clock.instant(getattr(item, name)) for item in rows])
    frame = frame.drop_duplicates()
    key = frame.columns.intersection([*REPORT_KEY, *GUIDANCE_KEY]).tolist()
    if len(frame) and (repeats := frame.duplicated(key)).any():
        what = f"row {repeats.idxmax()} gives its {' and '.join(key)} twice, with other values"
        raise ReadError(source.name, f"{what}; keep one")
    return frame
