"""A row of the table, and how its times are taken."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """A measurement beside its reference from the same run, and whether it meets its goal."""

    work: str
    measured: str
    reference: str
    goal: str
    met: bool


def seconds(work: Callable[[], object]) -> float:
    """Return how long one call of `work` takes."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start
