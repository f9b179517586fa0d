"""What awaits the bearer of a link. It only reads, so a preview or a prefetch enrols nobody."""

from dataclasses import dataclass
from typing import Literal

from firstmover.game.spec import Spec
from firstmover.sessions.errors import Forbidden, Unauthorized
from firstmover.sessions.loaded import LoadedSession, reading
from firstmover.sessions.people import enrolment, places
from firstmover.store.queries import followers
from firstmover.store.records import Context
from firstmover.store.store import Store
from firstmover.web.follower.link import Link, link_context, read_link

Screen = Literal["welcome", "returning", "full", "closed", "took_part", "bad_link", "gone"]


@dataclass(frozen=True)
class Arrival:
    screen: Screen
    """For a browser that has not joined yet."""
    link: Link
    spec: Spec | None = None
    role: str | None = None
    """Only for a working invite or token. Without it, the page holds nothing of the study."""
    context: Context | None = None


def arrive(store: Store, session_id: str, query: str, token: str | None) -> Arrival:
    """A follower's token stands in for an invite that has been replaced."""
    with reading(store, session_id) as live:
        link = read_link(query, live.spec.study.id_parameter)
        context = link_context(query, live.spec)
        try:
            if token:
                role = enrolment.authenticate(live.db, session_id, token)[0].role
            else:
                role = enrolment.invited_role(live, link.invite)
        except (Unauthorized, Forbidden):
            return Arrival("bad_link", link, live.spec, context=context)
        screen = _screen(live, role, link.identity.get("participant"))
        return Arrival("bad_link" if context is None else screen, link, live.spec, role, context)


def _screen(live: LoadedSession, role: str, participant: str | None) -> Screen:
    if participant and (known := followers.find(live.db, live.row.id, participant=participant)):
        return "returning" if known[0].role == role else "bad_link"
    if enrolment.is_kept_out(live, participant):
        return "took_part"
    if live.row.ended:
        return "closed"
    return "welcome" if places.has_room(live) else "full"
