"""The daily routine: ask what to set, and record what happened."""

import secrets
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from fastapi import Request, Response

from firstmover.api.context import service_of
from firstmover.game.errors import InputError
from firstmover.methods.interface import Recommendation
from firstmover.methods.registry import method_for
from firstmover.sessions.errors import Conflict
from firstmover.sessions.leading import advice, asks, corrections, tells
from firstmover.sessions.views.documents import Session
from firstmover.web.dashboard import frame, typed
from firstmover.web.dashboard.plays import listing, play_form

router = frame.leader_router(f"{frame.SESSION}/today")

MOST_OPEN = 30
LATEST = 7
A_WORKING_DAY = timedelta(hours=16)
ASK_PREFIX = "ask-"

_NEWS = {
    "accepted": "The result is recorded.",
    "duplicate": "That result was recorded before.",
    "late": "The result is kept, but not used, since the session has ended or its budget is spent.",
    "unusable": "The result is kept, but not used, since the formula has no value there.",
}


@router.get("")
async def show_today(
    request: Request, session_id: str, ask: str = "", unasked: bool = False, done: str = ""
) -> Response:
    return await _show(request, session_id, None if unasked else ask, told=done)


async def _show(
    request: Request,
    session_id: str,
    ask_id: str | None,
    form: dict[str, str] | None = None,
    faults: dict[str, str] | None = None,
    told: str = "",
) -> Response:
    """With the form of this ask: by default the newest, and for None a play that had none."""
    service, session = service_of(request), await frame.session_of(request, session_id)
    spec = session.spec
    asks.refuse_unless_playable(spec)
    waiting = (await service.run(asks.open_asks, session_id, MOST_OPEN)).probes
    current = next((one for one in waiting if ask_id in ("", one.id)), None)
    asked, best = {}, await _best(request, session, current)
    if current:
        asked = play_form.of_x(play_form.as_shown(spec, current.x))
        asked |= play_form.of_context(spec, current.context)
    form, faults = asked | (form or {}), faults or {}
    otherwise = any(form[name] != text for name, text in asked.items())
    return frame.page(
        request,
        "plays/today",
        422 if faults else 200,
        **frame.about(request, session),
        current=current,
        best=best,
        fresh=current and datetime.now(UTC) - current.at < A_WORKING_DAY,
        others=[one for one in waiting if one is not current],
        unasked=ask_id is None,
        unfolded=otherwise or form.get("gaps") or faults.keys() & {*asked, "size"},
        form=form,
        faults=faults,
        # A form that is sent twice, as by a double click, then asks or tells only once.
        key=secrets.token_hex(12),
        told=told,
        news=_NEWS.get(told),
        plays=(await service.run(corrections.response_page, session_id, None, LATEST)).responses,
        cells=listing.cells,
    )


async def _best(request: Request, session: Session, asked: asks.Play | None) -> Recommendation:
    """In the ask's context, since another day's best beside it would only confuse."""
    best = session.recommendation
    if asked is None or best.y is None or asked.context == best.context:
        return best
    wanted = advice.Circumstances(context={**asked.context})
    # The context's bounds may have been narrowed since the ask.
    with suppress(InputError):
        return await service_of(request).run_slow(advice.recommendation, session.id, wanted)
    return best


def _key(form: dict[str, str]) -> str | None:
    """Going back and sending other values is a new request, so they are part of the key."""
    return repr(sorted(form.items())) if form.get("key") else None


@router.post("/ask")
async def ask_what_to_set(request: Request, session_id: str) -> Response:
    form, spec = await frame.form_of(request), (await frame.session_of(request, session_id)).spec
    try:
        context = play_form.read_context(spec, form, ASK_PREFIX)
        wanted = typed.validate(asks.Ask, {"context": context})
        await service_of(request).ask(session_id, wanted, _key(form))
    except (typed.Faults, InputError, Conflict) as error:
        return await _show(request, session_id, "", form, play_form.faults_of(error))
    return frame.to_session(request, session_id, "/today")


@router.post("/tell")
async def record_result(request: Request, session_id: str) -> Response:
    service, form = service_of(request), await frame.form_of(request)
    spec, probe = (await frame.session_of(request, session_id)).spec, form.get("probe")
    try:
        result = play_form.read_play(spec, form) | {"probe": probe}
        waiting = (await service.run(asks.open_asks, session_id, MOST_OPEN)).probes
        # A round that needs each of its probes knows them by x, which the page has rounded.
        exact = next((one.x for one in waiting if one.id == probe), None)
        if (
            exact
            and not method_for(spec).FLEXIBLE_ROUNDS
            and result["x"] == play_form.as_shown(spec, exact)
        ):
            result["x"] = exact
        told = typed.validate(tells.Tell, {"responses": [result]})
        receipts = await service.tell(session_id, told, _key(form))
    except (typed.Faults, InputError, Conflict) as error:
        return await _show(request, session_id, probe, form, play_form.faults_of(error))
    await service.catch_up(session_id)
    return frame.to_session(request, session_id, "/today", done=receipts.results[0].outcome)
