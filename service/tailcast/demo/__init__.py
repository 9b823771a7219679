"""A replay of past weather through the real cycle."""

import threading
from contextlib import suppress
from pathlib import Path

import numpy as np

from tailcast.clock import HOUR, ceil_hour, floor_hour, iso
from tailcast.errors import NotFoundError, TailcastError
from tailcast.feeds.reading import Reading
from tailcast.inference.session import Model
from tailcast.nowcast import cycle
from tailcast.nowcast.ingest import ingest
from tailcast.progress import console, track
from tailcast.storage.database import Database

NEW_YORK = [Path(__file__).parent / name for name in ("observations.csv", "stations.csv")]
NEW_YORK_GALE = np.datetime64("2013-01-31T09:00:00")
_PAST_ISSUES = 24
_HISTORY = 24 * 45 * HOUR


class Replay:
    """Feeds a store hour by hour, as if the reports were arriving now."""

    def __init__(
        self, database: Database, model: Model, reading: Reading, opening: np.datetime64 | None
    ) -> None:
        if reading.reports.empty:
            raise TailcastError("the files hold no observations to replay")
        self._database, self._model, self._reading = database, model, reading
        self._hours = ceil_hour(reading.reports["time"].to_numpy())
        first, self._last = self._hours.min(), self._hours.max()
        self._opening = self._last if opening is None else floor_hour(opening)
        if not first <= self._opening <= self._last:
            raise TailcastError(f"--at must lie from {iso(first)} to {iso(self._last)}")
        self.now: np.datetime64 = self._opening - _HISTORY

    def catch_up(self) -> None:
        """Store the weeks before the opening hour, and issue the last day of them."""
        hours = self._opening - np.arange(_PAST_ISSUES, -1, -1) * HOUR
        for hour in track(hours, "Replaying", len(hours)):
            self._advance(hour)

    def run(self, seconds_per_hour: float, stop: threading.Event) -> None:
        """Go on to the end of the reports, or until `stop` is set."""
        while self.now < self._last and not stop.wait(seconds_per_hour):
            self._advance(self.now + HOUR)

    def _advance(self, hour: np.datetime64) -> None:
        due = self._reading.reports[(self._hours > self.now) & (self._hours <= hour)]
        for value in ingest(self._database, Reading(self._reading.stations, due)).rejections:
            console.print(value.describe())
        self.now = hour
        with suppress(NotFoundError):  # a gap in the files
            cycle.issue(self._database, self._model, hour)
