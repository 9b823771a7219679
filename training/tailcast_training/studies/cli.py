"""`tailcast study`. Each folder here that has a `command.py` is a study of that name."""

from importlib import import_module
from pathlib import Path

from typer import Typer

study = Typer(no_args_is_help=True, help="Reproduce a paper's experiment, as a table and plots.")

for _file in sorted(Path(__file__).parent.glob("*/command.py")):
    _name = _file.parent.name
    study.command(_name.replace("_", "-"))(import_module(f"{__package__}.{_name}.command").command)
