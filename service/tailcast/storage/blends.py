"""What the blend has learnt for each model, as named arrays in NumPy's own format."""

import io
from collections.abc import Mapping, Sequence

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from tailcast.clock import seconds
from tailcast.storage import bulk
from tailcast.storage.tables.core import blends

_STATIONS = "stations"


def learnt_to(connection: sa.Connection, model: str) -> np.datetime64 | None:
    """Return the day that a model's stored blend is for."""
    return bulk.time(
        connection, sa.select(blends.c.learnt_to).filter_by(model=model, part=_STATIONS)
    )


def load(
    connection: sa.Connection, model: str, skipped: str | None
) -> tuple[list[str], dict[str, NDArray]]:
    """Return the stations and the arrays, but for those whose names start with `skipped`."""
    query = sa.select(blends.c.part, blends.c.state).filter_by(model=model)
    if skipped is not None:
        query = query.where(~blends.c.part.startswith(skipped))
    arrays = {part: np.load(io.BytesIO(state)) for part, state in connection.execute(query)}
    return arrays.pop(_STATIONS).tolist(), arrays


def save(
    connection: sa.Connection,
    model: str,
    day: np.datetime64,
    stations: Sequence[str],
    arrays: Mapping[str, NDArray],
) -> None:
    """Replace the stored blend, unless another process has already brought it as far."""
    stored = learnt_to(connection, model)
    if stored is not None and stored >= day:
        return
    connection.execute(blends.delete().filter_by(model=model))
    for part, array in {_STATIONS: np.array(stations, dtype=str), **arrays}.items():
        np.save(state := io.BytesIO(), array, allow_pickle=False)
        row = {"model": model, "part": part, "learnt_to": int(seconds(day))}
        connection.execute(blends.insert().values(**row, state=state.getvalue()))
