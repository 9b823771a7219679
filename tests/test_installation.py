"""Tailcast as users install it, outside the checkout and with none of its extras."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.support.servers import serving

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    return subprocess.check_output([str(part) for part in command], text=True, **options)


def test_the_demo_serves_from_a_wheel_and_from_a_git_url(tmp_path):
    source = tmp_path / "source"
    for name in run("git", "ls-files", "-co", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).exists():
            (source / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, source / name)
    git = ("git", "-C", source, "-c", "user.name=Test", "-c", "user.email=test@example.org")
    for arguments in (("init", "-q"), ("add", "."), ("commit", "-qm", "Snapshot")):
        run(*git, *arguments)
    run(sys.executable, "-m", "build", "--outdir", "dist", source)  # an sdist, and a wheel from it
    run(sys.executable, "-m", "venv", "--without-pip", "env")
    pip = (sys.executable, "-m", "pip", "--python", tmp_path / "env/bin/python")

    for target in (*Path("dist").glob("*.whl"), f"git+file://{source}"):
        run(*pip, "install", "-q", "--no-compile", "-c", ROOT / "constraints.txt", target)
        with serving([tmp_path / "env/bin/tailcast", "demo"]) as (client, process):
            url = next(filter(None, (re.search(r"curl '(.*)'", line) for line in process.stdout)))[
                1
            ]
            reply = client.get(url).json()
        assert reply["issued"] == "2013-01-31T09:00:00Z"
        assert reply["forecasts"][0]["leads"][0]["exceedances"][0]["probability"] > 0.3
        assert "torch" not in run(*pip, "freeze")
        refusal = subprocess.run(["env/bin/tailcast", "train", "x"], capture_output=True, text=True)
        assert "training needs PyTorch" in refusal.stderr
        run(*pip, "uninstall", "-qy", "tailcast")
    shutil.rmtree("env")


@pytest.fixture
def services():
    return yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_compose_publishes_only_the_api_and_only_on_loopback(services):
    published = {name: service["ports"] for name, service in services.items() if "ports" in service}
    assert set(published) == {"api", "api-gpu"}
    assert all(port.startswith("127.0.0.1:") for ports in published.values() for port in ports)
    assert ":?" in services["postgres"]["environment"]["POSTGRES_PASSWORD"]
    assert services["api-gpu"]["profiles"] == ["gpu"]


def test_the_image_copies_what_exists_and_does_not_run_as_root():
    lines = (ROOT / "Dockerfile").read_text().splitlines()
    copied = [path for line in lines if line.startswith("COPY") for path in line.split()[1:-1]]
    allowed = (ROOT / ".dockerignore").read_text().split()
    assert all((ROOT / path).exists() and f"!{path}" in allowed for path in copied)
    assert [line for line in lines if line.startswith("USER")] == ["USER 10001"]
