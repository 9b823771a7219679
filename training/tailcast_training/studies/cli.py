"""The `tailcast study` commands."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from tailcast.cli import options as shared
from tailcast.errors import TailcastError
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
    ] = 300_000,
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


@study.command()
def cyclones(
    files: Annotated[
        list[Path] | None, Argument(metavar="[FILE...]", help="The authors' table.")
    ] = None,
    decks: Annotated[
        list[Path] | None, Option(help="Decks of a later season, or their folder. Repeats.")
    ] = None,
    model: Annotated[str, Option(help="The model to score on the decks.")] = "hurricane",
    epochs: Annotated[
        int | None, Option(min=1, help="For each network.", show_default="20")
    ] = None,
    seed: Seed = 0,
    output: Output = Path("study-cyclones"),
) -> None:
    """Compare SHASH with a Bayesian network, Monte Carlo dropout and static errors.

    Example: tailcast study cyclones nnfit_vlist_02-Jun-2022.dat
    """
    if not files and not decks:
        raise TailcastError("give the authors' table, or --decks; docs/cyclones.md says where")
    require_torch()
    from tailcast.feeds.nhc import read_bulletins
    from tailcast_training.studies import cyclones as experiment
    from tailcast_training.studies import cyclones_operational as operational
    from tailcast_training.studies.output import Results

    if decks:
        operational.run(read_bulletins(decks), shared.load_model(model), Results(output))
    if files:
        experiment.run(files, epochs, seed, Results(output))
