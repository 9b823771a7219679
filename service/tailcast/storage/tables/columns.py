"""The kinds of column that tables are made of."""

from sqlalchemy import BigInteger, Column, Double, MetaData, Text

metadata = MetaData()


def time_column(name: str, *, key: bool = False, nullable: bool = False) -> Column:
    """Return a time in Unix seconds, which mean the same in every database and every zone."""
    return Column(name, BigInteger, primary_key=key, nullable=nullable, info={"time": True})


def key_column(name: str, kind: type = Text) -> Column:
    """Return a part of the primary key."""
    return Column(name, kind, primary_key=True)


def number_columns(*names: str) -> list[Column]:
    """Return numbers that may be missing."""
    return [Column(name, Double) for name in names]
