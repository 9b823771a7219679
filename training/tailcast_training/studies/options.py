"""The options that studies share."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

SizeName = Literal["tiny", "default", "paper"]

Output = Annotated[Path, Option(help="The folder for the tables and plots.")]
Seed = Annotated[int, Option(min=0, help="The seed of all randomness.")]
Size = Annotated[
    SizeName,
    Option(help="tiny only shows that it runs; default takes minutes; paper is the paper's size."),
]
