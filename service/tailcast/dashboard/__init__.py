"""The dashboard: static files that use the public API alone."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

_STATIC = Path(__file__).parent / "static"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'",
    "Cache-Control": "no-cache",
}


def install(app: FastAPI) -> None:
    """Serve the dashboard at `/`."""
    app.mount("/static", StaticFiles(directory=_STATIC))
    app.add_api_route("/", _page, include_in_schema=False)


def _page() -> FileResponse:
    return FileResponse(_STATIC / "index.html", headers=_HEADERS)
