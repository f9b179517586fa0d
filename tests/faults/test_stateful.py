"""Any order of claiming, expiring, answering, retrying, pausing, excluding and restarting."""

import pytest
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from tests.faults.crowd import expire_leases, send
from tests.faults.invariants import assert_nothing_lost
from tests.support.forked import ForkedServer
from tests.support.wire import Session, body, refusal

ROLES = {
    "follower": [{"name": "a", "role": "a"}, {"name": "b", "role": "b"}],
    "maximize": "(price - 2) * (a + b) / 2",
}
VARIANTS = {
    "replicates": {"replicates": 2, "distinct_followers": True},
    "settle": {"settle": 2},
    "whole_round": {"assignment": "whole_round", "replicates": 2},
    "roles": ROLES,
    "everything": ROLES | {"settle": 2, "assignment": "whole_round"},
}
BUDGET = 40
FOLLOWERS = 4

anyone = st.integers(0, FOLLOWERS - 1)
any_item = st.integers(0, 1_000)


class Study(RuleBasedStateMachine):
    """The model is what followers were told: who holds what, and what was acknowledged."""

    def __init__(self, server, variant):
        super().__init__()
        self.server = server
        self.session = Session.create(server, **variant, stop={"max_responses": BUDGET})
        self.roles = list(self.session.created["roles"]) or [None]
        self.followers = [self.join(number) for number in range(FOLLOWERS)]
        self.holders = {}
        self.unanswered = []
        self.acks = []
        self.excluded = set()
        self.paused = self.restarted = False

    def join(self, number):
        return self.session.join(self.roles[number % len(self.roles)])

    @initialize()
    def begin(self):
        for number in range(FOLLOWERS):
            self.claim(number, 2)

    @rule(who=anyone, count=st.integers(1, 4))
    def claim(self, who, count):
        follower = self.followers[who]
        probes = follower.claim(count)
        assert len(probes) <= (0 if self.paused or follower in self.excluded else count)
        for probe in probes:
            assert self.holders.setdefault(probe["id"], follower) is follower
            assert (follower.id, probe["id"]) not in {(a.follower, a.slot) for a in self.acks}
            if (follower, probe["id"]) not in {(f, p["id"]) for f, p in self.unanswered}:
                self.unanswered.append((follower, probe))

    @rule()
    def expire(self):
        expire_leases(self.server.database, self.session.id)
        self.holders.clear()

    @precondition(lambda self: self.unanswered)
    @rule(item=any_item, most=st.integers(1, 4), noise=st.floats(0, 1), again=st.booleans())
    def respond(self, item, most, noise, again):
        follower = self.unanswered[item % len(self.unanswered)][0]
        batch = [pair for pair in reversed(self.unanswered) if pair[0] is follower][:most]
        self.unanswered = [pair for pair in self.unanswered if pair not in batch]
        probes = [probe for _, probe in batch]
        acks = send(follower, probes, [[40 - 2 * probe["x"][0] + noise] for probe in probes])
        possible = {"late"} if follower in self.excluded else {"accepted", "late"}
        assert {ack.outcome for ack in acks} <= possible
        self.acks += acks
        if again:
            self.claim(self.followers.index(follower), most)

    @precondition(lambda self: self.acks)
    @rule(item=any_item)
    def retry(self, item):
        ack = self.acks[item % len(self.acks)]
        follower, probe = self.followers[ack.follower - 1], {"id": ack.slot}
        assert follower.answer(probe, ack.y) == "duplicate"
        assert "never rewritten" in refusal(follower.send(probe, [ack.y[0] + 1]), 409)

    @rule()
    def pause_or_resume(self):
        reply = self.server.http.post(self.session.path + ("/resume" if self.paused else "/pause"))
        if reply.status_code == 409:
            assert self.session.get()["status"] == "finished"
        else:
            self.paused = body(reply)["status"] == "paused"

    @rule(who=anyone)
    def exclude_or_include(self, who):
        follower = self.followers[who]
        change = "include" if follower in self.excluded else "exclude"
        self.session.post(f"/followers/{follower.id}/{change}")
        self.excluded ^= {follower}

    @precondition(lambda self: self.acks and not self.restarted)
    @rule()
    def restart(self):
        before = self.session.replay()
        self.server.kill()
        self.server.start()
        self.restarted = True
        assert self.session.replay() == before

    @invariant()
    def the_count_is_what_was_acknowledged(self):
        accepted = sum(ack.outcome == "accepted" for ack in self.acks)
        assert self.session.get()["responses"] == accepted <= BUDGET

    def teardown(self):
        """However it was left, newcomers can play the session to its end."""
        if self.paused:
            self.pause_or_resume()
        self.expire()
        newcomers = [self.join(number) for number in range(FOLLOWERS)]
        while self.session.get()["status"] == "running":
            offers = [(follower, follower.claim(BUDGET)) for follower in newcomers]
            for follower, probes in offers:
                self.acks += send(follower, probes) if probes else []
            stuck = not any(probes for _, probes in offers)
            assert not stuck or self.session.get()["status"] == "finished"
        assert_nothing_lost(self.session, self.acks)


@pytest.mark.parametrize("variant", VARIANTS)
def test_no_order_of_events_loses_an_answer_or_stalls_a_session(tmp_path, database, variant):
    limits = settings(max_examples=3, stateful_step_count=40, suppress_health_check=[*HealthCheck])
    with ForkedServer(tmp_path, database) as server:
        run_state_machine_as_test(lambda: Study(server, VARIANTS[variant]), settings=limits)
