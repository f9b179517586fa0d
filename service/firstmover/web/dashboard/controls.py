"""Steering a session: pause, resume, extend, tune, finish and delete."""

from collections.abc import Callable
from typing import Literal

from fastapi import Request, Response

from firstmover.api.context import service_of
from firstmover.game.errors import InputError
from firstmover.sessions import lifecycle
from firstmover.store.store import Store
from firstmover.web.dashboard import frame, typed

router = frame.leader_router(frame.SESSION)

_STEPS = {"pause": lifecycle.pause, "resume": lifecycle.resume, "finish": lifecycle.finish}


@router.get("/settings")
async def show_settings(request: Request, session_id: str) -> Response:
    return await frame.session_page(request, session_id, "settings", form={}, faults={})


async def _amend(
    request: Request,
    session_id: str,
    model: type[typed.M],
    apply: Callable[[Store, str, typed.M], None],
    done: str,
) -> Response:
    form = await frame.form_of(request)
    try:
        await service_of(request).run_slow(apply, session_id, typed.numbers(model, form))
    except typed.Faults as found:
        faults = found.by_field
    except InputError as error:
        name = error.field.rpartition(".")[2]
        faults = {name if name in form else "": error.problem if name in form else str(error)}
    else:
        return frame.to_session(request, session_id, done=done)
    return await frame.session_page(request, session_id, "settings", 422, form=form, faults=faults)


@router.post("/extend")
async def extend(request: Request, session_id: str) -> Response:
    return await _amend(request, session_id, lifecycle.Extension, lifecycle.extend, "extended")


@router.post("/tune")
async def tune(request: Request, session_id: str) -> Response:
    await service_of(request).catch_up(session_id)
    return await _amend(request, session_id, lifecycle.Tuning, lifecycle.tune, "tuned")


@router.get("/finish")
async def confirm_finishing(request: Request, session_id: str) -> Response:
    return await frame.session_page(request, session_id, "confirm", action="finish")


@router.get("/delete")
async def confirm_deleting(request: Request, session_id: str) -> Response:
    return await frame.session_page(request, session_id, "confirm", action="delete")


@router.post("/delete")
async def delete(request: Request, session_id: str) -> Response:
    await service_of(request).run_slow(lifecycle.delete, session_id)
    return frame.redirect(request, frame.HOME, done="deleted")


@router.post("/{step}")
async def steer(
    request: Request, session_id: str, step: Literal["pause", "resume", "finish"]
) -> Response:
    await service_of(request).run(_STEPS[step], session_id)
    return frame.to_session(request, session_id)
