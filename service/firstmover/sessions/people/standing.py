"""Where a follower stands in the study: how their part ended, and what is odd about it."""

import hashlib
from collections.abc import Sequence

from firstmover.game.spec import Spec
from firstmover.game.study import Study
from firstmover.sessions.people import steps
from firstmover.sessions.people.documents import Flag, Outcome, Stage
from firstmover.sessions.views.documents import Completion
from firstmover.store.queries.followers import VARIED, FollowerRow
from firstmover.store.records import Response

ANSWERS_FOR_SPEED = 2
ANSWERS_FOR_HABIT = 4


def outcome(follower: FollowerRow) -> Outcome:
    """How the part of a follower who is done has ended."""
    took_part = follower.joined_in_time or follower.answers > 0
    return follower.dismissal or ("finished" if took_part else "too_late")


def completion(study: Study, ending: Outcome) -> Completion | None:
    """The code and the address for this outcome, if the study has either."""
    code, url = {
        "finished": (study.completion_code, study.completion_url),
        "screened_out": (study.screened_out_code, study.screened_out_url),
        "too_late": (study.too_late_code, study.too_late_url),
    }.get(ending, (None, None))
    return Completion(code=code, url=url) if code or url else None


def has_played(spec: Spec, follower: FollowerRow, *, ended: bool) -> bool:
    """Whether the game has no more questions for them, in a session that has `ended` or not."""
    quota = spec.study.answers_per_follower
    is_spent = quota is not None and quota - follower.answers < spec.settle
    return ended or is_spent or follower.is_out


def stage(spec: Spec, follower: FollowerRow, *, ended: bool) -> Stage:
    """How far the follower has come, as the leader sees it."""
    if follower.revoked:
        return "revoked"
    played = has_played(spec, follower, ended=ended)
    if follower.dismissal or (played and not steps.due(spec, follower, has_played=True)):
        return outcome(follower)
    return "answering"


def habit_after(follower: FollowerRow, responses: Sequence[Response]) -> dict[str, str]:
    """The change to the column that tells whether all of the follower's answers are the same."""
    if follower.habit == VARIED or not responses:
        return {}
    seen = {hashlib.sha256(repr(r.y).encode()).hexdigest()[:16] for r in responses}
    # A follower of an earlier release has answers, and no record of them here.
    seen |= {follower.habit or VARIED} if follower.answers else set()
    return {"habit": seen.pop() if len(seen) == 1 else VARIED}


def flags(study: Study, follower: FollowerRow) -> list[Flag]:
    """Reasons for the leader to look at a person. Programs join with a label, and may be quick."""
    count, is_program = follower.answers, follower.label and not follower.participant
    is_fast = count >= ANSWERS_FOR_SPEED and follower.seconds < study.min_seconds * count
    found: dict[Flag, object] = {
        "too_fast": is_fast and not is_program,
        "same_answer": count >= ANSWERS_FOR_HABIT and follower.habit not in (None, VARIED),
        "failed_check": follower.progress and steps.Progress.of(follower).failed_checks,
    }
    return [flag for flag, holds in found.items() if holds]
