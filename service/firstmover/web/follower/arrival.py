"""What awaits the bearer of a link. It only reads, so a preview or a prefetch enrols nobody."""

import math
from dataclasses import dataclass, field
from typing import Literal

from firstmover.game.spec import GradientSettings, LeaderVariable, Spec
from firstmover.sessions.errors import Forbidden, Unauthorized
from firstmover.sessions.loaded import LoadedSession, reading
from firstmover.sessions.people import enrolment, places
from firstmover.sessions.views import reports
from firstmover.sessions.views.documents import Brief
from firstmover.store.queries import followers
from firstmover.store.store import Store
from firstmover.web.follower.link import Link

Screen = Literal["welcome", "returning", "full", "closed", "bad_link", "gone"]

PARTS_OF_A_RANGE = 500
PARTS_OF_A_MOVE = 50


@dataclass(frozen=True)
class Arrival:
    screen: Screen
    """For a browser that has not joined yet."""
    language: str = "en"
    words: dict[str, str] = field(default_factory=dict)
    brief: Brief | None = None
    """Only for a working invite or token."""
    decimals: list[int | None] | None = None
    """The decimal places that tell probes apart, for each leader variable where that is known."""


def arrive(store: Store, session_id: str, link: Link, token: str | None) -> Arrival:
    """A follower's token stands in for an invite that has been replaced."""
    with reading(store, session_id) as live:
        spec, study = live.spec, live.spec.study
        try:
            if token:
                role = enrolment.authenticate(live.db, session_id, token)[0].role
            else:
                role = enrolment.invited_role(live, link.invite)
        except (Unauthorized, Forbidden):
            return Arrival("bad_link", study.language, study.words)
        return Arrival(
            _screen(live, role, link.identity.get("participant")),
            study.language,
            study.words,
            reports.brief_for(spec, role, live.row.status),
            [_decimals(spec, variable) for variable in spec.leader],
        )


def _screen(live: LoadedSession, role: str, participant: str | None) -> Screen:
    if participant and (known := followers.find(live.db, live.row.id, participant=participant)):
        return "returning" if known[0].role == role else "bad_link"
    if live.row.ended:
        return "closed"
    return "welcome" if places.has_room(live) else "full"


def _decimals(spec: Spec, variable: LeaderVariable) -> int | None:
    bounded = variable.lower is not None and variable.upper is not None
    width = (variable.upper or 0) - (variable.lower or 0) if bounded else None
    radius = spec.method.radius if isinstance(spec.method, GradientSettings) else None
    finest = [size / PARTS_OF_A_RANGE for size in (width, variable.scale) if size]
    finest += [size / PARTS_OF_A_MOVE for size in (radius, variable.max_move) if size]
    return max(math.ceil(-math.log10(min(finest))), 0) if finest else None
