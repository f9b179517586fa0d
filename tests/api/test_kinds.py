"""Yes or no, choices, sizes and missing answers, from the wire to the method and back."""

import numpy as np
import pytest

from firstmover.game.spec import Spec
from firstmover.sessions.play import evidence
from firstmover.store.records import RECORD, Response
from tests.support.wire import GRADIENT, Session, body, demand, refusal

SURROGATE = {"kind": "surrogate"}
SHOP = {
    "follower": [
        *({"name": name, "type": "yes_no", "choice": "plan"} for name in ("basic", "pro")),
        {"name": "returns", "type": "yes_no"},
        {"name": "visits", "type": "count"},
    ],
    "maximize": "price * (basic + 2 * pro)",
}
REST = {"returns": 0, "visits": 2}
ROLES = {
    "follower": [{"name": "sold", "role": "town"}, {"name": "sent", "role": "web"}],
    "maximize": "(price - 2) * (sold + sent)",
}


def send(follower, y, probe=None, **fields):
    probe = probe or follower.claim()[0]
    return follower.post("/responses", responses=[{"probe": probe["id"], "y": y, **fields}])


def restored(session):
    reply = session.http.post("/v1/sessions/restore", content=session.replay())
    return Session(session.server, body(reply))


def read_by_a_method(session):
    spec = Spec(**session.created["spec"])
    records = map(RECORD.validate_json, session.replay().splitlines())
    answers = evidence.usable([r for r in records if isinstance(r, Response)], excluded=())
    return evidence.as_evidence(spec, list(evidence.assemble(spec, answers)), None)


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        ([False, True, True, 3], [0, 1, 1, 3]),
        ({"plan": "pro", "returns": True, "visits": 3}, [0, 1, 1, 3]),
        ({"plan": "Basic", **REST}, [1, 0, 0, 2]),
        ({"plan": "none", **REST}, [0, 0, 0, 2]),
        ({"pro": True, **REST}, [0, 1, 0, 2]),
        ({"plan": None, **REST}, [None, None, 0, 2]),
        ([1, 0, None, 2], [1, 0, None, 2]),
        (None, [None] * 4),
    ],
)
def test_each_form_of_y_is_stored_flat(sqlite_server, given, stored):
    session = Session.create(sqlite_server, **SHOP)
    follower = session.join()
    (probe,) = follower.claim()
    outcomes = [body(send(follower, y, probe))["results"][0]["outcome"] for y in (given, stored)]
    assert outcomes == ["accepted", "duplicate"]
    assert [record["y"] for record in session.records("response")] == [stored]


def test_an_option_named_none_is_that_option(sqlite_server):
    options = [{"name": name, "type": "yes_no", "choice": "milk"} for name in ("oat", "none")]
    session = Session.create(sqlite_server, follower=options, maximize="price * oat")
    body(send(session.join(), {"milk": "none"}))
    assert session.records("response")[0]["y"] == [0, 1]


@pytest.mark.parametrize(
    ("y", "size", "named"),
    [
        ([1, 1, 0, 2], 1, "both chosen"),
        ([0.5, 0, 0, 2], 1, "give its size"),
        ([0.6, 0.6, 0, 2], 10, "add up to"),
        ([1, None, 0, 2], 1, "only some options"),
        ([0, 0, 0, True], 1, "visits must be a number"),
        ([0, 0, 0, 2.5], 1, "whole number"),
        ({"plan": "prp", **REST}, 1, "did you mean 'pro'"),
        ({"plan": 1, **REST}, 1, "one of basic, pro"),
        ({"plan": "pro", "basic": 1, **REST}, 1, "both plan and"),
        ({"basic": False, **REST}, 1, "no value for 'pro'"),
        ({"basic": 0.5, **REST}, 10, "no value for 'pro'"),
        ({"plan": "pro", "returns": "yes", "visits": 1}, 1, "true or false"),
        *(([0, 0, 0, 2], size, "responses[0].size") for size in (0, 1.5, True, None, 10**10)),
    ],
)
def test_an_impossible_answer_is_refused(sqlite_server, y, size, named):
    follower = Session.create(sqlite_server, **SHOP).join()
    assert named in refusal(send(follower, y, size=size), 422)


