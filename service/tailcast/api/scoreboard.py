"""How good past forecasts were."""

from collections.abc import Iterator

import numpy as np
from fastapi import APIRouter
from prometheus_client.core import Metric
from sqlalchemy import Connection

router = APIRouter()


def metrics(connection: Connection, now: np.datetime64) -> Iterator[Metric]:
    """Yield this subject's figures for Prometheus."""
    yield from ()
