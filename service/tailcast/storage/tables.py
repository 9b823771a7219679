"""The schema. Times are Unix seconds, which mean the same in every database and every zone."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    LargeBinary,
    MetaData,
    SmallInteger,
    Table,
    Text,
)

from tailcast.variables import VARIABLES

metadata = MetaData()


def _time(name: str, *, key: bool = False, nullable: bool = False) -> Column:
    return Column(name, BigInteger, primary_key=key, nullable=nullable, info={"time": True})


def _key(name: str, kind: type = Text) -> Column:
    return Column(name, kind, primary_key=True)


def _values(*names: str) -> list[Column]:
    return [Column(name, Double) for name in names]


stations = Table(
    "stations",
    metadata,
    _key("station"),
    Column("name", Text),
    *_values("latitude", "longitude", "altitude"),
    *_values("wind_averaging", "wind_resolution", "precipitation_resolution", "gust_censored"),
)

# Reports as they came. A correction is a new revision; quality control is applied on reading.
observations = Table(
    "observations",
    metadata,
    _key("station"),
    _time("time", key=True),
    _key("period", SmallInteger),
    _key("revision", SmallInteger),
    _time("received"),
    *_values(*VARIABLES),
    Index("observations_by_time", "time"),
)

# One row for each station, issue hour and model. `cutoff` is when its data was read, and `served`
# marks the one that users were given.
issues = Table(
    "issues",
    metadata,
    _key("station"),
    _time("issued", key=True),
    _key("model"),
    Column("model_name", Text, nullable=False),
    Column("cycle", Text, nullable=False),
    _time("cutoff"),
    Column("stage", Text, nullable=False),
    Column("served", Boolean, nullable=False),
    Column("flagged", Boolean, nullable=False),
    Column("context", Text, nullable=False),
    Index("issues_by_time", "issued"),
)

# `parameters` holds any number of little-endian 32-bit floats, which `law` gives a meaning.
forecasts = Table(
    "forecasts",
    metadata,
    _time("issued", key=True),
    _key("station"),
    _key("model"),
    _key("stage"),
    _key("variable"),
    _key("lead_hours", SmallInteger),
    _key("window_hours", SmallInteger),
    Column("law", Text, nullable=False),
    Column("parameters", LargeBinary, nullable=False),
    Column("resolution", Double, nullable=False),
    sqlite_with_rowid=False,
)

api_keys = Table(
    "api_keys",
    metadata,
    _key("digest"),
    Column("name", Text, nullable=False),
    _time("created"),
    _time("revoked", nullable=True),
)
