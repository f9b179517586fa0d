"""What the study has to say in each offer of work."""

from typing import Any

from firstmover.game.spec import Spec
from firstmover.sessions.loaded import LoadedSession
from firstmover.sessions.people import places, standing, steps
from firstmover.store.queries.followers import FollowerRow


def holds_back(session: LoadedSession, follower: FollowerRow) -> bool:
    """Whether a follower who asks for probes must reply to a step first. It renews their place."""
    places.keep(session, follower)
    played = standing.has_played(session.spec, follower, ended=session.row.ended)
    return steps.due(session.spec, follower, has_played=played) is not None


def verdict(session: LoadedSession, follower: FollowerRow, *, done: bool) -> dict[str, Any]:
    """The study's fields of `Work`, for a follower who is `done` with probes or is not."""
    played = standing.has_played(session.spec, follower, ended=session.row.ended)
    return verdict_on(session.spec, follower, played=played, done=done)


def verdict_on(spec: Spec, follower: FollowerRow, *, played: bool, done: bool) -> dict[str, Any]:
    """Likewise, with no session."""
    if step := steps.due(spec, follower, has_played=played):
        return {"done": False, "completion": None, "step": steps.shown(spec, step)}
    ending = standing.outcome(follower) if done else None
    completion = standing.completion(spec.study, ending) if ending else None
    return {"done": done, "completion": completion, "outcome": ending}
