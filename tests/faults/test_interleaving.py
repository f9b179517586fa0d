"""Everything that can happen to a flexible round, in random orders and during its fits.

The model is replaced by a checksum of all that it is given. So a fit takes no time, and verify
fails on the least difference between what a fit read and what the history says that it read.
"""

import hashlib
from contextlib import closing, suppress
from functools import partial
from itertools import cycle

import numpy as np
import pytest

from firstmover.methods import surrogate
from firstmover.methods.interface import Assessment, Outcome, Recommendation
from firstmover.sessions import lifecycle
from firstmover.sessions.errors import Conflict
from firstmover.sessions.history import fork, restore, verify
from firstmover.sessions.leading import amendments, asks, corrections, tells
from firstmover.sessions.loaded import compiled_game, editing
from firstmover.sessions.people import enrolment
from firstmover.sessions.play import answers, claims, rounds, spares
from firstmover.sessions.play.leasing import Terms
from firstmover.sessions.views import reports
from firstmover.store.admin import migrate
from firstmover.store.records import Identity
from firstmover.store.store import Store
from tests.support.wire import tickets

BUDGET = 60
ROLES = [{"name": "sold", "role": "buyer"}, {"name": "rival", "role": "seller"}]
DESIGNS = {
    "plain": {},
    "context": {"context": [{"name": "day", "categories": ["Mon", "Sat"]}], "replicates": 2},
    "distinct": {"replicates": 2, "distinct_followers": True},
    "roles": {"follower": ROLES},
    "settle": {"settle": 2},
    "whole_round": {"assignment": "whole_round", "replicates": 2},
}


def checksum(situation, *arrays):
    parts = [situation.index, situation.probes_left, situation.in_flight, *arrays]
    text = repr([np.asarray(part).tolist() for part in parts])
    return int(hashlib.sha256(text.encode()).hexdigest()[:6], 16) / 16**6


class Checksum:
    nbytes = 0

    def __init__(self, game, situation, evidence):
        self.x = np.array([3 + 5 * checksum(situation, *vars(evidence).values())])

    def propose(self, context, count, in_flight, rng):
        return rng.uniform(3, 8, (count, 1))

    @classmethod
    def assess(cls, *given):
        return Assessment(Recommendation(x=cls(*given).x.tolist()))

    @classmethod
    def close(cls, game, situation, probes, evidence):
        given = game, situation, evidence
        return Outcome(cls.assess(*given), cls(*given).x, {})

    @staticmethod
    def probes(game, situation):
        others = 3 + checksum(situation) + np.arange(2.0)[:, None]
        return np.vstack([situation.x, others])[: situation.probes_left]


@pytest.fixture
def store(database, monkeypatch):
    for name in ("assess", "close", "probes"):
        monkeypatch.setattr(surrogate, name, getattr(Checksum, name))
    monkeypatch.setattr(surrogate, "advisor", Checksum)
    with closing(Store(database)) as opened:
        migrate.upgrade(opened)
        yield opened


