"""Mending a session: its answers, its imports and its game."""

from typing import Annotated

from fastapi import Path, Query, Request, Response

from firstmover.api.context import service_of
from firstmover.game.errors import InputError
from firstmover.game.spec import Spec
from firstmover.sessions.errors import Conflict, NotFound
from firstmover.sessions.leading import amendments, corrections
from firstmover.sessions.leading.corrections import StoredImport, StoredResponse
from firstmover.web.dashboard import frame, typed
from firstmover.web.dashboard.plays import game_form, listing, play_form

router = frame.leader_router(f"{frame.SESSION}/corrections")

PAGE = 50
LAST_SEQ = 2_000_000_000
Seq = Annotated[int, Path(ge=1, le=LAST_SEQ)]

_NEWS = {
    "corrected": "The correction is saved.",
    "retracted": "The answer is retracted.",
    "undone": "The import is undone.",
    "changed": "The changes are saved.",
}


@router.get("")
async def list_corrections(
    request: Request,
    session_id: str,
    before: Annotated[int | None, Query(ge=1, le=LAST_SEQ)] = None,
    done: str = "",
) -> Response:
    service = service_of(request)
    return await frame.session_page(
        request,
        session_id,
        "plays/corrections",
        found=await service.run(corrections.response_page, session_id, before, PAGE),
        tables=(await service.run(corrections.imports, session_id)).imports,
        before=before,
        news=_NEWS.get(done),
        cells=listing.cells,
    )


async def _done(request: Request, session_id: str, news: str) -> Response:
    await service_of(request).catch_up(session_id)
    return frame.to_session(request, session_id, "/corrections", done=news)


@router.get("/game")
async def show_game(request: Request, session_id: str) -> Response:
    return await _game_page(request, session_id, {}, {})


async def _game_page(
    request: Request, session_id: str, typed_in: dict[str, str], faults: dict[str, str]
) -> Response:
    spec = (await frame.session_of(request, session_id)).spec
    form = {name: typed_in.get(name, text) for name, text in game_form.to_form(spec).items()}
    return await frame.session_page(
        request,
        session_id,
        "plays/game",
        422 if faults else 200,
        form=form,
        faults=game_form.place(faults, form),
        bounded=game_form.bounded(spec),
    )


@router.post("/game")
async def change_game(request: Request, session_id: str) -> Response:
    service, form = service_of(request), await frame.form_of(request)
    await service.catch_up(session_id)
    spec = (await frame.session_of(request, session_id)).spec
    try:
        if changes := game_form.to_changes(spec, form):
            valid = typed.validate(amendments.Changes, changes)
            await service.run_slow(amendments.amend, session_id, valid)
    except typed.Faults as found:
        return await _game_page(request, session_id, form, found.by_field)
    except InputError as error:
        return await _game_page(request, session_id, form, {error.field: error.problem})
    return await _done(request, session_id, "changed")


async def _table(request: Request, session_id: str, import_id: int) -> StoredImport:
    for table in (await service_of(request).run(corrections.imports, session_id)).imports:
        if table.id == import_id:
            return table
    raise NotFound("the session has no such import")


@router.get("/imports/{import_id}")
async def confirm_undoing(request: Request, session_id: str, import_id: Seq) -> Response:
    table = await _table(request, session_id, import_id)
    return await frame.session_page(request, session_id, "plays/undo", table=table)


@router.post("/imports/{import_id}")
async def undo_import(request: Request, session_id: str, import_id: Seq) -> Response:
    await service_of(request).run(corrections.undo_import, session_id, import_id)
    return await _done(request, session_id, "undone")


async def _play(request: Request, session_id: str, seq: int) -> tuple[StoredResponse, Spec]:
    """The answer, and the spec as its author saw it."""
    found = await service_of(request).run(corrections.response_page, session_id, seq + 1, 1)
    if not found.responses or found.responses[0].seq != seq:
        raise NotFound("the session has no such answer")
    play, spec = found.responses[0], (await frame.session_of(request, session_id)).spec
    return play, listing.as_answered(spec, play)


@router.get("/{seq}")
async def show_answer(request: Request, session_id: str, seq: Seq) -> Response:
    return await _answer_page(request, session_id, seq, {}, {})


def _form_of(spec: Spec, play: StoredResponse) -> dict[str, str]:
    played = play_form.of_x(play.x) | play_form.of_context(spec, play.context)
    return played | play_form.of_answer(spec, play.y, play.size)


async def _answer_page(
    request: Request, session_id: str, seq: int, form: dict[str, str], faults: dict[str, str]
) -> Response:
    play, spec = await _play(request, session_id, seq)
    about = frame.about(request, await frame.session_of(request, session_id)) | {"spec": spec}
    values = {"play": play, "form": form or _form_of(spec, play), "faults": faults}
    return frame.page(request, "plays/correct", 422 if faults else 200, **about, **values)


@router.post("/{seq}")
async def correct_answer(request: Request, session_id: str, seq: Seq) -> Response:
    form, (play, spec) = await frame.form_of(request), await _play(request, session_id, seq)
    correction: dict[str, object] = {"seq": seq, "retract": "retract" in form}
    try:
        if "retract" not in form:
            # A follower's answer has no fields for x and the context, which cannot change.
            parts = play_form.read_play(spec, _form_of(spec, play) | {"gaps": ""} | form)
            correction |= {name: new for name, new in parts.items() if new != getattr(play, name)}
        batch = typed.validate(corrections.CorrectionBatch, {"corrections": [correction]})
        await service_of(request).run_slow(corrections.correct, session_id, batch)
    except (typed.Faults, InputError, Conflict) as error:
        return await _answer_page(request, session_id, seq, form, play_form.faults_of(error))
    return await _done(request, session_id, "retracted" if "retract" in form else "corrected")
