"""The command that runs this study."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from tailcast_training.cli import require_torch
from tailcast_training.studies.options import Output, Seed, Size


def command(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="ECCC's IDF files, or other annual maxima.")
    ],
    size: Size = "default",
    seed: Seed = 0,
    output: Output = Path("study-idf"),
) -> None:
    """Cross-validate return levels by site, as in Cannon's tables 2 and 3.

    Example: tailcast study idf idf_v3-30_txt.tar.xz
    """
    require_torch()
    from tailcast_training.studies.idf import experiment
    from tailcast_training.studies.output import Results

    experiment.run(files, size, seed, Results(output))
