"""Taking a follower's replies to the study's steps, and a place for one who has come back."""

from firstmover.sessions.errors import SessionFull
from firstmover.sessions.people import places, standing, steps
from firstmover.sessions.people.enrolment import authenticate, reassign
from firstmover.store.queries import followers
from firstmover.store.records import Replied
from firstmover.store.store import Store


def reply(store: Store, session_id: str, token: str, given: steps.Reply) -> None:
    """Store a reply to the step that is due. Any other is a retry, and uses up no try."""
    with store.write() as db:
        follower, session = authenticate(db, session_id, token, lock="both")
        played = standing.has_played(session.spec, follower, ended=session.row.ended)
        step = steps.due(session.spec, follower, has_played=played)
        if step is None or step.id != given.step:
            return
        judged = steps.judge(session.spec, follower, step, given.answers)
        record = Replied(seq=session.row.seq + 1, at=session.now, **judged)
        session.append(record)
        followers.change(db, follower, **steps.columns_after(follower, record))
        if record.screened_out:
            reassign(session, follower, ("open",))
            session.announce()
        session.save()


def regain_place(store: Store, session_id: str, token: str) -> bool:
    """Give a follower who timed out a place again, if there is one."""
    with store.write() as db:
        follower, session = authenticate(db, session_id, token, lock="both")
        if follower.dismissal != "timed_out" or session.row.ended:
            return False
        try:
            places.make_room(session)
        except SessionFull:
            return False
        places.change_place(session, follower, held=True)
        places.keep(session, follower)
        session.save()
    return True