def test_sizes_and_gaps_reach_the_method_the_rounds_a_restore_and_a_fork(server):
    session = Session.create(server, **SHOP)
    follower = session.join()
    probes = sorted(follower.claim(3), key=lambda probe: probe["x"])
    shares = [0.25, 0.5, 0.125, 1.5]
    body(send(follower, shares, probes[0], size=1200))
    assert "responses[0].size" in refusal(send(follower, shares, probes[0], size=12), 409)
    body(send(follower, None, probes[1]))
    expected = [([None] * 4, 1), (shares, 1200)]
    carried = Session(server, session.post("/forks")).records("observation")
    assert [(row["y"], row["size"]) for row in carried] == expected
    read = read_by_a_method(session)
    np.testing.assert_equal((read.y, read.size), ([[np.nan] * 4, shares], [1, 1200]))

    body(send(follower, [0, 1, 1, 1], probes[2]))
    for copy in (session, restored(session), Session(server, session.post("/forks"))):
        centre, _, lower = (probe["responses"][0] for probe in copy.rounds()[0]["probes"])
        assert [(answer["y"], answer["size"]) for answer in (centre, lower)] == expected
        copy.assert_verifies()
    altered = session.replay().replace('"size":1200', '"size":1201')
    assert "damaged" in refusal(server.http.post("/v1/sessions/restore", content=altered), 422)


@pytest.mark.parametrize("method", [GRADIENT, SURROGATE], ids=lambda m: m["kind"])
@pytest.mark.parametrize(
    "changes", [{}, {"settle": 2}, {"assignment": "whole_round", "replicates": 2}], ids=str
)
def test_a_follower_who_never_answers_spends_the_budget(sqlite_server, method, changes):
    session = Session.create(sqlite_server, method=method, stop={"max_responses": 12}, **changes)
    assert session.join().play(lambda x: None)["status"] == "finished"
    assert session.get()["responses"] == 12
    assert np.isnan(read_by_a_method(session).y).all()
    session.assert_verifies()


def test_the_gradient_method_steps_on_the_replicates_that_were_answered(sqlite_server):
    session = Session.create(sqlite_server, replicates=2)
    session.join().play(lambda x: None, most=3)
    session.join().play(most=3)
    assert session.rounds()[0]["gradient"] == pytest.approx([24])


def test_a_role_without_an_answer_leaves_only_its_own_part_missing(sqlite_server):
    session = Session.create(sqlite_server, replicates=2, **ROLES)
    town, web = session.join("town"), session.join("web")
    for y, size in [(None, 1)] * 3 + [([7], 5)] * 3:
        body(send(town, y, size=size))
        body(send(web, [1], size=9))
    read = read_by_a_method(session)
    np.testing.assert_equal((read.y, read.size), ([[7, 1], [np.nan, 1]] * 3, [5, 9] * 3))
    session.assert_verifies()


def test_the_surrogate_accepts_an_answer_at_which_the_formula_is_undefined(sqlite_server):
    session = Session.create(
        sqlite_server, method=SURROGATE, maximize="price * log(sold)", stop={"max_responses": 8}
    )
    last = session.join().play(lambda x: [0] if x[0] > 10 else demand(x))
    answers = session.records("response")
    assert {answer["outcome"] for answer in answers} == {"accepted"}
    assert [0] in [answer["y"] for answer in answers]
    assert (last["status"], len(answers)) == ("finished", 8)


def test_a_fork_at_a_round_leaves_out_what_was_imported_since(sqlite_server):
    session = Session.create(sqlite_server, method=SURROGATE, stop={"max_rounds": 2})
    follower = session.join()

    def imported(price):
        table = f"price,sold,follower\n{price},{demand([price])[0]},shop {price}\n"
        body(session.http.post(session.path + "/observations", content=table))

    for price in (3, 4):
        imported(price)
        follower.play(most=session.get()["pending"])
    imported(6)
    session.post("/followers/4/exclude")
    for index, prices in {0: [], 1: [3], 2: [3, 4], None: [3, 4, 6]}.items():
        fork = Session(sqlite_server, session.post("/forks", round=index))
        assert [row["x"][0] for row in fork.records("observation")] == prices
        assert len(fork.records("imported")) == len(prices)
        fork.assert_verifies()


def test_a_fork_declares_only_a_type_that_its_answers_have(sqlite_server):
    session = Session.create(sqlite_server)
    told = session.post("/tell", responses=[{"x": [7], "y": [y]} for y in (1, 0, 2)])
    seq, changes = told["results"][2]["seq"], {"follower": [{"name": "sold", "type": "yes_no"}]}
    detail = refusal(session.http.post(session.path + "/forks", json={"changes": changes}), 422)
    assert detail.startswith(f"changes.follower: does not fit the answer at seq {seq}, where sold")
    session.post("/forks", changes=changes, round=0)
    session.post("/corrections", corrections=[{"seq": seq, "y": [0]}])
    session.post("/forks", changes=changes)
