"""What is computed holds no lock, and what is compiled is shared, bounded and freed."""

import gc
import sqlite3
import weakref
from contextlib import closing

import pytest

from firstmover.game import game
from firstmover.game.spec import Spec
from firstmover.methods import gradient
from firstmover.sessions import cache, games, lifecycle
from firstmover.sessions.history import fork, restore
from firstmover.sessions.loaded import compiled_game
from firstmover.sessions.people import enrolment
from firstmover.sessions.play import answers, claims, rounds
from firstmover.sessions.views import reports
from firstmover.store.admin.migrate import upgrade
from firstmover.store.records import Identity
from firstmover.store.store import Store
from tests.support.wire import demand, tickets


@pytest.fixture
def store(tmp_path):
    with closing(Store(str(tmp_path / "test.db"))) as opened:
        upgrade(opened)
        yield opened


def create(store, **changes):
    return lifecycle.create(store, Spec(**tickets(**changes)))


def cost_of(store, session_id):
    return weakref.ref(compiled_game(store, session_id).cost)


def play_a_round(store, session_id, respond=demand):
    token = enrolment.join(store, session_id, None, Identity()).token
    probes = claims.claim_after_method(store, session_id, token, 3).work.probes
    compiled_game(store, session_id)
    with store.write() as db:
        given = [answers.Answer(probe=probe.id, y=respond(probe.x)) for probe in probes]
        answers.respond(db, session_id, token, given, 0)


def test_nothing_is_compiled_planned_or_fitted_under_the_write_lock(store, monkeypatch):
    calls = []

    def watch(owner, name):
        original = getattr(owner, name)

        def watched(*arguments):
            with closing(sqlite3.connect(store.url.database, timeout=0)) as rival:
                try:
                    rival.execute("BEGIN IMMEDIATE")
                    calls.append((name, "free"))
                except sqlite3.OperationalError:
                    calls.append((name, "locked"))
            return original(*arguments)

        monkeypatch.setattr(owner, name, watched)

    watched = {games: ["Game"], gradient: ["probes", "close"], fork: ["copy_history"]}
    for owner, names in (watched | {restore: ["_reopen"]}).items():
        for name in names:
            watch(owner, name)

    session_id = create(store, maximize="price * log(sold)", stop={"max_rounds": 1})
    for step in (
        *[lambda: play_a_round(store, session_id, lambda x: [0])] * 3,
        lambda: lifecycle.tune(store, session_id, lifecycle.Tuning(radius=0.5)),
        lambda: lifecycle.resume(store, session_id),
        lambda: rounds.catch_up(store, session_id),
        lambda: lifecycle.extend(store, session_id, lifecycle.Extension(max_rounds=3)),
        lambda: play_a_round(store, session_id),
        lambda: rounds.catch_up(store, session_id),
        lambda: fork.fork(store, session_id, fork.Fork(round=1)),
        lambda: restore.restore(store, b"".join(reports.replay(store, session_id))),
    ):
        cache.forget(session_id)  # As in a process that has not met the session.
        step()
    row = reports.row_of(store, session_id)
    assert (row.round, row.pending) == (2, 3)
    assert {name for name, _ in calls} == {"Game", "probes", "close", "copy_history", "_reopen"}
    assert {state for _, state in calls} == {"free"}


def test_a_write_never_compiles(store):
    session_id = create(store)
    token = enrolment.join(store, session_id, None, Identity()).token
    cache.forget(session_id)
    with pytest.raises(games.NotCompiled), store.write() as db:
        (probe,) = claims.claim(db, session_id, token, 1).work.probes
        answers.respond(db, session_id, token, [answers.Answer(probe=probe.id, y=[1])], 0)


def test_a_cost_is_compiled_once_and_freed_with_its_last_session(store):
    session_id = create(store, maximize="(price - 2.125) * sold")
    cost = cost_of(store, session_id)
    lifecycle.tune(store, session_id, lifecycle.Tuning(step_size=0.01))
    lifecycle.extend(store, session_id, lifecycle.Extension(max_rounds=9))
    branch = fork.fork(store, session_id, fork.Fork(changes={"constraints": ["price <= 15"]}))
    assert cost_of(store, session_id)() is cost_of(store, branch)() is cost()
    lifecycle.delete(store, session_id)
    assert cost() is not None
    lifecycle.delete(store, branch)
    gc.collect()
    assert cost() is None


@pytest.mark.parametrize(
    "changes",
    [{"constants": {"c": 3}}, {"follower": [{"name": "left"}, {"name": "sold"}]}],
    ids=["constants", "names"],
)
def test_one_formula_with_another_meaning_is_another_cost(changes):
    both = [{"name": "sold"}, {"name": "left"}]
    spec = tickets(maximize="(price - c) * sold", constants={"c": 2}, follower=both)
    one, other = (game.Game(Spec(**each)) for each in (spec, spec | changes))
    assert one.cost.values([[5]], [[1, 2]]) != other.cost.values([[5]], [[1, 2]])


def test_the_games_that_are_kept_are_bounded_by_their_size(store, monkeypatch):
    follower = [{"name": f"y{k}"} for k in range(60)]
    large = {"follower": follower, "constants": {"R": [[1.5] * 60] * 60}}
    monkeypatch.setattr(games._cache, "limit", 4 * 2**20)
    small = [cost_of(store, create(store, maximize=f"{k}.25 * price * sold")) for k in range(8)]
    assert all(cost() for cost in small)
    formulas = [f"{k}.25 * price - y @ R @ y" for k in range(8)]
    costs = [cost_of(store, create(store, maximize=formula, **large)) for formula in formulas]
    gc.collect()
    kept = [cost().nbytes for cost in costs if cost()]
    assert costs[-1]() and len(kept) < 8 and sum(kept) <= 4 * 2**20
