"""Readers of files and feeds. Every format is recognised by content and gives a `Reading`."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

import pandas as pd

from tailcast.errors import ReadError
from tailcast.feeds import (
    climatology,
    grib,
    inmet,
    knmi,
    metar,
    meteo_france,
    meteonet,
    open_meteo,
    own_csv,
)
from tailcast.feeds.reading import Reading, ReadOptions, some_of
from tailcast.feeds.source import MAX_UNPACKED_BYTES, Source, unpack

# A format is a module with `recognises(source)` and `read(source, options)`. The first match reads.
FORMATS = {
    "GRIB": grib,
    "KNMI hourly": knmi,
    "INMET": inmet,
    "Météo-France API": meteo_france,
    "Météo-France climatology": climatology,
    "MeteoNet": meteonet,
    "METAR JSON": metar,
    "Open-Meteo": open_meteo,
    "Tailcast CSV": own_csv,
}


def read_files(paths: Iterable[Path], options: ReadOptions | None = None) -> Reading:
    """Read files and folders, compressed or not. Where two give the same value, the later stands.

    GRIB is read last, at the stations of all the other files.
    """
    return _read_all(_inputs(paths), options or ReadOptions(), MAX_UNPACKED_BYTES)


def read_source(
    source: Source, options: ReadOptions | None = None, max_bytes: int = MAX_UNPACKED_BYTES
) -> Reading:
    """Read one open file or archive, which may unpack to `max_bytes`."""
    return _read_all([_Input(source)], options or ReadOptions(), max_bytes)


def format_of(source: Source) -> ModuleType | None:
    """Return the format of a plain file, if it has a known one."""
    return next((format_ for format_ in FORMATS.values() if format_.recognises(source)), None)


@dataclass(frozen=True)
class _Input:
    """A file that can be gone through more than once."""

    file: Path | Source
    in_folder: bool = False

    def members(self, max_bytes: int) -> Iterator[Source]:
        if isinstance(self.file, Source):
            yield from unpack(self.file, max_bytes)
            return
        try:
            stream = self.file.open("rb")
        except OSError as error:
            raise ReadError(str(self.file), f"cannot be opened ({error.strerror})") from error
        with stream:
            yield from unpack(Source(str(self.file), stream), max_bytes)


def _inputs(paths: Iterable[Path]) -> Iterator[_Input]:
    for path in paths:
        if path.is_dir():
            files = [file for file in sorted(path.rglob("*")) if file.is_file()]
            shown = [file for file in files if "/." not in f"/{file.relative_to(path).as_posix()}"]
            if not shown:
                raise ReadError(str(path), "the folder holds no files")
            yield from (_Input(file, in_folder=True) for file in shown)
        elif path.is_fifo() or path.is_char_device():
            yield _Input(Source(str(path), io.BytesIO(path.read_bytes())))
        else:
            yield _Input(path)


def _read_all(inputs: Iterable[_Input], options: ReadOptions, max_bytes: int) -> Reading:
    readings, gridded, unknown = [], [], []
    for given in inputs:
        formats = []
        for member in given.members(max_bytes):
            member.encoding = options.encoding
            formats.append(format_of(member))
            if formats[-1] is None and given.in_folder:
                unknown.append(member.name)
            elif formats[-1] is not grib:
                readings.append(_read(member, options))
        if not formats:
            name = given.file.name if isinstance(given.file, Source) else str(given.file)
            raise ReadError(name, "the archive holds no files")
        if grib in formats:
            gridded.append(given)
    if gridded:
        readings.append(_read_grib(gridded, readings, options, max_bytes))
    if unknown and not readings:
        raise ReadError(some_of(unknown), f"none of the known formats ({', '.join(FORMATS)})")
    if unknown:
        readings.append(Reading(notes=[f"passed over {some_of(unknown)}: no known format"]))
    return readings[0] if len(readings) == 1 else Reading.merge(readings)


def _read_grib(
    inputs: list[_Input], others: list[Reading], options: ReadOptions, max_bytes: int
) -> Reading:
    stations = pd.concat([options.stations, *(reading.stations for reading in others)])
    extraction = grib.Extraction(stations, patches=options.patches)
    for given in inputs:
        for member in filter(grib.recognises, given.members(max_bytes)):
            extraction.add(member)
    return extraction.reading()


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
