"""From stored answers to what a method reads, in an order that does not depend on arrival."""

import json
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from firstmover.game.cost import Array
from firstmover.game.spec import Spec
from firstmover.methods.interface import Evidence
from firstmover.methods.registry import method_for
from firstmover.sessions.people import tokens
from firstmover.store.records import (
    LEADER,
    OFF_PLAN,
    Context,
    Observation,
    Parts,
    Response,
    RoundOpened,
)

IMPORTED = -1
"""Stands as the round of what was played before the session."""


class Reply(NamedTuple):
    """A whole y, from one answer of each role or from one observation."""

    x: list[float]
    y: Parts
    size: int
    followers: tuple[int, ...]
    seqs: list[int]
    context: Context
    round: int = IMPORTED
    turn: int = 0
    """Rises with the order of play within its round. Followers' answers are level."""
    probe: int = OFF_PLAN
    replicate: int = 0


def usable(
    responses: Iterable[Response], excluded: Collection[int], *, whole_sets_of: int | None = None
) -> list[Response]:
    """The answers that a method may read. `whole_sets_of` drops tasks with fewer probes done."""
    kept = [
        response
        for response in responses
        if response.outcome == "accepted" and response.final and response.follower not in excluded
    ]
    if whole_sets_of is None:
        return kept
    return [r for task in _by_task(kept).values() if len(task) == whole_sets_of for r in task]


def _by_task(responses: Iterable[Response]) -> dict[str, list[Response]]:
    tasks = defaultdict(list)
    for response in responses:
        tasks[response.task].append(response)
    return tasks


def assemble(spec: Spec, responses: Sequence[Response]) -> Iterator[Reply]:
    """Join the roles' parts. A probe gives as many replies as its scarcest role has answers."""
    if len(spec.roles) == 1 and method_for(spec).USES_HISTORY:
        # A told play is whole, and has its own place in the order.
        told = [response for response in responses if response.follower == LEADER]
        responses = [response for response in responses if response.follower != LEADER]
        yield from sorted(map(_told, told), key=lambda reply: reply.turn)
    # Ranking whole tasks keeps one follower's set of answers in the same place at every probe.
    tasks = sorted(
        _by_task(responses).values(),
        key=lambda task: (sorted((r.probe, _ordered(r.y), r.size) for r in task), task[0].follower),
    )
    parts: dict[tuple[int, int], dict[str, list[tuple[int, Response]]]] = defaultdict(dict)
    for rank, task in enumerate(tasks):
        for response in task:
            by_role = parts[response.round, response.probe]
            by_role.setdefault(response.role, []).append((rank, response))
    roles = spec.roles
    places = np.argsort([place for positions in roles.values() for place in positions]).tolist()
    for (index, probe), by_role in sorted(parts.items()):
        for ranked in zip(*(by_role.get(role, []) for role in roles), strict=False):
            ranks, answers = zip(*ranked, strict=True)
            y = [value for answer in answers for value in answer.y]
            yield Reply(
                x=answers[0].x,
                y=[y[place] for place in places] if len(roles) > 1 else y,
                size=_size_of(answers),
                followers=tuple(a.follower for a in answers if a.follower != LEADER),
                seqs=[answer.seq for answer in answers],
                context=answers[0].context,
                round=index,
                turn=_turn(answers[0]),
                probe=probe,
                replicate=ranks[0],
            )


def _told(r: Response) -> Reply:
    return Reply(r.x, r.y, r.size, (), [r.seq], r.context, r.round, _turn(r), r.probe)


def _turn(response: Response) -> int:
    return (response.asked or response.seq) if response.follower == LEADER else 0


def _ordered(y: Parts) -> list[float]:
    """A key for sorting. Missing parts come last, so the roles' whole answers are joined first."""
    return [math.inf if part is None else part for part in y]


def _size_of(answers: Sequence[Response]) -> int:
    """A joined reply is no surer than the smallest of the answers that it has."""
    return min((a.size for a in answers if any(part is not None for part in a.y)), default=1)


def observed(observations: Iterable[Observation], excluded: Collection[int]) -> list[Reply]:
    """The imported rows that a method may read."""
    return [
        Reply(
            row.x,
            row.y,
            row.size,
            () if row.follower is None else (row.follower,),
            [row.seq],
            row.context,
            IMPORTED if row.round is None else row.round,
            row.seq,
        )
        for row in observations
        if row.follower not in excluded
    ]


def as_evidence(spec: Spec, replies: Sequence[Reply], closing: RoundOpened | None) -> Evidence:
    """The replies as arrays, with NaN for a missing part. `closing` is the round being closed."""
    numbers: dict[tuple[int, ...], int] = {(): -1}
    who = [numbers.setdefault(reply.followers, len(numbers) - 1) for reply in replies]
    current = np.array([answers_plan(reply, closing) for reply in replies], bool)
    moments = np.array([reply.round * 2**31 + reply.turn for reply in replies], np.int64)
    ranks = np.array([reply.replicate for reply in replies], np.int64)
    replicate = np.full(len(replies), -1)
    replicate[current] = np.unique(ranks[current], return_inverse=True)[1]
    return Evidence(
        x=np.array([reply.x for reply in replies], float).reshape(-1, len(spec.leader)),
        y=np.array([reply.y for reply in replies], float).reshape(-1, len(spec.follower)),
        follower=np.array(who, np.int64),
        probe=np.where(current, np.array([reply.probe for reply in replies], np.int64), -1),
        replicate=replicate,
        size=np.array([reply.size for reply in replies], float),
        context=_encoded(spec, [reply.context for reply in replies]),
        order=np.unique(moments, return_inverse=True)[1].astype(float),
        imported=moments < 0,
    )


def answers_plan(answer: Reply | Response, opened: RoundOpened | None) -> bool:
    """Whether it is at one of the probes that this round opened with."""
    return (
        opened is not None
        and answer.round == opened.round
        and 0 <= answer.probe < len(opened.probes)
        and answer.x == opened.probes[answer.probe]
    )


def _encoded(spec: Spec, contexts: Sequence[Context]) -> Array:
    """(k, c). They were checked as they came, and bounds that narrowed since do not apply."""
    columns: list[Array] = [np.empty((len(contexts), 0))]
    for variable in spec.context:
        values = np.array([context[variable.name] for context in contexts])[:, None]
        columns.append(values.astype(str) == variable.categories if variable.categories else values)
    return np.hstack(columns)


def fingerprint(responses: Iterable[Response], opened: RoundOpened, read_to: int) -> str:
    """A digest of the counted responses that were new to a round. It is a stored format."""
    rows = sorted(
        (r.probe, r.role, r.follower, r.showing, r.final, r.x, _ordered(r.y), *_later_fields(r))
        for r in responses
        if opened.news_after < r.seq <= read_to and r.outcome == "accepted"
    )
    return tokens.digest(json.dumps(rows))


def _later_fields(response: Response) -> tuple[object, ...]:
    """Left out where they say nothing, as in format 1, which had none."""
    if response.context or response.asked:
        return response.size, json.dumps(response.context), response.asked or 0
    return (response.size,) if response.size > 1 else ()
