"""The commands of a leader who plays, and the tutorial that shows them."""

import json
import math
import re
import shlex
from pathlib import Path

import pytest

from tests.sdk.test_playing import STALL

ROOT = Path(__file__).parents[2]
TUTORIAL = (ROOT / "docs/tutorials/live-price.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TUTORIAL, re.DOTALL)


def true_profit(price, worth=5.12):
    """For each passer-by, in the simulation behind the data. By default, on the hot Saturday."""
    return (price - 1.2) / (1 + math.exp((price - worth) / 0.8))


@pytest.fixture
def session(cli):
    Path("spec.json").write_text(json.dumps(STALL | {"constants": {"rent": 1, "tax": 2}}))
    return cli("create", "spec.json", "--json").json["id"]


def test_the_tutorial_runs_as_written(cli):
    Path("examples").symlink_to(ROOT / "examples")
    assert blocks("toml") == [Path("examples/juice-stall.toml").read_text(encoding="utf-8")]
    assert Path("examples/daily-sales.csv").read_text().startswith(*blocks("csv"))
    # In this process, since a dozen interpreters would take long to start.
    names, printed = {}, {}
    for line in "".join(blocks("sh")).splitlines():
        kept = re.fullmatch(r"(\w+)=\$\((.*) \| python3 -c '.*sys\.stdin\)(.*)\)'\)", line)
        command = re.sub(r"\$(\w+)", lambda name: names[name[1]], kept[2] if kept else line)
        _, verb, *arguments = shlex.split(command)
        result = cli(verb, *arguments)
        assert result.status == 0, (line, result.err)
        printed.setdefault(verb, []).append(result.out)
        if kept:
            names[kept[1]] = str(eval(f"reply{kept[3]}", {"reply": result.json}))

    def prices(verb):
        return [float(re.search(r"price(?: to)? +€([\d.]+)", text)[1]) for text in printed[verb]]

    assert "Imported 365 rows" in printed["import"][0]
    saturday, tuesday = prices("recommend")
    assert true_profit(saturday) > 0.97 * true_profit(4.3)
    assert true_profit(tuesday, worth=3.68) > 0.97 * true_profit(3.3, worth=3.68)
    # An ask explores, but must still beat the start on the simulated Saturday.
    assert true_profit(*prices("ask")) > true_profit(3)
    assert len(printed["predict"][0].splitlines()) == 4
    assert re.search(r" 260 .* corrected", printed["correct"][0])
    assert all(
        words in printed["show"][0] for words in ("Chance that cups >= 100", "Earned so far")
    )
    assert cli("replay", names["SESSION"]).status == 0


def test_tell_never_guesses_between_open_asks(cli, session):
    assert "no ask is open; say what was played, as price=" in cli("tell", session, "sold=1").error
    first, second = cli("ask", session, "--count", 2, "day=sat", "heat=30", "--json").json
    assert "2 asks are open" in cli("tell", session, "sold=100").error
    assert "Recorded" in cli("tell", session, "--ask", first["id"], "sold=", "price=8").out
    assert re.search(rf"{second['id']} .* 30 +Sat", cli("asks", session).out)
    seq = cli("tell", session, "sold=100", "--size", 2, "--json").json["seq"]
    latest, failed = cli("responses", session, "--json").json
    assert (latest["x"], latest["size"], failed["x"], failed["y"]) == (second["x"], 2, [8], [None])
    assert "retracted" in cli("correct", session, seq, "--retract").out


def test_a_scheduled_job_may_run_twice(cli, session):
    key = "--idempotency-key", "2025-07-05"
    for verb, *pairs in (["ask"], ["tell", "price=4", "sold=100"]):
        once, twice = (cli(verb, session, "day=Sat", "heat=30", *pairs, *key) for _ in range(2))
        assert (once.status, once.out) == (0, twice.out)
    assert len(cli("responses", session, "--json").json) == 1
    assert "--ask: is needed" in cli("tell", session, "sold=100", *key).error


def test_bots_claim_with_a_context(cli):
    Path("spec.json").write_text(json.dumps(STALL | {"stop": {"max_responses": 2}}))
    made = cli("create", "spec.json", "--json").json
    context = "--context", "heat=30", "--context", "day=07"
    assert cli("bot", made["join_url"], "--kind", "noise", *context, "--json").json["answers"] == 2
    assert cli("responses", made["id"], "--json").json[0]["context"] == {"heat": 30, "day": "07"}


def test_changes_and_imports(cli, session):
    pairs = "price.upper=", "price.lower=3", "heat.upper=50", "constants.tax=[1, 2]"
    spec = cli("change", session, *pairs, "--constraint", "price <= 8", "--json").json["spec"]
    assert [spec["leader"][0][bound] for bound in ("lower", "upper")] == [3, None]
    assert (spec["context"][0]["upper"], spec["constants"]) == (50, {"rent": 1, "tax": [1, 2]})
    assert cli("change", session, "--constraint", "", "--json").json["spec"]["constraints"] == []
    Path("a.csv").write_text("price,sold,heat,day\n4,100,45,sat\n")
    cli("import", session, "a.csv")
    (table,) = cli("imports", session, "--json").json
    assert "undone" in cli("imports", session, "--undo", table["id"]).out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["ask", "haet=3"], "haet: is not wanted here; did you mean 'heat'?"),
        (["ask", "heat=3,5"], "'3,5' is not a number"),
        (["ask", "heat=3", "heat=4"], "heat: is given twice"),
        (["ask", "heat", "3"], "must look like price=4.20"),
        (["ask", "heat=nan", "day=Sat"], "finite"),
        (["tell", "price=4"], "say what happened, as sold="),
        (["predict", "heat=3", "day=Sat"], "price"),
        (["correct", "1"], "or --retract"),
        (["change", "prize.upper=3"], "did you mean 'price'"),
    ],
)
def test_a_mistake_is_named(cli, session, arguments, words):
    assert words in cli(arguments[0], session, *arguments[1:]).error
