"""The pages that take a study from its pilot to its payments."""

from typing import Any

from fastapi import Request, Response
from pydantic import ValidationError
from pydantic_core import to_jsonable_python

from firstmover.api.context import service_of
from firstmover.api.routes import roster
from firstmover.game.errors import InputError, describe
from firstmover.game.fields import Count, Input
from firstmover.sessions.people import copies, enrolment, pay, rehearsal, tokens
from firstmover.web import follower, pages
from firstmover.web.dashboard import frame, people, typed

router = frame.leader_router(frame.SESSION)

PAGE = 100


class Size(Input):
    max_responses: Count | None = None
    max_followers: Count | None = None


async def _page(
    request: Request, session_id: str, template: str, status: int = 200, /, **values: Any
) -> Response:
    about = frame.about(request, await frame.session_of(request, session_id))
    context = frame.context(request, **about, **values)
    return pages.render(
        request, f"dashboard/study/templates/{template}.html", context, status=status
    )


@router.get("/try")
async def try_study(request: Request, session_id: str, role: str = "") -> Response:
    session = await frame.session_of(request, session_id)
    role = enrolment.known_role(session.spec, role or next(iter(session.spec.roles)))
    here, csrf = frame.about(request, session)["here"], frame.context(request)["csrf"]
    leader = {"address": f"{here}/try", "csrf": csrf, "back": f"{here}/invite"}
    spec = rehearsal.rehearsed(session.spec)
    return await service_of(request).run(
        lambda _: follower.rehearsal(request, session_id, spec, role, leader)
    )


@router.post("/try")
async def rehearse(request: Request, session_id: str) -> Response:
    try:
        call = rehearsal.Call.model_validate_json((await frame.form_of(request)).get("call", ""))
    except ValidationError as error:
        raise InputError(*describe(error.errors())[0]) from None
    played = await service_of(request).run(rehearsal.play, session_id, call)
    return frame.json(to_jsonable_python(played))


@router.get("/copy")
async def offer_copy(request: Request, session_id: str) -> Response:
    spec = (await frame.session_of(request, session_id)).spec
    form = {
        "attempt": tokens.new_id(),
        "name": f"{spec.name[:190]} (copy)".strip(),
        "max_responses": str(spec.stop.max_responses or ""),
        "max_followers": str(spec.study.max_followers or ""),
        "keep_out": "on",
    }
    return await _page(request, session_id, "copy", form=form, faults={})


@router.post("/copy")
async def copy_study(request: Request, session_id: str) -> Response:
    form = await frame.form_of(request)
    try:
        size = typed.numbers(Size, form)
        changes = {
            "name": form.get("name", "").strip(),
            "stop": {"max_responses": size.max_responses},
            "study": {"max_followers": size.max_followers},
        }
        wanted = copies.Copy(changes=changes, keep_out="keep_out" in form)
        # The same form sent twice, as by a double click, makes one session.
        key = f"{form.get('attempt') or tokens.new_id()} {wanted!r}"
        copy_id = await service_of(request).run_slow(copies.copy, session_id, wanted, key)
    except typed.Faults as found:
        faults = found.by_field
    except InputError as error:
        name = error.field.rpartition(".")[2]
        faults = {name: error.problem} if name in form else {"": str(error)}
    else:
        return frame.to_session(request, copy_id, "/invite", done="created")
    return await _page(request, session_id, "copy", 422, form=form, faults=faults)


@router.get("/payments")
async def show_payments(request: Request, session_id: str, skip: people.Skip = 0) -> Response:
    listed = await service_of(request).run_slow(pay.payments, session_id)
    owed = [payment for payment in listed.payments if payment.due and payment.amount]
    return await _page(
        request,
        session_id,
        "payments",
        listed=listed,
        owed=owed,
        unnamed=[payment for payment in owed if not pay.has_plain_id(payment)],
        unfinished=[payment for payment in listed.payments if payment.stage == "answering"],
        lines=pay.bulk_file(listed),
        skip=skip,
        size=PAGE,
    )


@router.get("/payments/bonuses.csv")
async def download_bonuses(request: Request, session_id: str, unfinished: bool = False) -> Response:
    return await roster.export_bonuses(request, session_id, unfinished)
