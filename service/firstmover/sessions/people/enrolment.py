"""Followers: who they are, how they join, and what the leader may do about one."""

from typing import Any, Literal

from firstmover.game.errors import InputError
from firstmover.game.fields import suggestion
from firstmover.game.spec import Spec
from firstmover.sessions.draft import Draft
from firstmover.sessions.errors import Conflict, Forbidden, NotFound, Unauthorized
from firstmover.sessions.loaded import LoadedSession, editing
from firstmover.sessions.people import places, tokens
from firstmover.sessions.play import dealing
from firstmover.sessions.views.documents import Enrolment
from firstmover.store.queries import followers, history, sessions, slots
from firstmover.store.queries.followers import FollowerRow
from firstmover.store.records import FollowerChanged, Identity, Joined, Replied
from firstmover.store.store import Store, Transaction

Change = Literal["excluded", "included", "revoked", "erased"]


def authenticate(
    db: Transaction, session_id: str, token: str, lock: followers.Lock = "nothing"
) -> tuple[FollowerRow, LoadedSession]:
    """The token's follower. To avoid deadlock, always lock a follower before its session."""
    found = followers.by_token(db, tokens.digest(token), lock)
    if found and found[1].id == session_id and not found[0].revoked:
        return found[0], LoadedSession(db, found[1])
    LoadedSession.load(db, session_id)
    if found and found[1].id != session_id:
        raise Forbidden("Authorization: this follower's token belongs to another session")
    raise Unauthorized(
        "Authorization: this is not a follower's token, or it was revoked; join to get one"
    )


def invited_role(session: LoadedSession, invite: str) -> str:
    """The role that this invite is for. Raises `Unauthorized` if it is none of the session's."""
    for role, token in sessions.invites_by_role(session.db, session.row.id).items():
        if tokens.matches(invite, token):
            return role
    raise Unauthorized(
        "Authorization: this is not the session's invite, or it was replaced; ask for the new link"
    )


def known_role(spec: Spec, role: str | None) -> str:
    """The role as it is stored, "" in a game without roles. Raises `InputError` if unknown."""
    if (role or "") in spec.roles:
        return role or ""
    if "" in spec.roles:
        raise InputError("role", "this game has no roles; leave it out")
    hint = suggestion(role or "", spec.roles)
    raise InputError("role", f"must be one of {', '.join(spec.roles)}{hint}")


def join(
    store: Store,
    session_id: str,
    invite: str | None,
    identity: Identity,
    role: str | None = None,
    idempotency_key: str | None = None,
) -> Enrolment:
    """Enrol a follower, or give a returning one a new token. The leader needs no invite."""
    with editing(store, session_id) as session:
        granted = (
            known_role(session.spec, role) if invite is None else invited_role(session, invite)
        )
        if role and role != granted:
            raise InputError("role", "the invite is not for this role; leave it out")
        key = tokens.digest(f"{granted}\0{idempotency_key}") if idempotency_key else None
        follower = _returning(session, identity, key) or _enrol(session, granted, identity, key)
        if follower.revoked:
            raise Forbidden("this follower's access was revoked by the leader")
        if follower.role != granted:
            raise Conflict("participant: has already joined this session in another role")
        token = tokens.new_secret("follower")
        followers.add_token(session.db, follower, tokens.digest(token))
    return Enrolment(id=follower.id, token=token, role=granted or None)


def _returning(session: LoadedSession, identity: Identity, key: str | None) -> FollowerRow | None:
    found = []
    if identity.participant:
        found += followers.find(session.db, session.row.id, participant=identity.participant)
    if key:
        found += followers.find(session.db, session.row.id, request_key=key)
    if found and identity.participant and found[0].participant != identity.participant:
        raise InputError("Idempotency-Key", "was used for another participant; use a new one")
    return found[0] if found else None


def is_kept_out(session: LoadedSession, participant: str | None) -> bool:
    """Whether this person took part in one of the sessions that the study keeps out."""
    earlier = session.spec.study.keep_out
    return bool(participant and earlier and followers.has_joined(session.db, earlier, participant))


