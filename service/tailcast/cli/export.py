"""The command that exports past forecasts for other verification tools."""

import sys
from typing import Annotated

from typer import Option

from tailcast.cli import options as shared
from tailcast.errors import NotFoundError
from tailcast.variables import DEFAULT_THRESHOLDS, LEADS, ForecastVariable


def export(
    variable: Annotated[ForecastVariable, Option(help="Which forecasts.")],
    first: Annotated[str, Option("--from", help="The first issue time, in UTC.")],
    last: Annotated[str, Option("--to", help="The last one; a date includes all of its day.")],
    threshold: Annotated[list[str] | None, Option(help="Limits in m/s or mm: 10,15.")] = None,
    window: Annotated[int, Option(min=1, max=LEADS[-1], help="Hours of a maximum or total.")] = 1,
) -> None:
    """Print what was served and what was then observed, in the text format of verif.

    Example: tailcast export --variable wind_speed --from 2013-01-24 --to 2013-01-31 > wind.txt
    """
    from tailcast.formats.verif import write_verif

    limits = list(shared.numbers("--threshold", threshold or [], 0, 1e6).values())
    period = shared.time(first), shared.time(last, end_of_day=True)
    with shared.open_database(existing=True).reading() as connection:
        asked = variable, window, limits or DEFAULT_THRESHOLDS[variable], period
        if not write_verif(connection, *asked, sys.stdout):
            raise NotFoundError(f"no forecast issued from {first} to {last} has its observation")
