"""The `tailcast study` commands."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from tailcast.cli import options as shared
from tailcast_training.cli import require_torch

study = Typer(no_args_is_help=True, help="Reproduce a paper's experiment, as a table and plots.")
Output = Annotated[Path, Option(help="The folder for the tables and plots.")]
Seed = Annotated[int, Option(min=0, help="The seed of all randomness.")]


@study.command()
def heads(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="One network's station files.")],
    stations: shared.Stations = None,
    validate_from: Annotated[str, Option(help="Training ends here.")] = "2022-01-01",
    to: Annotated[str, Option(help="Scoring ends here.")] = "2022-12-31",
    cases: Annotated[
        int, Option(min=100, help="The training cases that every head gets.")
    ] = 500_000,
    seed: Seed = 0,
    output: Output = Path("study-heads"),
) -> None:
    """Compare every head under an equal budget, and classifiers with laws as events grow rare.

    Example: tailcast study heads knmi/uurgeg_*.zip --stations knmi/stations.csv
    """
    require_torch()
    from tailcast_training.studies import heads as experiment
    from tailcast_training.studies.output import Results

    period = shared.time(validate_from), shared.time(to, end_of_day=True)
    experiment.run(shared.paths(files, stations), period, cases, seed, Results(output))
