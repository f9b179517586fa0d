"""Turning a round's probes into slots, and replacing the slots that fall through.

A task is the slots that one follower must answer together: usually one, but all the showings of a
probe under `settle`, and all the probes of a round under `whole_round`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from firstmover.game.spec import Spec
from firstmover.sessions.draft import Draft
from firstmover.sessions.loaded import LoadedSession
from firstmover.sessions.people import tokens
from firstmover.store.columns import EPOCH
from firstmover.store.queries import history, slots
from firstmover.store.queries.slots import Slot
from firstmover.store.records import Context, Points, Response, RoundOpened

SHUFFLE_STREAM = 2**31
"""Far from the random streams that methods use."""


def are_grouped(spec: Spec) -> bool:
    """Whether a task has several slots."""
    return spec.settle > 1 or spec.assignment == "whole_round"


def task_size(session: LoadedSession) -> int:
    """The answers in one task of the open round."""
    spec, row = session.spec, session.row
    whole = spec.assignment == "whole_round" and history.opening(session.db, row.id, row.round)
    return spec.settle * (len(whole.probes) if whole else 1)


def deal(spec: Spec, session_id: str, opened: RoundOpened) -> list[list[Slot]]:
    """The tasks that a round opens with. Where x waits for a context, there are none."""
    if spec.context:
        return []
    return _tasks(spec, session_id, opened.round, dict(enumerate(opened.probes)), {}, 0)


def deal_more(session: LoadedSession, points: Points, context: Context) -> None:
    """Add probes to a flexible round, with all their replicates and roles."""
    db, row = session.db, session.row
    position, first = slots.next_place(db, row.id, row.round)
    tasks = _tasks(
        session.spec, row.id, row.round, dict(enumerate(points, first)), context, position
    )
    slots.add(db, [slot for task in tasks for slot in task])
    if len(tasks) > 1:
        session.announce()


def _tasks(
    spec: Spec,
    session_id: str,
    index: int,
    probes: dict[int, list[float]],
    context: Context,
    position: int,
) -> list[list[Slot]]:
    """Shuffled, so that a follower cannot tell the centre."""
    rng = np.random.default_rng([spec.seed, index, SHUFFLE_STREAM + position])
    order = rng.permutation(list(probes)).tolist()
    tasks: list[list[Slot]] = []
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
                            round=index,
                            position=position + offset,
                            task=task,
                            probe=probe,
                            replicate=replicate,
                            role=role,
                            showing=showing,
                            x=probes[probe],
                            context=context,
                        )
                        for offset, (probe, showing) in enumerate(showings)
                    ]
                )
                position += len(showings)
    return tasks


def offer(session: LoadedSession, new: Sequence[Slot]) -> None:
    """Add open slots, and wake those who wait for one."""
    slots.add(session.db, new)
    session.announce()


def withdraw(session: LoadedSession, old: Sequence[Slot]) -> None:
    """An answer that still comes for one of these is kept as late."""
    slots.change(session.db, old, state="void")


def progress(session: Draft, answered: Iterable[Slot | Response]) -> int:
    """How far these answers bring a round on. A flexible one counts a reply once it has settled."""
    settle = session.spec.settle
    if session.flexible:
        return settle * sum(answer.showing == settle - 1 for answer in answered)
    return len(list(answered))


def fits(session: Draft, answers: int) -> bool:
    """Whether the budget has room for this many answers beyond those that a round relies on."""
    return answers + (0 if session.flexible else session.row.pending) <= session.budget_left


def ask_again(session: LoadedSession, slot: Slot, attempt: int) -> None:
    """Replace a slot whose answer did not count. A follower answers each id only once."""
    again = replace(slot, id=tokens.new_id(), attempt=attempt)
    if not are_grouped(session.spec):
        again.holder, again.expires_at = None, EPOCH
    withdraw(session, [slot])
    offer(session, [again])


def restart(session: LoadedSession, current: Sequence[Slot]) -> None:
    """Offer a task afresh from its first slot, or drop it if the budget no longer covers it."""
    row, filled = session.row, [slot for slot in current if slot.state == "filled"]
    unanswered = len(current) - len(filled)
    withdraw(session, current)
    if fits(session, len(current) if session.flexible else len(filled)):
        fresh: dict[str, Any] = {
            "task": tokens.new_id(),
            "state": "open",
            "holder": None,
            "expires_at": EPOCH,
        }
        offer(session, [replace(slot, id=tokens.new_id(), **fresh) for slot in current])
        # A flexible round that has enough answers goes on closing.
        if current[0].round == row.round and (row.pending or not session.flexible):
            row.pending += progress(session, filled)
    elif not session.flexible:
        session.need_fewer(unanswered)
