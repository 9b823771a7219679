"""Moving whole data frames in and out of the database."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from tailcast.clock import seconds

_ROWS_AT_ONCE = 100_000
_LONGEST_LIST = 5_000


def insert(connection: sa.Connection, table: sa.Table, frame: pd.DataFrame) -> None:
    """Add the rows of `frame`, by `COPY` on Postgres. NaN becomes NULL."""
    names = ", ".join(f'"{name}"' for name in frame.columns)
    cursor: Any = connection.connection.cursor()
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        part = frame.iloc[start : start + _ROWS_AT_ONCE]
        rows = zip(*(_plain(column) for _, column in part.items()), strict=True)
        if connection.dialect.name == "sqlite":
            marks = ", ".join("?" * len(frame.columns))
            cursor.executemany(f"INSERT INTO {table.name} ({names}) VALUES ({marks})", rows)
        else:
            with cursor.copy(f"COPY {table.name} ({names}) FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)


def select(connection: sa.Connection, query: sa.Select) -> pd.DataFrame:
    """Return the result of `query`, with times as `datetime64` and NULL numbers as NaN."""
    types = {column.name: _dtype(column) for column in query.selected_columns}
    result = connection.execute(query)
    parts: list[pd.DataFrame] = []
    while not parts or len(parts[-1]) == _ROWS_AT_ONCE:
        rows = result.cursor.fetchmany(_ROWS_AT_ONCE)
        columns = zip(*rows, strict=True) if rows else [()] * len(types)
        typed = zip(types.items(), columns, strict=True)
        parts.append(pd.DataFrame({name: _column(cells, kind) for (name, kind), cells in typed}))
    result.close()
    return pd.concat(parts, ignore_index=True)


def time(connection: sa.Connection, query: sa.Select) -> np.datetime64 | None:
    """Return the one time that `query` gives, if it gives any."""
    found = connection.scalar(query)
    return None if found is None else np.datetime64(found, "s")


def among(column: sa.ColumnElement, values: Collection[str] | None) -> sa.ColumnElement[bool]:
    """Return the condition that `column` is one of `values`; `None` is any."""
    if values is None:
        return sa.true()
    return column.in_(sa.bindparam(None, list(values), literal_execute=len(values) > _LONGEST_LIST))


def between(
    column: sa.ColumnElement, first: np.datetime64, last: np.datetime64
) -> sa.ColumnElement[bool]:
    """Return the condition that a time lies from `first` to `last`."""
    return column.between(int(seconds(first)), int(seconds(last)))


def _plain(column: pd.Series) -> list[Any]:
    values = column.to_numpy()
    if values.dtype.kind == "M":
        values = seconds(values)
    if column.hasnans:
        values = values.astype(object)
        values[column.isna()] = None
    return values.tolist()


def _dtype(column: Any) -> str:
    if getattr(column, "info", {}).get("time"):
        return "datetime64[s]"
    kinds = {str: "str", float: "float64", int: "int64", bool: "bool"}
    return kinds.get(column.type.python_type, "object")


def _column(cells: tuple, kind: str) -> Any:
    return pd.array(cells, dtype=kind) if kind == "str" else np.array(cells, dtype=kind)
