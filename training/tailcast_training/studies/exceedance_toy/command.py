"""The command that runs this study."""

from pathlib import Path

from tailcast_training.cli import require_torch
from tailcast_training.studies.options import Output, Seed, Size


def command(
    size: Size = "default", seed: Seed = 0, output: Output = Path("study-exceedance-toy")
) -> None:
    """Compare classifiers with one distribution as events grow rare, on Baggio & Muzy's toy.

    Example: tailcast study exceedance-toy --size tiny
    """
    require_torch()
    from tailcast_training.studies.exceedance_toy import experiment
    from tailcast_training.studies.output import Results

    experiment.run(size, seed, Results(output))
