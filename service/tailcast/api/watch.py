"""What this process remembers of the store, for as long as the edition stands."""

import asyncio
import time
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

from cachetools import LRUCache
from fastapi.concurrency import run_in_threadpool

from tailcast.storage import edition
from tailcast.storage.database import Database
from tailcast.storage.keys import Key, live

_STATIONS = 2_000
_REPLY_BYTES = 32 * 2**20


@dataclass(frozen=True)
class Memory:
    """One edition's keys, and the forecasts and replies that were asked for last.

    Only the event loop touches it, so it needs no lock. Each reply comes with its size.
    """

    edition: str | None = None
    keys: dict[str, Key] = field(default_factory=dict)
    forecasts: LRUCache[str, Any] = field(default_factory=lambda: LRUCache(_STATIONS))
    replies: LRUCache[tuple[str, bytes], tuple[int, Any]] = field(
        default_factory=lambda: LRUCache(_REPLY_BYTES, itemgetter(0))
    )


class Watch:
    """Asks the database for its edition, once for all the requests of a moment."""

    def __init__(self, database: Database) -> None:
        self._database, self._memory = database, Memory()
        self._asked = float("-inf")
        self._asking: asyncio.Task[None] | None = None

    async def memory(self) -> Memory:
        """Return a memory that holds nothing from before any write that has returned."""
        oldest = time.monotonic() - edition.TRUSTED_SECONDS
        while self._asked < oldest:
            self._asking = self._asking or asyncio.create_task(self._ask())
            await asyncio.shield(self._asking)
        return self._memory

    async def _ask(self) -> None:
        began = time.monotonic()
        try:
            self._memory, self._asked = await run_in_threadpool(self._current), began
        finally:
            self._asking = None

    def _current(self) -> Memory:
        with self._database.reading() as connection:
            word = edition.current(connection)
            same = word == self._memory.edition
            return self._memory if same else Memory(word, live(connection))
