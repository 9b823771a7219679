"""Putting what was read into the store, all of it or none."""

import numpy as np
from pydantic import BaseModel, Field
from sqlalchemy import Connection

from tailcast import clock
from tailcast.clock import HOUR
from tailcast.feeds.quality import rejections
from tailcast.feeds.reading import Reading
from tailcast.nowcast.history import checked_history
from tailcast.storage import guidance, observations, patches, stations
from tailcast.storage.database import Database
from tailcast.variables import UNITS

_MOST_LISTED = 100


class Rejection(BaseModel):
    """A value that quality control keeps from the model."""

    station: str
    time: str
    variable: str
    value: float
    reason: str = Field(description="`range`, `spike` or `stuck`.")

    def describe(self) -> str:
        """Return the rejection as a line of text."""
        value = f"{self.variable} {self.value:g} {UNITS[self.variable]}"
        return f"Rejected ({self.reason}): {value} at {self.station}, {self.time}"


class Receipt(BaseModel):
    """What an ingest changed."""

    stations: int = Field(description="Stations that are new or changed.")
    new: int = Field(description="Reports that were not there before.")
    revised: int = Field(description="Reports that changed; the earlier revision is kept.")
    unchanged: int
    guidance: int = Field(description="Rows of guidance that are new or changed.")
    rejected: int = Field(description="Values that are stored, but reach the model as missing.")
    rejections: list[Rejection] = Field(description=f"The last {_MOST_LISTED} of them.")
    notes: list[str]


def ingest(
    database: Database, reading: Reading, now: np.datetime64 | None = None, *, check: bool = True
) -> Receipt:
    """Store a reading in one transaction. Storing it again changes nothing.

    Without `check` the receipt lists no rejections; quality control applies on reading either way.
    """
    received, reports = clock.now() if now is None else now, reading.reports
    with database.writing("observations") as connection:
        changed = stations.save(connection, reading.stations) if len(reading.stations) else 0
        new, revised = observations.save(connection, reports, received)
        guided = guidance.save(connection, reading.guidance)
        if reading.patches:
            patches.save(connection, reading.patches.rows())
        rejected = _rejected(connection, reading) if check and len(reports) else []
    notes = list(reading.notes)
    if early := int((reports["time"] > received + HOUR).sum()):
        notes.append(f"{early} reports are dated in the future; check the clock and the time zone")
    return Receipt(
        stations=changed,
        new=new,
        revised=revised,
        unchanged=len(reports) - new - revised,
        guidance=guided,
        rejected=len(rejected),
        rejections=rejected[-_MOST_LISTED:],
        notes=notes,
    )


def _rejected(connection: Connection, reading: Reading) -> list[Rejection]:
    """Check the hours of a reading against what came before them in the store."""
    times = clock.ceil_hour(reading.reports["time"].to_numpy())
    ids = reading.reports["station"].unique().tolist()
    checked = checked_history(connection, times.min(), times.max(), ids)
    return [
        Rejection(station=station, time=clock.iso(time), variable=name, value=value, reason=reason)
        for station, time, name, value, reason in rejections(checked)
    ]
