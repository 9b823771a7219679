"""The command that runs this study."""

from pathlib import Path

from tailcast_training.cli import require_torch
from tailcast_training.studies.options import Output, Seed, Size


def command(
    size: Size = "default", seed: Seed = 0, output: Output = Path("study-monotone-quantiles")
) -> None:
    """Compare quantile networks that can cross with those that cannot, on Cannon's simulations.

    Example: tailcast study monotone-quantiles --size tiny
    """
    require_torch()
    from tailcast_training.studies.monotone_quantiles import experiment
    from tailcast_training.studies.output import Results

    experiment.run(size, seed, Results(output))
