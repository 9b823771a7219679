import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest
import typer
from typer.main import get_command

from tailcast.cli import app
from tests.support.pages import PAGES, ROOT, commands, examples
from tests.support.weather import read

CHANGES_THE_MACHINE = r"pip install|apt-get|^make |docker |> \.env|^python -m tests\."
NEEDS_THE_INTERNET = r"^curl .*https://(ftp\.nhc|raw\.github)"
# Other tests run these at a small size, or for a benchmark, run the parts that it is made of.
TOO_LONG = (
    r"\bDATA\b|rebuild\.sh|meteonet|--stored|^torchrun|^dask|--cluster|benchmarks"
    r"|study (?!.*--size tiny)"
)


def parse(line):
    """Fail if a command of Tailcast's in this line has an unknown, missing or invalid option."""
    for folder in ("DATA/radiation", "data/radiation"):
        Path(folder).mkdir(parents=True, exist_ok=True)
    words = shlex.split(line, comments=True)
    if "tailcast" in words:
        command, words = get_command(app), words[words.index("tailcast") + 1 :]
    elif module := next((word for word in words if word.startswith("benchmarks.")), None):
        (benchmark := typer.Typer()).command()(import_module(module).main)
        command, words = get_command(benchmark), words[words.index(module) + 1 :]
    else:
        return
    while words and words[0] in getattr(command, "commands", {}):
        command = command.commands[words.pop(0)]
    assert not (words and hasattr(command, "commands")), f"no such command: {line}"
    command.make_context("tailcast", words)


@pytest.mark.parametrize("page", [x for x in PAGES if any(examples(x))], ids=lambda x: x.stem)
def test_the_examples_of_a_page_work_in_order(page, terminal):
    for language, text in examples(page):
        if language == "python":
            exec(terminal.localised(text), {})
        elif language == "csv":
            reading = read(text)
            assert len(reading.reports) + len(reading.guidance) == text.count("\n") - 1
        elif re.search(f"{CHANGES_THE_MACHINE}|{NEEDS_THE_INTERNET}|{TOO_LONG}", text, re.S):
            parse(text)
        else:
            terminal.run(text)


def test_every_command_has_an_example_in_its_help():
    for name, command in commands():
        if not hasattr(command, "commands"):
            example = command.help.partition("Example: ")[2]
            assert example.startswith(name)
            parse(example.partition(">")[0])


def test_every_link_leads_somewhere_and_the_readme_reaches_every_page():
    linked = {}
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), (page.name, file)
            linked.setdefault(page.name, set()).add(target)
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text(), re.M)
                slugs = [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in titles]
                assert anchor in slugs, (page.name, file, anchor)
    assert linked["README.md"] | linked["studies.md"] >= set(ROOT.glob("docs/*.md"))
