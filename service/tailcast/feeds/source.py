"""Opening what users hand over: archives are unpacked and text is decoded, both by content."""

import bz2
import codecs
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from tailcast.errors import ReadError

MAX_NESTING = 4
MAX_UNPACKED_BYTES = 64 * 2**30
_HEAD_BYTES = 2**14
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DAMAGE = (
    EOFError,
    OSError,
    RuntimeError,  # an encrypted member, or an unknown compression method
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)


@dataclass
class Source:
    """A seekable file, with the name that messages call it by."""

    name: str
    stream: IO[bytes]
    encoding: str | None = None  # of text that is not Unicode
    encoding_guessed: bool = False  # known once the text has been read

    def read(self, size: int = -1) -> bytes:
        """Return the content from its start."""
        self.stream.seek(0)
        return self.stream.read(size)

    @cached_property
    def head(self) -> str:
        """The start of the text, enough to recognise a format by."""
        return _decode(self.read(_HEAD_BYTES), self.encoding, final=False)[0]

    @cached_property
    def is_workbook(self) -> bool:
        """Whether this is an Excel workbook, which is a zip archive inside."""
        if self.read(2) != b"PK":
            return False
        with zipfile.ZipFile(self.stream) as archive:
            return "xl/workbook.xml" in archive.namelist()

    def text(self) -> str:
        """Return the whole text, with every line ending as a newline."""
        text, self.encoding_guessed = _decode(self.read(), self.encoding, final=True)
        return text


def unpack(source: Source, max_bytes: int = MAX_UNPACKED_BYTES) -> Iterator[Source]:
    """Yield the plain files in `source`, each open until the next one is asked for."""
    remaining = max_bytes

    def walk(outer: Source, depth: int) -> Iterator[Source]:
        nonlocal remaining
        try:
            members = _members(outer)
            if members is None:
                yield outer
                return
            if depth == MAX_NESTING:
                raise ReadError(outer.name, f"archives are nested more than {MAX_NESTING} deep")
            for name, member in members:
                with member, SpooledTemporaryFile(max_size=2**25) as copy:
                    while block := member.read(2**20):
                        remaining -= copy.write(block)
                        if remaining < 0:
                            limit = f"{max_bytes / 2**20:,.0f} MB"
                            raise ReadError(source.name, f"unpacks to over {limit}; split it")
                    yield from walk(Source(name, copy), depth + 1)
        except _DAMAGE as error:
            raise ReadError(outer.name, f"the archive cannot be unpacked ({error})") from error

    return walk(source, 0)


def _members(source: Source) -> Iterator[tuple[str, IO[bytes]]] | None:
    start = source.read(262)
    source.stream.seek(0)
    for magic, decompress in _COMPRESSIONS.items():
        if start.startswith(magic):
            return iter([(source.name, decompress(source.stream))])
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not source.is_workbook:
        zipped = zipfile.ZipFile(source.stream)
        names = [info.filename for info in zipped.infolist() if not info.is_dir()]
        return ((f"{source.name}:{name}", zipped.open(name)) for name in names if _visible(name))
    if start[257:] == b"ustar":
        tar = tarfile.TarFile(fileobj=source.stream)
        return (
            (f"{source.name}:{info.name}", member)
            for info in tar
            if info.isfile() and _visible(info.name) and (member := tar.extractfile(info))
        )
    return None


def _visible(name: str) -> bool:
    """Tell a member from the hidden files that archivers add beside it."""
    path = PurePosixPath(name)
    return "__MACOSX" not in path.parts and not path.name.startswith(".")


def _decode(content: bytes, encoding: str | None, *, final: bool) -> tuple[str, bool]:
    """Return the text, and whether its encoding had to be guessed."""
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark))
    unmarked = {0: "utf-16-be", 1: "utf-16-le"}.get(content[:2].find(b"\0"), "utf-8")
    decoder = codecs.getincrementaldecoder(next(marked, unmarked))
    try:
        text, guessed = decoder().decode(content, final), False
    except UnicodeError:
        stray = content.decode(errors="surrogateescape")
        text, guessed = re.sub("[\udc80-\udcff]+", _as_western, stray), True
        if encoding:
            text, guessed = content.decode(encoding, errors="replace"), False
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a"), guessed


def _as_western(stray: re.Match[str]) -> str:
    """Read bytes that are not UTF-8 as Windows-1252."""
    return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
