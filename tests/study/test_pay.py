"""Bonuses are exact, and nothing that happens later puts one wrong."""

from collections import Counter
from datetime import UTC, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firstmover.game.spec import Spec
from firstmover.game.study.bonus import Bonus, exact_sum
from firstmover.game.study.formulas import payoff_of
from firstmover.sessions.people.pay import earnings
from firstmover.store.queries.followers import Given
from tests.study.build import BONUS, as_follower, give, paid, restored, table, text_of
from tests.support.server import Server
from tests.support.wire import Session, body, refusal, tickets

WITH_CONSTANT = {"constants": {"k": 2}, "maximize": "(price - k) * sold", "method": {}}


@given(st.lists(st.tuples(st.integers(0, 99_999), st.integers(0, 999)), min_size=1, max_size=20))
def test_cents_are_those_of_decimal_arithmetic(pairs):
    bonus = Bonus(rate=0.05, currency="usd", cap=1e6)
    exact = sum(Decimal(wage) / 100 - 3 * Decimal(cost) / 10 for wage, cost in pairs) / 20
    expected = max(exact, Decimal(0)).quantize(Decimal("0.01"), ROUND_HALF_UP)
    assert bonus.amount(exact_sum(wage / 100 - 3 * (cost / 10) for wage, cost in pairs)) == expected


@pytest.mark.parametrize(
    ("changes", "payoff", "amount"),
    [
        ({"rate": 1}, 1.005, "1.01"),
        ({"rate": 1}, 100.005 - 100, "0.01"),
        ({"floor": 0.1}, -40, "0.10"),
        ({}, 1e300, "5.00"),
        ({}, float("nan"), "0.00"),
        ({"currency": "JPY", "rate": 1}, 2.5, "3"),
    ],
)
def test_an_amount_is_rounded_once_and_kept_within_its_limits(changes, payoff, amount):
    assert str(Bonus(**BONUS | changes).amount(exact_sum([payoff]))) == amount


def test_each_answer_is_as_likely_to_be_drawn():
    spec = Spec(**tickets(study={"payoff": "sold", "bonus": BONUS | {"pay": "random"}}))
    payoff, start, drawn = payoff_of(spec, ""), datetime(2026, 1, 1, tzinfo=UTC), Counter()
    for person in range(1_200):
        at = start + timedelta(microseconds=person)
        earned = earnings(spec, payoff, [Given(k, at, [5], [k]) for k in (1, 2, 3, 4)])
        assert earned.amount == Decimal(earned.drawn) / 100
        drawn[earned.drawn] += 1
    assert [drawn[k] for k in (1, 2, 3, 4)] == pytest.approx([300] * 4, abs=45)


def test_retries_late_answers_and_exclusions_leave_each_sum_right(server):
    session = paid(server, replicates=1)
    retries, slow, excluded = (session.join(participant=name) for name in "abc")
    shown = slow.claim(2)
    as_follower(slow, "DELETE", "/claims")
    (probe,) = retries.claim()
    assert [retries.answer(probe, [30.25]) for _ in range(2)] == ["accepted", "duplicate"]
    assert "once this follower is done" in refusal(as_follower(retries, "GET", "/bonus"), 409)
    give(retries, 20.25)
    give(excluded, 7, 8)
    assert {slow.answer(probe, [100]) for probe in shown} == {"late"}
    session.post(f"/followers/{excluded.id}/exclude")

    assert text_of(session, "/bonuses.csv") == "a,0.51\nb,2.00\nc,0.15\n"
    assert session.get("/payments")["total"] == "2.66"
    assert body(as_follower(retries, "GET", "/bonus"))["amount"] == "0.51"
    assert [row["amount"] for row in table(session, "payments")] == ["0.51", "2.00", "0.15"]
    assert [row["follower_payoff"] for row in table(session, "responses")][:2] == ["30.25", "20.25"]
    session.assert_verifies()


def test_a_restored_replay_pays_the_same_and_a_fork_pays_nobody_again(server):
    session = paid(server, {"bonus": BONUS | {"pay": "random"}})
    for number in range(5):
        give(session.join(participant=f"p{number}"), 10 + number, 20 + number)
    assert restored(session).get("/payments") == session.get("/payments")
    assert Session(server, session.post("/forks")).get("/payments")["payments"] == []


def test_corrections_and_a_restart_change_nobodys_pay(tmp_path):
    with Server(tmp_path) as server:
        session = paid(server, {"payoff": "k * sold", "constants": {"k": 2}}, **WITH_CONSTANT)
        give(session.join(participant="p"), 10, 20)
        first, second = (record["seq"] for record in session.records("response"))
        changes = [{"seq": first, "y": [99]}, {"seq": second, "retract": True}]
        session.post("/corrections", corrections=changes)
        body(server.http.patch(session.path, json={"constants": {"k": 5}}))
        server.kill()
        server.start()
        assert text_of(session, "/bonuses.csv") == "p,0.60\n"


def test_answers_past_the_quota_earn_nothing(sqlite_server):
    session = paid(sqlite_server, {"answers_per_follower": 1})
    person, other = session.join(participant="p"), session.join()
    (first,) = person.claim()
    as_follower(person, "DELETE", "/claims")
    other.claim()
    (second,) = person.claim()
    assert first["id"] != second["id"]
    person.answer(first, [10]), person.answer(second, [400])
    assert text_of(session, "/bonuses.csv") == "p,0.10\n"


def test_the_file_holds_only_what_is_due_to_a_plain_id(sqlite_server):
    session = paid(sqlite_server)
    for participant in ("good", "x,99\ngood", "=1+1", None, "revoked"):
        last = give(session.join(participant=participant), 10, 10)
    session.post(f"/followers/{last.id}/revoke")
    give(session.join(participant="nothing"), 0, 0)
    give(session.join(participant="halfway"), 30)
    assert text_of(session, "/bonuses.csv") == "good,0.20\n"
    assert text_of(session, "/bonuses.csv", unfinished=True) == "good,0.20\nhalfway,0.30\n"
    assert session.get("/payments")["total"] == "0.80"


def test_each_role_is_paid_by_its_own_formula(sqlite_server):
    follower = [{"name": "sold", "role": "buyer"}, {"name": "made", "role": "maker"}]
    block = {"payoff": {"buyer": "sold", "maker": "k * made"}, "constants": {"k": 3}}
    session = paid(sqlite_server, block, follower=follower)
    for role in ("buyer", "maker"):
        give(session.join(role, participant=role), 10, 10)
    assert text_of(session, "/bonuses.csv") == "buyer,0.20\nmaker,0.60\n"


def test_the_payoff_changes_nothing_that_the_method_does(sqlite_server):
    played = []
    for block in ({}, {"payoff": "-1000 * sold * price"}):
        session = Session.create(sqlite_server, study=block)
        session.join().play()
        played.append([closed["next_x"] for closed in session.rounds()])
        assert "study.bonus" in refusal(session.http.get(session.path + "/payments"), 409)
    assert played[0] == played[1]


def test_one_whose_quota_fits_no_further_set_is_still_owed_after_a_restore(server):
    session = paid(server, {"answers_per_follower": 4}, assignment="whole_round")
    assert not give(session.join(), 10, 20, 30).claim()
    payments = session.get("/payments")
    assert payments["total"] == "0.60"
    assert restored(session).get("/payments") == payments
    session.assert_verifies()
