"""The manual's pages, and the commands of the command line."""

import re
import shlex
from contextlib import suppress
from pathlib import Path

from typer.main import get_command

from tailcast.cli import app

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page):
    """Yield the language and text of each shell command, Python block and CSV file, in order."""
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S):
        if language in ("python", "csv"):
            yield language, block
        elif language == "sh":
            command = ""
            for line in block.replace("\\\n", "").splitlines(keepends=True):
                command += line
                with suppress(ValueError):  # a quotation goes on
                    shlex.split(command, comments=True)
                    yield language, command.strip()
                    command = ""
            assert not command, f"{page.name} leaves a quotation open"


def commands(command=None, name="tailcast"):
    """Yield every command and group with its full name."""
    command = command or get_command(app)
    yield name, command
    for word, below in getattr(command, "commands", {}).items():
        yield from commands(below, f"{name} {word}")
