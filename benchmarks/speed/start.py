"""How long the command takes to answer."""

import subprocess
import sys
from collections.abc import Iterator
from statistics import median

from benchmarks.speed.row import Row, seconds


def rows() -> Iterator[Row]:
    """Yield the row."""
    bare, took = _median("-c", "pass"), _median("-m", "tailcast", "--help")
    yield Row("`tailcast --help`", f"{took:.2f} s", f"Python {bare:.2f} s", "0.5 s", took <= 0.5)


def _median(*arguments: str) -> float:
    command = [sys.executable, *arguments]
    return median(seconds(lambda: subprocess.check_output(command)) for _ in range(7))
