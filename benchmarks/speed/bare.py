"""A FastAPI route that does nothing but return the bytes of a file: the reference for HTTP."""

from pathlib import Path

import typer
import uvicorn
from fastapi import FastAPI, Response


def main(file: Path, port: int = 8000) -> None:
    """Serve `file` as every station's nowcast."""
    app, body = FastAPI(), file.read_bytes()

    @app.get("/v1/stations/{id}/nowcast")
    async def nowcast(id: str) -> Response:
        return Response(body, media_type="application/json")

    uvicorn.run(app, port=port, log_level="warning")


if __name__ == "__main__":
    typer.run(main)
