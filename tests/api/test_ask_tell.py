"""A leader who plays: ask, tell, predictions and context."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.server import Server
from tests.support.wire import GRADIENT, Session, body, demand, refusal, tickets

SURROGATE = {"kind": "surrogate"}
WEATHER = [{"name": "heat", "lower": 0, "upper": 40}, {"name": "day", "categories": ["Mon", "Sat"]}]
HOT = {"heat": 30.0, "day": "Sat"}

each_method = pytest.mark.parametrize("method", [GRADIENT, SURROGATE], ids=lambda m: m["kind"])


def create(server, method=SURROGATE, budget=12, **changes):
    return Session.create(server, method=method, stop={"max_responses": budget}, **changes)


def ask(session, count=1, **context):
    return session.post("/ask", count=count, context=context)["probes"]


def tell(session, probe=None, **fields):
    result = {"probe": probe["id"], "y": demand(probe["x"])} if probe else {}
    return session.post("/tell", responses=[result | fields])["results"][0]


def refused(session, path, status, **fields):
    return refusal(session.http.post(session.path + path, json=fields), status)


def exported(session):
    text = session.http.get(session.path + "/exports/responses.csv").text
    return list(csv.DictReader(io.StringIO(text)))


@each_method
def test_ask_and_tell_plays_a_whole_session(sqlite_server, method):
    session = create(sqlite_server, method)
    while probes := ask(session):
        assert tell(session, probes[0])["outcome"] == "accepted"
    view = session.get()
    assert (view["status"], view["responses"]) == ("finished", 12)
    assert view["recommendation"]["x"][0] == pytest.approx(11, abs=0.5)
    assert sum(len(p["responses"]) for r in session.rounds() for p in r["probes"]) == 12
    assert tell(session, x=[9], y=[22])["outcome"] == "late"
    session.assert_verifies()

    (predicted,) = session.post("/predictions", points=[{"x": {"price": 10}}])["predictions"]
    assert predicted["y"][0] == pytest.approx(20, abs=0.5)
    assert predicted["y_interval"][0][0] <= predicted["y"][0] <= predicted["y_interval"][0][1]
    assert predicted["cost_interval"][0] <= predicted["cost"] <= predicted["cost_interval"][1]
    assert predicted["cost"] == pytest.approx(160, abs=4)


@each_method
def test_results_may_come_late_out_of_order_or_never(sqlite_server, method):
    session = create(sqlite_server, method)
    lost, late = ask(session, 2)
    while session.get()["round"] < 2:
        for probe in reversed(ask(session, 2)):
            tell(session, probe)
    assert session.get("/asks")["probes"] == [late, lost]
    assert tell(session, late)["outcome"] == "accepted"
    assert session.get("/asks")["probes"] == [lost]
    while probes := ask(session, 3):
        tell(session, probes[-1])
    assert session.get()["status"] == "finished"
    assert session.get()["responses"] <= 12
    session.assert_verifies()


def test_retries_change_nothing(server):
    session = create(server)

    def twice(path, key, **fields):
        def send(_):
            headers = {"Idempotency-Key": key}
            return body(server.http.post(session.path + path, json=fields, headers=headers))

        with ThreadPoolExecutor(4) as pool:
            first, *others = pool.map(send, range(4))
        assert others == [first] * 3
        return first

    (probe,) = twice("/ask", "a")["probes"]
    twice("/tell", "b", responses=[{"x": [7], "y": [26]}])
    assert (len(session.records("asked")), session.get()["responses"]) == (1, 1)
    reused = server.http.post(
        session.path + "/ask", json={"count": 2}, headers={"Idempotency-Key": "a"}
    )
    assert "Idempotency-Key" in refusal(reused, 422)

    first, again = tell(session, probe), tell(session, probe)
    assert (again["outcome"], again["seq"]) == ("duplicate", first["seq"])
    other = [{"probe": probe["id"], "y": [1]}]
    assert "correction" in refused(session, "/tell", 409, responses=other)
    assert session.get()["responses"] == 2


def test_a_gradient_session_says_when_a_play_is_not_its_probe(sqlite_server):
    session = create(sqlite_server, GRADIENT)
    centre, up, down = ask(session, 5)
    assert "steps only on" in tell(session, centre, x=[5.5], y=[29])["note"]
    assert tell(session, up)["note"] is None
    assert tell(session, x=down["x"], y=demand(down["x"]))["note"] is None
    (again,) = ask(session)
    assert again["x"] == centre["x"]
    tell(session, again)
    (played,) = session.rounds()
    assert played["gradient"] == pytest.approx([24])
    assert [probe["x"] for probe in played["probes"]] == [[5], [6], [4], [5.5]]
    session.assert_verifies()


def test_context_is_stored_exported_restored_and_forked(sqlite_server):
    session = create(sqlite_server, context=WEATHER, goal="earn", budget=50)
    table = "price,sold,heat,day\n4,31,10,mon\n15,12,35,Sat\n"
    body(sqlite_server.http.post(session.path + "/observations", content=table))
    first, second, waiting = ask(session, 3, heat=30, day="sat")
    assert first["context"] == HOT
    tell(session, second, context={"heat": 28})
    tell(session, first, x={"price": 6.5}, y={"sold": 27}, size=3)
    tell(session, x=[8], y=[24], context={"heat": 5, "day": "Mon"})
    rows = [(row["source"], row["heat"], row["day"], row["size"]) for row in exported(session)]
    assert rows == [
        ("imported", "10.0", "Mon", "1"),
        ("imported", "35.0", "Sat", "1"),
        ("told", "28.0", "Sat", "1"),
        ("told", "30.0", "Sat", "3"),
        ("told", "5.0", "Mon", "1"),
    ]
    assert session.post("/recommendation", context=HOT)["context"] == HOT
    session.assert_verifies()

    restored = body(sqlite_server.http.post("/v1/sessions/restore", content=session.replay()))
    for copy in Session(sqlite_server, restored), Session(sqlite_server, session.post("/forks")):
        assert tell(copy, waiting)["outcome"] == "accepted"
        tell(copy, ask(copy, **HOT)[0])
        assert len(exported(copy)) == 7
        copy.assert_verifies()


def test_a_followers_claim_carries_a_context(server):
    session = create(server, context=WEATHER, replicates=2)
    hot, cold = session.join(), session.join()
    assert refusal(hot.post("/claims"), 422).startswith("context.heat")
    (probe,) = body(hot.post("/claims", context=HOT))["probes"]
    (other,) = body(cold.post("/claims", context={"heat": 2, "day": "Mon"}))["probes"]
    assert (probe["context"], other["context"]["heat"]) == (HOT, 2)
    work = {"probes": [probe]}
    while work["probes"]:
        answers = [{"probe": p["id"], "y": demand(p["x"])} for p in work["probes"]]
        work = body(hot.post("/responses", responses=answers, next=64))
    assert (work["status"], work["answers"]) == ("finished", 12)
    assert all(record["context"] == HOT for record in session.records("response"))
    session.assert_verifies()


def test_open_asks_outlive_the_server(tmp_path):
    with Server(tmp_path) as server:
        session = create(server, goal="earn")
        first, second = ask(session, 2)
        tell(session, first)
    with Server(tmp_path) as server:
        session = Session(server, session.created)
        assert session.get("/asks")["probes"] == [second]
        assert tell(session, second)["outcome"] == "accepted"
        assert len(ask(session)) == 1
        session.assert_verifies()


@pytest.mark.parametrize(
    ("result", "field"),
    [
        ({"y": [1]}, "x"),
        ({"probe": "0" * 20, "y": [1]}, "probe"),
        ({"probe": "f" * 20, "y": [1]}, "probe"),
        ({"probe": "today's", "y": [1]}, "probe"),
        ({"x": [1, 2], "y": [1]}, "x"),
        ({"x": {"prize": 1}, "y": [1]}, "x"),
        ({"x": [1e300], "y": [1]}, "x"),
        ({"x": [5], "y": [-1]}, "y"),
        ({"x": [5], "y": [1], "context": {"heat": 1}}, "context"),
    ],
)
def test_a_bad_result_stores_none_of_its_batch(sqlite_server, result, field):
    session = create(sqlite_server)
    detail = refused(session, "/tell", 422, responses=[{"x": [5], "y": [30]}, result])
    assert detail.startswith(f"responses[1].{field}")
    assert session.get()["responses"] == 0


def test_what_cannot_be_answered_says_why(sqlite_server):
    session = create(sqlite_server)
    assert "nothing to predict" in refused(session, "/predictions", 409, points=[{"x": [5]}])
    session.post("/pause")
    assert session.post("/ask") == {
        "status": "paused",
        "reason": "paused by the leader",
        "probes": [],
    }
    assert "settle" in refused(Session.create(sqlite_server, tickets(settle=2)), "/ask", 409)


def test_a_late_play_moves_nothing_and_says_so_when_it_is_told_again(sqlite_server):
    session = create(sqlite_server)
    (probe,) = ask(session)
    session.post("/finish")
    assert tell(session, probe)["outcome"] == "late"
    restored = body(session.http.post("/v1/sessions/restore", content=session.replay()))
    assert restored["seq"] == session.get()["seq"]

    session.post("/extend", max_responses=20)
    again = tell(session, probe)
    assert again["outcome"] == "duplicate"
    assert "late and is not used" in again["note"]
    changed = [{"probe": probe["id"], "y": [1]}]
    assert "with no probe" in refused(session, "/tell", 409, responses=changed)
    assert tell(session, x=probe["x"], y=[1])["outcome"] == "accepted"
