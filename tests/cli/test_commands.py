"""Each command, as a leader would use it."""

import csv
import io
import json
import sys
from pathlib import Path

import pytest

from firstmover.cli.bot import KINDS
from firstmover.cli.sessions import recommendation
from firstmover_client import models
from tests.support.wire import GRADIENT, Session, tickets

TOML = """
name = "café"
leader = [{ name = "price", start = 5, lower = 2, upper = 19, unit = "€" }]
follower = [{ name = "sold" }]
maximize = "(price - 2) * sold"
"""


@pytest.fixture
def played(sqlite_server):
    session = Session.create(sqlite_server)
    session.join(label="first").play()
    return session


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_create_list_and_show(cli, encoding):
    Path("spec.toml").write_text(TOML, encoding)
    created = cli("create", "spec.toml", "--json").json
    assert created["name"] == "café"
    assert cli("show", created["id"], "--json").json == created
    assert created["join_url"] in cli("show", created["id"]).out
    assert [one["id"] for one in cli("list", "--limit", 1, "--json").json] == [created["id"]]
    assert cli("list", "--status", "running").out.splitlines()[1].startswith(created["id"])


def test_create_reads_standard_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(json.dumps(tickets()).encode())))
    assert cli("create", "-", "--json").json["method"] == "gradient"


def test_show_gives_the_recommendation(cli, played):
    lines = [line.split() for line in cli("show", played.id).out.splitlines()]
    (shown,) = (line[1] for line in lines if line[:1] == ["price"])
    assert float(shown) == pytest.approx(played.get()["recommendation"]["x"][0], rel=1e-4)


def test_a_recommendation_comes_with_its_cautions_and_what_is_unknown(cli, played):
    caution = {"code": "from_a_later_release", "message": "Try a higher price."}
    advice = {"x": [5], "y": [30], "cost": 90, "cautions": [caution]}
    session = models.Session(**played.get() | {"recommendation": advice})
    *_, gain, last = recommendation(session)
    assert (gain.split("  ")[-1], last) == ("not known", "  Caution: Try a higher price.")
    assert "Try a higher price." in repr(session)


def test_steering(cli, sqlite_server):
    session = Session.create(sqlite_server).id
    assert cli("pause", session, "--json").json["status"] == "paused"
    assert cli("resume", session, "--json").json["status"] == "running"
    assert cli("tune", session, "--radius", 0.5, "--json").json["spec"]["method"]["radius"] == 0.5
    assert cli("finish", session, "--json").json["status"] == "finished"
    assert "0 of 9 rounds" in cli("extend", session, "--max-rounds", 9).out
    assert "--yes" in cli("delete", session).error
    assert cli("delete", session, "--yes").status == 0
    assert "no session" in cli("show", session).error


def test_followers_and_invites(cli, played):
    assert cli("followers", played.id).out.splitlines()[1].split()[:2] == ["1", "15"]
    assert "excluded" in cli("followers", played.id, "--exclude", 1).out
    assert cli("followers", played.id, "--erase", 1, "--json").json[0]["label"] is None
    assert cli("invite", played.id).out == played.created["join_url"] + "\n"
    assert cli("invite", played.id, "--replace").out == played.get()["join_url"] + "\n"
    assert played.get()["join_url"] != played.created["join_url"]


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "noise"])
def test_each_kind_of_bot_finds_its_game_and_plays(cli, sqlite_server, kind):
    spec = tickets(follower=[{"name": "tickets"}], maximize="(price - 4) * tickets")
    session = Session.create(sqlite_server, spec | {"stop": {"max_rounds": 1}})
    told = cli(
        "bot", session.created["join_url"], "--kind", kind, "--count", 2, "--seed", 0, "--json"
    )
    assert told.json == {"bots": 2, "answers": 3, "status": "finished"}
    assert session.rounds()[0]["probes"][0]["responses"][0]["y"] == pytest.approx([9.5], abs=2.5)


