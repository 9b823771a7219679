"""Readers of files and feeds. Every format is recognised by content and gives a `Reading`."""

import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import ModuleType

from tailcast.errors import ReadError
from tailcast.feeds import inmet, knmi, own_csv
from tailcast.feeds.reading import Reading, ReadOptions
from tailcast.feeds.source import MAX_UNPACKED_BYTES, Source, unpack

# A format is a module with `recognises(source)` and `read(source, options)`. The first match reads.
FORMATS = {
    "KNMI hourly": knmi,
    "INMET": inmet,
    "Tailcast CSV": own_csv,
}


def read_files(paths: Iterable[Path], options: ReadOptions | None = None) -> Reading:
    """Read files, compressed or not. Where two give the same value, the later one stands."""
    return Reading.merge(read_source(source, options) for source in _opened(paths))


def read_source(
    source: Source, options: ReadOptions | None = None, max_bytes: int = MAX_UNPACKED_BYTES
) -> Reading:
    """Read one open file or archive, which may unpack to `max_bytes`."""
    readings = [_read(member, options or ReadOptions()) for member in unpack(source, max_bytes)]
    if not readings:
        raise ReadError(source.name, "the archive holds no files")
    return readings[0] if len(readings) == 1 else Reading.merge(readings)


def format_of(source: Source) -> ModuleType | None:
    """Return the format of a plain file, if it has a known one."""
    return next((format_ for format_ in FORMATS.values() if format_.recognises(source)), None)


def _opened(paths: Iterable[Path]) -> Iterator[Source]:
    for path in paths:
        try:
            stream = path.open("rb")
        except OSError as error:
            raise ReadError(str(path), f"cannot be opened ({error.strerror})") from error
        with stream:
            yield Source(str(path), stream if stream.seekable() else io.BytesIO(stream.read()))


def _read(source: Source, options: ReadOptions) -> Reading:
    if not source.head.strip():
        raise ReadError(source.name, "the file is empty")
    if format_ := format_of(source):
        return format_.read(source, options)
    raise ReadError(
        source.name,
        f"starts with {source.head.strip().splitlines()[0][:60]!r}, which is none of the known "
        f"formats ({', '.join(FORMATS)}). A table of your own needs a header such as "
        "station,time,wind_speed",
        line=1,
    )
