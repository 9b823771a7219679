"""The command that runs this study."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tailcast.cli import options as shared
from tailcast_training.cli import require_torch
from tailcast_training.studies.options import Output, Seed


def command(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="One network's station files.")],
    stations: shared.Stations = None,
    validate_from: Annotated[str, Option(help="Training ends here.")] = "2022-01-01",
    to: Annotated[str, Option(help="Scoring ends here.")] = "2022-12-31",
    cases: Annotated[
        int, Option(min=100, help="The training cases that every head gets.")
    ] = 300_000,
    seed: Seed = 0,
    output: Output = Path("study-heads"),
) -> None:
    """Compare every head under an equal budget, and classifiers with laws as events grow rare.

    Example: tailcast study heads knmi/uurgeg_*.zip --stations knmi/stations.csv
    """
    require_torch()
    from tailcast_training.studies.heads import experiment
    from tailcast_training.studies.output import Results

    period = shared.time(validate_from), shared.time(to, end_of_day=True)
    experiment.run(shared.paths(files, stations), period, cases, seed, Results(output))
