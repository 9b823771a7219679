"""JSON replies, with the same checks and messages as tables."""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from tailcast.errors import ReadError
from tailcast.feeds.source import Source
from tailcast.feeds.table import Table

_BARE_NAN = re.compile(r"(?<=[:,\[])\s*-?nan(?=\s*[,\]}])")


class Records(Table):
    """A table whose rows are the objects of a JSON list."""

    def error(self, row: int, cause: str) -> ReadError:
        """Return the error to raise about a record."""
        return ReadError(f"{self.name}, record {row + 1}", cause)


def has_key(source: Source, name: str) -> bool:
    """Tell whether a file is JSON with this key near its start."""
    return source.head.lstrip().startswith(("[", "{")) and f'"{name}"' in source.head


def parse(source: Source) -> list[dict[str, Any]]:
    """Return the objects of a list, or the one object, that a file holds."""
    try:
        found = json.loads(_BARE_NAN.sub("null", source.text()))
    except json.JSONDecodeError as error:
        cause = f"is not whole JSON ({error.msg}); is it cut short, or an error page?"
        raise ReadError(source.name, cause, error.lineno) from None
    except RecursionError:
        raise ReadError(source.name, "is nested too deeply to be a reply") from None
    records = found if isinstance(found, list) else [found]
    if not all(isinstance(record, dict) for record in records):
        raise ReadError(source.name, "is JSON, but not a list of objects")
    return records


def tabulate(name: str, records: Sequence[dict[str, Any]], columns: Sequence[str]) -> Records:
    """Return these keys of the records as a table. An absent key is an empty cell."""
    cells = {
        column: pa.array([_cell(record.get(column)) for record in records], pa.string())
        for column in columns
    }
    return Records(name, list(columns), pa.table(cells), np.arange(len(records)) + 1)


def _cell(value: object) -> str:
    return "" if value is None else str(value)
