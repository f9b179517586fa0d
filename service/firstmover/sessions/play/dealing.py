"""Turning a round's probes into slots, and replacing the slots that fall through.

A task is the slots that one follower must answer together: usually one, but all the showings of a
probe under `settle`, and all the probes of a round under `whole_round`.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from firstmover.game.spec import Spec
from firstmover.sessions.draft import Draft
from firstmover.sessions.loaded import LoadedSession
from firstmover.sessions.people import tokens
from firstmover.store.columns import EPOCH
from firstmover.store.queries import slots
from firstmover.store.queries.slots import Slot
from firstmover.store.records import RoundOpened

SHUFFLE_STREAM = 2**31
"""Far from the random streams that methods use."""


def are_grouped(spec: Spec) -> bool:
    """Whether a task has several slots."""
    return spec.settle > 1 or spec.assignment == "whole_round"


def deal(spec: Spec, session_id: str, opened: RoundOpened) -> list[list[Slot]]:
    """The round's tasks, shuffled so that a follower cannot tell the centre."""
    rng = np.random.default_rng([spec.seed, opened.round, SHUFFLE_STREAM])
    order = rng.permutation(len(opened.probes)).tolist()
    tasks: list[list[Slot]] = []
    position = 0
    # Ids that share a prefix share an index page, so a commit costs no more as tables grow.
    prefix = tokens.new_id()[:-5]
    for replicate in range(spec.replicates):
        for role in spec.roles:
            whole = spec.assignment == "whole_round"
            # Each follower's own order keeps fatigue and anchoring from reading as a slope.
            groups = [rng.permutation(order).tolist()] if whole else [[probe] for probe in order]
            for group in groups:
                task = f"{prefix}{position:05x}"
                showings = [(probe, showing) for probe in group for showing in range(spec.settle)]
                tasks.append(
                    [
                        Slot(
                            id=f"{prefix}{position + offset:05x}",
                            session_id=session_id,
                            round=opened.round,
                            position=position + offset,
                            task=task,
                            probe=probe,
                            replicate=replicate,
                            role=role,
                            showing=showing,
                            x=opened.probes[probe],
                        )
                        for offset, (probe, showing) in enumerate(showings)
                    ]
                )
                position += len(showings)
    return tasks


def offer(session: LoadedSession, new: Sequence[Slot]) -> None:
    """Add slots to the open round, and wake those who wait for one."""
    slots.add(session.db, new)
    session.row.pending += sum(slot.state == "open" for slot in new)
    session.announce()


def withdraw(session: LoadedSession, old: Sequence[Slot]) -> None:
    """An answer that still comes for one of these is kept as late."""
    session.row.pending -= sum(slot.state == "open" for slot in old)
    slots.change(session.db, old, state="void")


def fits(session: Draft, answers: int) -> bool:
    """Whether the budget has room for this many answers beyond those already asked for."""
    limit = session.spec.stop.max_responses
    return limit is None or session.row.responses + session.row.pending + answers <= limit


def ask_again(session: LoadedSession, slot: Slot, attempt: int) -> None:
    """Replace a slot whose answer did not count. A follower answers each id only once."""
    again = replace(slot, id=tokens.new_id(), attempt=attempt)
    if not are_grouped(session.spec):
        again.holder, again.expires_at = None, EPOCH
    withdraw(session, [slot])
    offer(session, [again])


def restart(session: LoadedSession, current: Sequence[Slot]) -> None:
    """Offer a task afresh from its first slot, or drop it if the budget no longer covers it."""
    withdraw(session, current)
    if fits(session, len(current)):
        fresh: dict[str, Any] = {
            "task": tokens.new_id(),
            "state": "open",
            "holder": None,
            "expires_at": EPOCH,
        }
        offer(session, [replace(slot, id=tokens.new_id(), **fresh) for slot in current])
    elif session.row.round_complete:
        session.reconsider()