class World:
    def __init__(self, store, session_id, seed):
        self.store, self.id, self.rng = store, session_id, np.random.default_rng(seed)
        self.spec = compiled_game(store, session_id).spec
        roles = [*self.spec.roles] * 3 * (3 - len(self.spec.roles))
        self.people = [
            enrolment.join(store, session_id, None, Identity(), r or None) for r in roles
        ]
        self.held, self.asked, self.run = [], [], None

    def pick(self, items):
        return items[self.rng.integers(len(items))]

    def context(self):
        return {"day": self.pick(["Mon", "Sat"])} if self.spec.context else {}

    def claim(self, person=None):
        token, terms = (person or self.pick(self.people)).token, Terms(self.context())
        with self.store.write() as db:
            offer = claims.claim(db, self.id, token, self.pick([1, 1, 5]), terms)
        if offer.spares_wanted:
            more = spares.for_follower(self.store, self.id, offer.context, offer.spares_wanted)
            with self.store.write() as db:
                offer = claims.claim(db, self.id, token, 1, terms._replace(spares=more))
        self.held += [(token, p.id) for p in offer.work.probes if (token, p.id) not in self.held]

    def answer(self):
        if self.held:
            token = self.pick(self.held)[0]
            first = next(pair for pair in self.held if pair[0] == token)
            self.held.remove(first)
            with self.store.write() as db:
                given = answers.Answer(probe=first[1], y=[self.rng.uniform()])
                answers.respond(db, self.id, token, [given], 0)

    def leave(self):
        claims.release(self.store, self.id, self.pick(self.people).token)

    def fit(self):
        """Begin a fit, or store the one that was begun some steps ago."""
        run, self.run = self.run, None if self.run else rounds.run_method(self.store, self.id)
        if run:
            with editing(self.store, self.id) as session:
                rounds.store_run(session, run)

    def ask(self):
        with suppress(Conflict):
            request = asks.Ask(context=self.context())
            self.asked += asks.ask(self.store, self.id, request, None).probes

    def tell(self):
        if self.asked:
            probe = self.asked.pop(self.rng.integers(len(self.asked)))
            result = tells.Result(
                probe=probe.id, x=self.pick([None, [4.0]]), y=[self.rng.uniform()]
            )
            tells.tell(self.store, self.id, tells.Tell(responses=[result]), None)

    def correct(self):
        if stored := corrections.response_page(self.store, self.id, None, 10).responses:
            change = {"seq": self.pick(stored).seq, "y": [2], "retract": self.pick([True, False])}
            with suppress(Conflict):
                batch = corrections.CorrectionBatch(corrections=[change])
                corrections.correct(self.store, self.id, batch)

    def steer(self):
        if self.rng.random() < 0.5:
            bounds = [{"name": "price", "upper": self.rng.uniform(10, 19)}]
            amendments.amend(self.store, self.id, amendments.Changes(leader=bounds))
        else:
            person = self.pick(self.people).id
            enrolment.change_follower(self.store, self.id, person, "excluded")
            enrolment.change_follower(self.store, self.id, person, "included")

    def live(self, steps):
        often = [self.claim, self.answer] * 5 + [self.fit] * 3 + [self.ask, self.tell]
        for _ in range(steps):
            self.pick([*often, *often, self.leave, self.correct, self.steer])()

    def finish(self):
        """Those who hold a probe have gone, and all who are left answer at once."""
        for person in self.people:
            claims.release(self.store, self.id, person.token)
        self.held = []
        for person in self.people * 2 * BUDGET:
            rounds.catch_up(self.store, self.id)
            row = reports.row_of(self.store, self.id)
            if row.ended and not row.due:
                break
            self.claim(person)
            while self.held:
                self.answer()
        assert (row.status, row.due) == ("finished", False), row
        assert BUDGET - 3 * self.spec.answers_per_probe < row.responses <= BUDGET
        history = partial(reports.records, self.store, self.id)
        verdict = verify.verify(history)
        assert (verdict.mismatch, verdict.rounds) == (None, row.round)
        last_read = max(getattr(r, "read_to", 0) for r in history() if hasattr(r, "flagged"))
        assert all(r.seq <= last_read for r in history() if getattr(r, "outcome", 0) == "accepted")


@pytest.mark.parametrize(
    ("engine", "design"), list(zip(cycle(["postgresql", "sqlite"]), DESIGNS)), indirect=["engine"]
)
def test_any_order_of_events_keeps_the_budget_finishes_and_verifies(store, design):
    settings = {"method": {"kind": "surrogate"}, "stop": {"max_responses": BUDGET}}
    spec = lifecycle.read_spec(tickets(**settings, **DESIGNS[design]))
    world = World(store, lifecycle.create(store, spec), seed=0)
    world.live(130)
    copies = [
        restore.restore(store, b"".join(reports.replay(store, world.id))),
        fork.fork(store, world.id, fork.Fork()),
    ]
    for each in [world, *(World(store, copy, seed=1) for copy in copies)]:
        each.live(30)
        each.finish()
