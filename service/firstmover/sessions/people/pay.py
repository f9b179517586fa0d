"""Bonuses. Each is a pure function of the study and of the answers as the person gave them.

Nothing is tallied, so no retry, restart, exclusion or correction can put a sum wrong, and a
restored replay pays the same.
"""

import hashlib
import re
from collections.abc import Sequence
from fractions import Fraction

from firstmover.game.spec import Spec
from firstmover.game.study.bonus import Bonus, exact_sum
from firstmover.game.study.formulas import Computed, payoff_of
from firstmover.sessions.errors import Conflict
from firstmover.sessions.loaded import reading
from firstmover.sessions.people import standing
from firstmover.sessions.people.documents import Earnings, Payment, Payments
from firstmover.sessions.people.enrolment import authenticate
from firstmover.store.queries import followers
from firstmover.store.queries.followers import Given
from firstmover.store.store import Store

LARGEST_PAYOFF = Fraction(10**300)
# An id is a stranger's text. With a comma or a new line it could write a payment of its own.
_PLAIN_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.@-]*")


def _bonus_of(spec: Spec) -> Bonus:
    if spec.study.bonus is None:
        raise Conflict("this study pays no bonus; a spec states one as study.bonus")
    return spec.study.bonus


def earnings(spec: Spec, payoff: Computed | None, answers: Sequence[Given]) -> Earnings:
    """What one person's answers earn. Any past their quota earn nothing."""
    bonus, drawn = _bonus_of(spec), None
    paid = answers[: spec.study.answers_per_follower]
    if paid and bonus.pay == "random":
        drawn = min(range(len(paid)), key=lambda place: _ticket(spec.seed, paid[place])) + 1
        paid = [paid[drawn - 1]]
    total = exact_sum(payoff(answer.x, answer.y) for answer in paid) if payoff else Fraction()
    return Earnings(
        amount=bonus.amount(total) if paid else bonus.money(Fraction()),
        currency=bonus.currency,
        payoff=float(max(min(total, LARGEST_PAYOFF), -LARGEST_PAYOFF)),
        drawn=drawn,
    )


def _ticket(seed: int, answer: Given) -> bytes:
    """The lowest wins. It rests on the microsecond of arrival, which nobody can know beforehand."""
    return hashlib.sha256(f"{seed} {answer.seq} {answer.at:%Y%m%d%H%M%S%f}".encode()).digest()


def own_earnings(store: Store, session_id: str, token: str) -> Earnings:
    """For the closing page. Any sooner, the draw would tell which answers no longer matter."""
    with reading(store, session_id) as session:
        follower, spec = authenticate(session.db, session_id, token)[0], session.spec
        _bonus_of(spec)
        if standing.stage(spec, follower, ended=session.row.ended) == "answering":
            raise Conflict("the bonus is known once this follower is done; answer on")
        given = followers.answers_given(session.db, session_id, follower.id)
    return earnings(spec, payoff_of(spec, follower.role), given[follower.id])


def payments(store: Store, session_id: str) -> Payments:
    """Each person's bonus, and the total that is due. A fork's inherited followers have none."""
    with reading(store, session_id) as session:
        spec, bonus = session.spec, _bonus_of(session.spec)
        # People first: whoever is done by then has all their answers in the second read.
        people = followers.find(session.db, session_id, source="joined")
        given = followers.answers_given(session.db, session_id)
    payoffs = {role: payoff_of(spec, role) for role in {person.role for person in people}}
    found = [
        Payment(
            **dict(earnings(spec, payoffs[person.role], given[person.id])),
            follower=person.id,
            participant=person.participant,
            label=person.label,
            stage=(stage := standing.stage(spec, person, ended=session.row.ended)),
            answers=len(given[person.id]),
            excluded=person.excluded,
            due=stage not in ("answering", "revoked"),
        )
        for person in people
        if given[person.id]
    ]
    total = sum((payment.amount for payment in found if payment.due), bonus.money(Fraction()))
    return Payments(currency=bonus.currency, total=total, payments=found)


def has_plain_id(payment: Payment) -> bool:
    """Whether a bulk payment can name this person."""
    return _PLAIN_ID.fullmatch(payment.participant or "") is not None


def bulk_file(listed: Payments, *, unfinished: bool = False) -> str:
    """A line of `participant,amount` for each bonus that is due, as Prolific takes them."""
    return "".join(
        f"{payment.participant},{payment.amount}\n"
        for payment in listed.payments
        if payment.due or (unfinished and payment.stage == "answering")
        if payment.amount and has_plain_id(payment)
    )
