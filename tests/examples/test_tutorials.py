"""The tutorials, followed as they are written. tests/cli/test_playing.py has the live price."""

import re
import shlex
from pathlib import Path

import pytest

from firstmover.cli import main
from firstmover.web.dashboard.creating.recipes import RECIPES
from tests.web.leader import Leader, session_at

TUTORIALS = Path(__file__).parents[2] / "docs/tutorials"


def test_asking_people(sqlite_server):
    page = (TUTORIALS / "ask-people.md").read_text(encoding="utf-8")
    typed = dict(re.findall(r"^\| (.+) \| (\w+) \|$", page, re.MULTILINE)[1:])
    questions = [question for group in RECIPES["price"].groups for question in group.questions]
    form = {question.name: typed.pop(question.label, question.default) for question in questions}
    assert typed == {}
    with Leader(sqlite_server) as leader:
        created = leader.submit("/dashboard/new/price", form | {"action": "create"})
    session = session_at(sqlite_server, created.headers["location"])
    assert f"`{session.created['spec']['maximize']}`" in page

    (bots,) = re.findall(r"^firstmover (bot .*)", page, re.MULTILINE)
    assert main(shlex.split(bots.replace("$JOIN_URL", session.created["join_url"]))) == 0
    result = session.get()
    assert (result["status"], result["responses"]) == ("finished", 300)
    # Sixty bots race for the questions, so each run draws other answers.
    assert result["recommendation"]["x"] == pytest.approx([12], abs=4)


def test_optimising_against_a_simulator(tmp_path, monkeypatch):
    page = (TUTORIALS / "simulator.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names := {})
    best, longer = (names[name].recommendation for name in ("session", "longer_trains"))
    assert (best.x[0], longer.x[0]) == pytest.approx((6.7, 6), abs=0.3)
    assert (best.cost, longer.cost) == pytest.approx((29_690, 32_060), rel=0.02)
    assert f"<strong>€{best.x[0]:.2f}</strong>" in Path("fares.html").read_text(encoding="utf-8")
