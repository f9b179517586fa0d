"""`firstmover forecast`, and through it the SDK and the route."""

import json
import re
import shlex
from pathlib import Path

import pytest

from firstmover_client import BadInput, Client, NotFound

ROOT = Path(__file__).parents[2]
SPEC = {
    "leader": [{"name": "price", "start": 8, "lower": 2, "upper": 30}],
    "follower": [{"name": "sold", "type": "count"}],
    "maximize": "(price - 2) * sold",
    "cost_unit": "€",
    "stop": {"max_responses": 60},
}
GUESS = ["--guess", "sold=24", "--guess", "price=16", "sold=10", "--scatter", "sold=5"]


def test_a_spec_and_its_new_session_get_the_same_forecast(cli):
    Path("spec.json").write_text(json.dumps(SPEC))
    session = cli("create", "spec.json", "--json").json["id"]
    assert "guess: is needed" in cli("forecast", session).error
    printed = cli("forecast", session, *GUESS).out
    assert printed.startswith("After 60 answers, expect the recommendation to fall short")
    assert re.search(r"^ +0 +€34 +€\S+ to €\S+ +100%$", printed, re.MULTILINE)
    assert printed == cli("forecast", "spec.json", *GUESS).out
    steps = cli("forecast", session, *GUESS, "--answers", 90, 30, "--json").json["steps"]
    assert [step["answers"] for step in steps] == [0, 30, 90]


def test_a_forecast_from_answers_is_reproducible_and_stores_nothing(sqlite_server):
    with Client(sqlite_server.url, sqlite_server.key) as client:
        session = client.create(SPEC)
        for price, sold in zip(range(3, 23, 2), [31, 35, 22, 25, 13, 15, 6, 9, 2, 3], strict=True):
            client.tell(session, sold, x=price)
        seq, first = client.get(session).seq, client.forecast(session)
        client.predict(session, [[5]])
        assert client.forecast(session.id) == first
        assert (first.basis, first.budget, first.steps[4].answers) == ("answers", 50, 50)
        assert "the 10 answers so far" in str(first)
        assert client.get(session).seq == seq
        guessed = client.forecast(session, guess=[(8, 24), (16, 10)], scatter={"sold": 5})
        assert (guessed.basis, guessed.budget) == ("guess", 60)
        with pytest.raises(BadInput, match="pairs of x and y"):
            client.forecast(session, guess=[8, 24])
        with pytest.raises(BadInput, match="answers"):
            client.forecast(session, answers=[10**7])
        with pytest.raises(NotFound):
            client.forecast("0" * 20)


def test_the_documented_command_runs(cli, monkeypatch):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs/how-to/forecast.md").read_text()
    command, printed = re.findall(r"```(?:sh|text)\n(.*?)```", page, re.DOTALL)[:2]
    out = cli(*shlex.split(command.replace("\\\n", ""))[1:]).out
    assert out.split()[:12] == printed.split()[:12]
