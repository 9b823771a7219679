"""The command that runs this study."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from tailcast_training.cli import require_torch
from tailcast_training.studies.options import Output, Seed, Size


def command(
    folder: Annotated[
        Path,
        Argument(exists=True, file_okay=False, help="Holds the files of RFMIP, CKDMIP and ecRad."),
    ],
    size: Size = "default",
    seed: Seed = 0,
    output: Output = Path("study-radiation"),
) -> None:
    """Test five kinds of ensemble, and Tailcast's flags, far outside their training data.

    Example: tailcast study radiation data/radiation
    """
    require_torch()
    from tailcast_training.studies.output import Results
    from tailcast_training.studies.radiation import experiment

    experiment.run(folder, size, seed, Results(output))
