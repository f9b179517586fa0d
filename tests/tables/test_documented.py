"""The how-tos on importing and exporting, run as they are written."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.wire import Session
from tests.tables.build import fault, game

ROOT = Path(__file__).parents[2]


def block(page, language):
    text = (ROOT / "docs/how-to" / page).read_text(encoding="utf-8")
    [code] = re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    return code


@pytest.fixture
def session(sqlite_server):
    spec = json.loads((ROOT / "examples/games/tickets.json").read_text())
    return Session.create(sqlite_server, spec)


@pytest.fixture
def run(session, tmp_path, monkeypatch, capsys):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("FIRSTMOVER_URL", session.server.url)
    monkeypatch.setenv("FIRSTMOVER_API_KEY", session.server.key)
    monkeypatch.setenv("SESSION", session.id)
    monkeypatch.setenv("MPLBACKEND", "agg")

    def run_page(page):
        """What its Python printed, and what its shell commands did."""
        exec(block(page, "python"), {})
        shell = subprocess.run(["sh", "-ec", block(page, "sh")], capture_output=True, text=True)
        assert shell.returncode == 0, shell.stderr
        return capsys.readouterr().out, shell.stdout

    return run_page


def test_importing(run):
    python, shell = run("import.md")
    report, x = python.splitlines()
    assert report == "18 ['Week']"
    assert float(x) == pytest.approx(14, abs=1)
    assert "18 rows" in shell
    assert '"already_imported":18' in shell
    assert (ROOT / "examples/earlier-data.csv").read_text().startswith(block("import.md", "csv"))
    assert (
        fault("price;tickets\n5;2\n6;\nNA;1", game(y="tickets"))
        == block("import.md", "text").strip()
    )


def test_exporting(run, session):
    session.join().play(lambda x: [12 - x[0] / 2])
    python, _ = run("results.md")
    assert python.startswith("price\n")
    assert Path("convergence.png").read_bytes().startswith(b"\x89PNG")
    page = (ROOT / "docs/reference/tables.md").read_text(encoding="utf-8")
    for name in ("responses", "rounds", "followers"):
        header, first, *_ = Path(f"{name}.csv").read_text(encoding="utf-8-sig").splitlines()
        assert first.startswith(session.id)
        for column in set(header.split(",")) - {"price", "tickets"}:
            general = re.sub("_(price|tickets)$", "_NAME", re.sub("_(low|high)$", "", column))
            assert f"`{general}`" in page
