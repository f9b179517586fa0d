"""What the study has to say in each offer of work."""

from typing import Any

from firstmover.sessions.loaded import LoadedSession
from firstmover.sessions.people import places, standing, steps
from firstmover.store.queries.followers import FollowerRow


def _due(session: LoadedSession, follower: FollowerRow) -> steps.Due | None:
    played = standing.has_played(session.spec, follower, ended=session.row.ended)
    return steps.due(session.spec, follower, has_played=played)


def holds_back(session: LoadedSession, follower: FollowerRow) -> bool:
    """Whether a follower who asks for probes must reply to a step first. It renews their place."""
    places.keep(session, follower)
    return _due(session, follower) is not None


def verdict(session: LoadedSession, follower: FollowerRow, *, done: bool) -> dict[str, Any]:
    """The study's fields of `Work`, for a follower who is `done` with probes or is not."""
    if step := _due(session, follower):
        return {"done": False, "completion": None, "step": steps.shown(session.spec, step)}
    ending = standing.outcome(follower) if done else None
    completion = standing.completion(session.spec.study, ending) if ending else None
    return {"done": done, "completion": completion, "outcome": ending}
