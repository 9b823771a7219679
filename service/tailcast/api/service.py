"""What the routes work with."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from fastapi import Depends, Request

from tailcast.nowcast.registry import Registry
from tailcast.settings import Settings
from tailcast.storage.cache import Cache
from tailcast.storage.database import Database


@dataclass(frozen=True)
class Service:
    """The store and the clock. A replay sets `now` to the time that it has reached."""

    settings: Settings
    database: Database
    cache: Cache
    registry: Registry
    now: Callable[[], np.datetime64]


async def _service(request: Request) -> Service:
    return request.app.state.service


Served = Annotated[Service, Depends(_service)]
