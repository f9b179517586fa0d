"""Specs as forms, and numbers as the dashboard reads and writes them."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firstmover.game.spec import FollowerVariable, Spec, Variable
from firstmover.web.dashboard import typed, wording
from firstmover.web.dashboard.creating import spec_form
from firstmover_client import games
from tests.support.wire import Session, tickets
from tests.web.leader import Leader, at, session_at

EVERYTHING = tickets(
    leader=[{"name": "price", "start": 1.125, "scale": 1e-7, "max_move": 1e21}],
    maximize=None,
    minimize={"external": True},
    constants={"c": [[1, 2.5], [3, 4]]},
    constraints=["price <= 9", "price >= 1"],
    method={"kind": "gradient", "step_size": 0.1, "radius": 2, "basis": "simplex"},
    stop={"max_rounds": 3, "tolerance": 0.1},
    seed=2**64 - 1,
    study={"instructions": "    code [\n1, 2]\n", "words": {"send": "Senden"}, "language": "de"},
)
KINDS = tickets(
    leader=[
        {"name": "price", "start": 5, "lower": 1, "log": True},
        {"name": "dose", "start": 5, "lower": 1, "upper": 1e4, "log": False},
    ],
    follower=[
        {"name": "sold", "type": "yes_no"},
        {"name": "basic", "type": "yes_no", "choice": "plan"},
        {"name": "automatic", "type": "count", "upper": 5},
        {"name": "typed", "type": "count", "upper": 5, "input": "number"},
        {"name": "long", "type": "count", "upper": 20, "buttons": True},
    ],
    average="costs",
    study={"cant_say": True},
)


LIVE = tickets(
    method={"kind": "surrogate"},
    context=[{"name": "day", "categories": ["Mon, early", "Sat"]}, {"name": "heat", "lower": -5}],
    goal="earn",
    max_loss=20,
    drift=True,
    cost_label="profit",
    cost_unit="€",
)


@pytest.fixture
def leader(sqlite_server):
    with Leader(sqlite_server) as client:
        yield client


def form_of(document):
    return spec_form.to_form(Spec.model_validate(document)) | {"action": "create"}


@pytest.mark.parametrize(
    "document", [EVERYTHING, KINDS, LIVE, *(games.load(n).spec for n in games.NAMES)]
)
def test_the_form_loses_nothing_of_a_spec(document):
    read = typed.validate(Spec, *spec_form.to_document(form_of(document)))
    assert read == Spec.model_validate(document)


def test_a_change_of_kind_drops_what_the_form_then_hides():
    changes = {"follower[1].type": "", "follower[3].type": "yes_no"}
    spec = typed.validate(Spec, *spec_form.to_document(form_of(KINDS) | changes))
    assert spec.follower[1] == FollowerVariable(name="basic")
    assert spec.follower[3] == FollowerVariable(name="typed", type="yes_no")
    _, faults = spec_form.to_document(form_of(KINDS) | {"follower[0].type": "choice"})
    assert [*faults] == ["follower[0].choice"]


@given(st.floats(-1e50, 1e50))
def test_a_number_in_a_field_reads_back_exactly(value):
    assert typed.number(typed.show(value)) == value


def test_numbers_are_read_as_meant_and_never_guessed():
    assert [*map(typed.number, ["1,5", "1 500", "−2", "1.500"])] == [1.5, 1500, -2, 1.5]
    with pytest.raises(ValueError, match=r"could be 1500 or 1\.5"):
        typed.number("1,500")


def test_numbers_are_written_briefly_but_stay_distinct():
    written = map(wording.number, [-0.0, 999.99, 1234567.8, -0.00012346, 1e300])
    assert [*written] == ["0", "1,000", "1,234,568", "−0.0001235", "1e+300"]
    close = Variable(name="level", lower=1000000.12, upper=1000000.31)
    assert wording.setting(close, 1000000.25) == "1,000,000.25"
    assert wording.amount(Variable(name="price", unit="€"), -12.5) == "−€12.50"


@pytest.mark.parametrize(
    ("field", "text", "problem"),
    [
        ("leader[0].start", "five", "Must be a number"),
        ("leader[0].start", "99", "above upper"),
        ("follower[0].name", "price", "is already"),
        ("formula", "prise * sold", "did you mean"),
        ("formula", "", "Is required."),
        ("constraints", "price <= 9\nprice * price <= 4", "Number 2"),
        ("method.radius", "", "Is required"),
        ("stop.max_responses", "2", "Too low"),
        ("rest", "{'seed': 1}", "double quotation marks"),
        ("rest", '{"seed": -1}', "at least 0"),
        ("rest", '{"sede": 1}', "did you mean"),
        ("rest", '{"stop": {"max_rounds": 9}}', "a field of its own"),
    ],
)
def test_a_fault_stands_beside_its_field(leader, field, text, problem):
    reply = leader.submit("/dashboard/new", form_of(tickets()) | {field: text})
    assert reply.status_code == 422
    assert problem in reply.text.partition(f'id="{field}-fault">')[2].partition("</p>")[0]


def test_the_full_form_gives_all_its_faults_at_once_and_invents_none(leader):
    wrong = {
        "leader[0].start": "five",
        "leader[0].step": "-1",
        "follower[0].upper": "-3",
        "context[1].name": "price",
        "formula": "prise * sold",
        "constraints": "price <= \nprice >= 4\nprize <= 9",
        "stop.max_responses": "0",
    }
    page = leader.submit("/dashboard/new", form_of(LIVE) | {"follower[0].lower": "0"} | wrong).text
    faults = dict(re.findall(r'id="([^"]+)-fault">([^<]*)', page))
    assert faults.keys() == wrong.keys() - {"follower[0].upper"} | {"follower[0].lower"}
    assert re.findall(r"umber (\d):", faults["constraints"]) == ["1", "3"]


def test_a_form_sent_twice_makes_one_session_unless_it_was_edited(leader):
    form = form_of(tickets()) | {"attempt": "one"}
    places = [
        leader.submit("/dashboard/new", form | edit).headers["location"]
        for edit in ({}, {}, {"name": "edited"})
    ]
    assert places[0] == places[1] != places[2]


def test_a_spec_file_loads_into_the_editor(leader):
    toml = 'maximize = "p*q"\nleader = [{name = "p", start = 1}]\nfollower = [{name = "é"}]'
    files = {"file": ("spec.toml", toml.encode("utf-16"))}
    reply = leader.submit("/dashboard/new", {"action": "load", "spec": ""}, files=files)
    assert reply.is_success
    assert "&#34;name&#34;: &#34;é&#34;" in reply.text


@pytest.mark.parametrize("text", ["", "[1]", "{", '{"name": "\\ud800"}', '{"leader": 3}'])
def test_a_bad_spec_file_gets_the_editor_back(leader, text):
    files = {"file": ("spec.json", text.encode())}
    reply = leader.submit("/dashboard/new", {"action": "load", "spec": "typed"}, files=files)
    assert reply.status_code == 422
    assert 'class="fault"' in reply.text


def test_a_fork_takes_the_whole_form_including_what_was_removed(sqlite_server, leader):
    parent = Session.create(sqlite_server, constants={"c": 2}, study={"title": "Old"})
    parent.join().play()
    wanted = tickets(method={"kind": "surrogate"}, maximize=None, minimize="-price * sold")
    assert (
        "closed 5 rounds" in leader.submit(at(parent, "/fork"), form_of(wanted) | {"round": 6}).text
    )
    reply = leader.submit(at(parent, "/fork"), form_of(wanted) | {"round": 2})
    fork = session_at(sqlite_server, reply.headers["location"]).get()
    assert Spec.model_validate(fork["spec"]) == Spec.model_validate(wanted)
    assert (fork["round"], fork["responses"]) == (2, 6)
