"""The application."""

from collections.abc import Callable
from importlib.metadata import version

import numpy as np
from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi.middleware.gzip import GZipMiddleware
from fastapi_offline import FastAPIOffline

from tailcast import clock, dashboard
from tailcast.api import (
    alerts,
    cyclones,
    edr,
    feeds,
    idf,
    nowcasts,
    operations,
    problems,
    reports,
    scoreboard,
    stations,
    uploads,
)
from tailcast.api.metrics import Timed
from tailcast.api.service import Service
from tailcast.nowcast.registry import Registry
from tailcast.settings import Settings
from tailcast.storage.cache import open_cache
from tailcast.storage.database import Database

_DESCRIPTION = """\
How likely is the wind, the gust or the rain to pass my limit in the next six hours, and can I
trust that number? Times are UTC and stamp the end of the hour. Errors are RFC 9457 problem
documents.
"""


def create_app(settings: Settings, now: Callable[[], np.datetime64] = clock.now) -> FastAPI:
    """Open the store and return the API on it."""
    app = FastAPIOffline(  # its documentation pages ask no CDN
        title="Tailcast",
        version=version("tailcast"),
        description=_DESCRIPTION,
        responses=problems.RESPONSES,
        generate_unique_id_function=lambda route: route.name,
    )
    database = Database(settings.database_url.get_secret_value())
    registry = Registry(database, settings.device)
    registry.active()  # a device or a bundle that does not work is better found now
    app.state.service = Service(
        settings=settings,
        database=database,
        cache=open_cache(settings.redis_url.get_secret_value() if settings.redis_url else None),
        registry=registry,
        now=now,
    )
    # A station's id may hold a slash, so the routes below a station come before the station's own.
    for module in (
        nowcasts,
        stations,
        uploads,
        cyclones,
        idf,
        scoreboard,
        reports,
        alerts,
        edr,
        feeds,
        operations,
    ):
        app.include_router(module.router)
    dashboard.install(app)
    app.add_middleware(GZipMiddleware, minimum_size=4096, compresslevel=4)
    app.add_middleware(
        CORSMiddleware,
        allow_origins=settings.cors_origins,
        allow_methods=["GET", "POST", "DELETE"],
        allow_headers=["Authorization", "X-API-Key", "If-None-Match", "If-Modified-Since"],
        expose_headers=["ETag", "Link"],
    )
    app.add_middleware(Timed)
    problems.install(app)
    return app
