"""What must hold after every fault."""

from collections import Counter
from typing import NamedTuple


class Ack(NamedTuple):
    follower: int
    slot: str
    y: list
    outcome: str


def assert_nothing_lost(session, acks):
    """`acks` is every acknowledgement. Each answer sent was sent again until it had one."""
    view, records = session.get(), session.records()
    assert [record["seq"] for record in records] == list(range(1, len(records) + 1))
    _assert_stored_once(view, [r for r in records if r["type"] == "response"], acks)
    _assert_closed_once(view, [r for r in records if r["type"].startswith("round_")])
    session.assert_verifies()


def _assert_stored_once(view, responses, acks):
    stored = {(r["follower"], r["slot"]): r for r in responses}
    assert len(stored) == len(responses), "an answer was stored twice"
    assert stored.keys() == {(ack.follower, ack.slot) for ack in acks}
    for ack in acks:
        response = stored[ack.follower, ack.slot]
        assert response["y"] == ack.y
        assert ack.outcome in ("duplicate", response["outcome"])
    first_times = Counter((ack.follower, ack.slot) for ack in acks if ack.outcome != "duplicate")
    assert set(first_times.values()) <= {1}, "an answer was taken as new twice"
    counted = [r["slot"] for r in responses if r["outcome"] == "accepted"]
    assert len(set(counted)) == len(counted) == view["responses"]


def _assert_closed_once(view, events):
    expected = [
        (kind, n) for n in range(view["round"]) for kind in ("round_opened", "round_closed")
    ]
    if view["pending"]:
        expected.append(("round_opened", view["round"]))
    else:
        assert view["status"] == "finished", view["reason"]
    assert [(event["type"], event["round"]) for event in events] == expected
