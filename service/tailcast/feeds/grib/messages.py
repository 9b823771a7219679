"""A GRIB file as its messages, one in memory at a time."""

import io
import mmap
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tailcast.clock import instant
from tailcast.errors import ReadError
from tailcast.feeds.grib.fields import Field, field_of
from tailcast.feeds.grib.grid import Grid
from tailcast.feeds.source import Source

HEAD_BYTES = 1024
_MODELS = {(85, 204): "arome", (85, 211): "arpege"}  # by centre and generating process
_MISSING = 1e30  # ecCodes' own mark, 9999, is a possible geopotential
_MINUTE = np.timedelta64(60, "s")
_AGAIN = "download it again"


@dataclass(frozen=True)
class Message:
    """One field of one run. It covers `start` to `time`, which are the same for an instant."""

    source: str
    run: np.datetime64
    start: np.datetime64
    time: np.datetime64
    field: Field
    grid: Grid
    values: NDArray[np.float64]

    def at(self, points: NDArray[np.intp]) -> NDArray[np.float32]:
        """Return the values at points of the grid, NaN where it has none or the point is -1."""
        found = _returnable(points.shape)
        found[:] = self.values.take(points)
        found[(found == np.float32(_MISSING)) | (points < 0)] = np.nan
        return found


def _returnable(shape: tuple[int, ...]) -> NDArray[np.float32]:
    """Return an array whose memory, if large, goes back to the system as soon as it is dropped."""
    size = 4 * int(np.prod(shape))
    pages = mmap.mmap(-1, size, access=mmap.ACCESS_COPY) if size > 2**18 else bytearray(size)
    return np.frombuffer(pages, np.float32).reshape(shape)


def length_of(start: bytes) -> int | None:
    """Return the length of the message that starts with these bytes, if one does."""
    if len(start) < 16 or not start.startswith(b"GRIB") or start[7] not in (1, 2):
        return None
    length = int.from_bytes(start[4:7] if start[7] == 1 else start[8:16])
    return length if length > 20 else None


def messages(source: Source, wanted: Callable[[Field], bool]) -> Iterator[Message]:
    """Decode the wanted messages. A file that is cut or damaged anywhere is refused."""
    stream = source.stream
    for number, (offset, length, field) in enumerate(list(_contents(source)), start=1):
        if field and wanted(field):
            stream.seek(offset)
            yield _decoded(source.name, number, stream.read(length), field)


def fields_in(source: Source) -> set[Field]:
    """Return the fields of a whole file, without decoding any."""
    return {field for *_, field in _contents(source) if field}


def _contents(source: Source) -> Iterator[tuple[int, int, Field | None]]:
    stream = source.stream
    size, offset = stream.seek(0, io.SEEK_END), 0
    while offset < size:
        stream.seek(offset)
        head = stream.read(HEAD_BYTES)
        if padding := len(head) - len(head.lstrip(b"\0\r\n")):
            offset += padding
            continue
        length = length_of(head)
        if length is None and not b"GRIB".startswith(head[:4]):
            raise ReadError(source.name, f"byte {offset:,} starts no GRIB message; {_AGAIN}")
        if length is None or offset + length > size:
            raise ReadError(source.name, f"the file is cut short at {size:,} bytes; {_AGAIN}")
        stream.seek(offset + length - 4)
        if stream.read(4) != b"7777":
            raise ReadError(source.name, f"the message at byte {offset:,} is damaged; {_AGAIN}")
        yield offset, length, field_of(head)
        offset += length


def _decoded(name: str, number: int, content: bytes, field: Field) -> Message:
    import eccodes  # slow to import, and seldom needed

    handle = None
    try:
        handle = eccodes.codes_new_from_message(content)
        eccodes.codes_set(handle, "missingValue", _MISSING)
        values = eccodes.codes_get_values(handle)
        eccodes.codes_set(handle, "stepUnits", "m")
        return _described(lambda key, kind: eccodes.codes_get(handle, key, kind), field, values)
    except (eccodes.CodesInternalError, ValueError) as error:
        raise ReadError(name, f"message {number} cannot be read: {error}") from None
    finally:
        if handle is not None:
            eccodes.codes_release(handle)


def _described(get: Callable[[str, type], Any], field: Field, values: NDArray) -> Message:
    stamp = f"{get('dataDate', int):08}{get('dataTime', int):04}"
    run = instant(datetime.strptime(stamp, "%Y%m%d%H%M").replace(tzinfo=UTC))
    maker = get("centre", int), get("generatingProcessIdentifier", int)
    source = _MODELS.get(maker) or f"{get('centre', str)}-{maker[1]}"
    start, end = (run + get(key, int) * _MINUTE for key in ("startStep", "endStep"))
    grid = Grid.described_by(get)
    if len(values) != grid.rows * grid.columns:
        raise ValueError(f"its values do not fill its grid; {_AGAIN}")
    return Message(source, run, start, end, field, grid, values)
