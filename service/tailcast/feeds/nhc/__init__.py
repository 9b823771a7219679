"""The National Hurricane Center's files, recognised by content."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from tailcast.errors import ReadError
from tailcast.feeds.nhc import decks, hurdat, ships
from tailcast.feeds.nhc.bulletins import Bulletins
from tailcast.feeds.source import Source, unpack

# A format is a module with `recognises(source)` and `read(source, into)`. The first match reads.
FORMATS = {"ATCF deck": decks, "SHIPS text": ships, "HURDAT2": hurdat}


def read_bulletins(paths: Iterable[Path]) -> Bulletins:
    """Read files and folders, compressed or not. Of two best tracks, the later file's stands."""
    bulletins = Bulletins()
    for source in plain_files(paths):
        add(source, bulletins)
    return bulletins


def add(source: Source, into: Bulletins) -> None:
    """Read one plain file."""
    for format_ in FORMATS.values():
        if format_.recognises(source):
            return format_.read(source, into)
    cause = f"is none of NHC's formats ({', '.join(FORMATS)}); docs/cyclones.md says where to look"
    raise ReadError(source.name, cause if source.head.strip() else "the file is empty")


def plain_files(paths: Iterable[Path]) -> Iterator[Source]:
    """Yield what files, folders and archives hold, each open until the next one is asked for."""
    for path in paths:
        if path.is_dir():
            yield from plain_files(sorted(path.glob("[!.]*")))
            continue
        try:
            stream = path.open("rb")
        except OSError as error:
            raise ReadError(str(path), f"cannot be opened ({error.strerror})") from error
        with stream:
            yield from unpack(Source(str(path), stream))