def _enrol(session: LoadedSession, role: str, identity: Identity, key: str | None) -> FollowerRow:
    if is_kept_out(session, identity.participant):
        raise Forbidden("participant: took part in an earlier session, which this study keeps out")
    places.make_room(session)
    joined = session.record(
        Joined, follower=session.row.followers + 1, role=role, identity=identity
    )
    follower = as_row(session, joined)
    follower.request_key = key
    followers.add(session.db, [follower])
    return follower


def as_row(session: Draft, joined: Joined) -> FollowerRow:
    """The follower that this record, the latest of the history, brings."""
    identity: dict[str, Any] = {name: value or None for name, value in joined.identity}
    return FollowerRow(
        session_id=session.row.id,
        id=joined.follower,
        role=joined.role,
        source=joined.source,
        joined_at=joined.at,
        joined_in_time=not session.row.ended,
        place_until=places.lease_end(session) if joined.source == "joined" else None,
        **identity,
    )


def change_follower(store: Store, session_id: str, follower_id: int, change: Change) -> None:
    """Exclude or include a follower, revoke their tokens, or erase their identifiers."""
    with store.write() as db:
        seen = LoadedSession.load(db, session_id)
        found = followers.find(db, session_id, id=follower_id, lock=True)
        if not found:
            raise NotFound(f"the session has no follower {follower_id}")
        follower, columns = found[0], COLUMNS_AFTER[change]
        redacted = change == "erased" and _erase_free_text(seen, follower)
        if not redacted and all(getattr(follower, name) == new for name, new in columns.items()):
            return
        session = LoadedSession.load(db, session_id, lock=True)
        followers.change(db, follower, **columns)
        session.record(FollowerChanged, follower=follower_id, change=change)
        if change == "revoked":
            followers.remove_tokens(db, follower)
            reassign(session, follower, ("open",))
        elif change == "excluded":
            reassign(session, follower, ("open", "filled"))
        if "excluded" in columns:
            session.reconsider(refit=True)
        session.announce()
        session.save()
    if change == "erased":
        store.scrub()


def _erase_free_text(session: LoadedSession, follower: FollowerRow) -> bool:
    """What people write in a survey may name them. Returns whether there was any."""
    study = session.spec.study
    free = {
        item.name for item in (*study.survey_before, *study.survey_after) if item.kind == "text"
    }
    if not (free and follower.progress):
        return False
    found = False
    for reply in history.events_of(session.db, session.row.id, Replied):
        if reply.follower == follower.id and reply.kind in ("survey_before", "survey_after"):
            kept = {name: None if name in free else said for name, said in reply.answers.items()}
            if kept != reply.answers:
                found = True
                redacted = reply.model_copy(update={"answers": kept})
                followers.redact(session.db, session.row.id, redacted)
    return found


COLUMNS_AFTER: dict[str, dict[str, bool | None]] = {
    "excluded": {"excluded": True},
    "included": {"excluded": False},
    "revoked": {"revoked": True},
    "retired": {"retired": True},
    "erased": dict.fromkeys([*Identity.model_fields, "request_key"]),
}


def reassign(session: LoadedSession, follower: FollowerRow, states: tuple[str, ...]) -> None:
    """Deal again the follower's tasks that have a slot in one of these states."""
    db, row = session.db, session.row
    theirs = slots.held(db, row.id, follower.id)
    theirs += slots.in_round(db, row.id, row.round, holder=follower.id)
    wanted = [(slot.round, slot.task) for slot in theirs if slot.state in states]
    for task in slots.of_tasks(db, row.id, wanted):
        dealing.restart(session, task)


def replace_invite(store: Store, session_id: str, role: str | None = None) -> None:
    """The old link stops working. Followers who have joined keep their tokens."""
    with editing(store, session_id) as session:
        role = known_role(session.spec, role)
        sessions.set_invite(session.db, session_id, role, tokens.new_secret("invite"))
