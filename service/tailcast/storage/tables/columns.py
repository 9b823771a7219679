"""The kinds of column that tables are made of."""

from typing import Any

from sqlalchemy import BigInteger, Column, Double, MetaData, Text

metadata = MetaData()

# Keys compare byte by byte, as in SQLite. That is also much quicker than by a language's rules.
_KEY = Text().with_variant(Text(collation="C"), "postgresql")


def time_column(name: str, *, key: bool = False, nullable: bool = False) -> Column:
    """Return a time in Unix seconds, which mean the same in every database and every zone."""
    return Column(name, BigInteger, primary_key=key, nullable=nullable, info={"time": True})


def key_column(name: str, kind: Any = _KEY) -> Column:
    """Return a part of the primary key."""
    return Column(name, kind, primary_key=True)


def number_columns(*names: str) -> list[Column]:
    """Return numbers that may be missing."""
    return [Column(name, Double) for name in names]