@pytest.mark.parametrize(
    ("name", "flags"), [("tickets", ["--game", "tickets"]), ("anything", ["--kind", "noise"])]
)
def test_a_bot_answers_in_the_type_that_the_session_asks_for(cli, sqlite_server, name, flags):
    follower = [{"name": name, "type": "count", "upper": 3}]
    spec = tickets(follower=follower, maximize=f"price * {name}", stop={"max_rounds": 1})
    link = Session.create(sqlite_server, spec).created["join_url"]
    assert cli("bot", link, *flags, "--json").json["answers"] == 3


def test_a_bot_plays_the_role_of_its_link(cli):
    session = cli("create", "demand_response", "--json").json["id"]
    changes = ["--set", "study.answers_per_follower=2", "--set", "name=short"]
    fork = cli("fork", session, *changes, "--json").json
    assert "flat, terrace" in cli("invite", fork["id"]).error
    assert (
        cli("bot", cli("invite", fork["id"], "--role", "farm").out, "--json").json["answers"] == 2
    )
    assert cli("followers", fork["id"], "--json").json[0]["role"] == "farm"


def test_a_bot_may_be_any_function(cli, sqlite_server, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    session = Session.create(sqlite_server)
    link = session.created["join_url"]
    Path("shop.py").write_text("def sold(x):\n    return 40 - 2 * x\n")
    assert "--function" in cli("bot", link).error
    assert "different variables" in cli("bot", link, "--game", "pricing").error
    assert "no function 'bought'" in cli("bot", link, "--function", "shop.py:bought").error
    assert "No module named 'nowhere'" in cli("bot", link, "--function", "nowhere:sold").error
    assert "15 answers" in cli("bot", link, "--function", "shop.py:sold").out
    assert session.get()["recommendation"]["x"] == pytest.approx([11], abs=0.01)


def test_replay_saves_verifies_with_no_server_and_names_an_altered_round(cli, played, monkeypatch):
    assert cli("replay", played.id, "--json").json["rounds"] == 5
    assert "Saved" in cli("replay", played.id, "--save", "saved.jsonl").out
    assert Path("saved.jsonl").read_text() == played.replay()
    monkeypatch.setenv("FIRSTMOVER_URL", "not an address")
    assert "verified: 5 rounds" in cli("replay", "saved.jsonl").out
    records = played.records()
    next(r for r in records if r["type"] == "response" and r["round"] == 3)["y"] = [1.0]
    Path("altered.jsonl").write_text("\n".join(map(json.dumps, records)))
    result = cli("replay", "altered.jsonl")
    assert (result.status, result.out[:20]) == (1, "Mismatch in round 3,")


def test_restore_and_fork(cli, played):
    Path("saved.jsonl").write_text(played.replay())
    assert cli("restore", "saved.jsonl", "--json").json["responses"] == 15
    Path("changes.toml").write_text("[method]\nradius = 0.25\n")
    changes = ["--changes", "changes.toml", "--set", "method.step_size=0.1"]
    fork = cli("fork", played.id, "--round", 2, *changes, "--set", "maximize=price*sold", "--json")
    assert (fork.json["round"], fork.json["spec"]["maximize"]) == (2, "price*sold")
    assert (
        fork.json["spec"]["method"].items()
        >= (GRADIENT | {"radius": 0.25, "step_size": 0.1}).items()
    )


def test_export_then_import(cli, played, sqlite_server):
    printed = cli("export", played.id).out
    assert len(list(csv.DictReader(io.StringIO(printed)))) == 15
    assert cli("export", played.id, "responses", "--out", "out.csv", "--excel").out == ""
    fresh = Session.create(sqlite_server, method={})
    assert cli("import", fresh.id, "out.csv", "--json").json["imported"] == 15
    Path("more.csv").write_text("Cost;sold;week\n4,5;31;1\n")
    told = cli("import", fresh.id, "more.csv", "--column", "price=Cost").out
    assert all(words in told for words in ("Imported 1 row.", "week", "Recommendation"))
    assert "gradient" in cli("import", played.id, "out.csv").error
