"""The pages that write a spec from a few questions."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from fastapi import Request, Response

from firstmover.api.context import service_of
from firstmover.game.errors import InputError
from firstmover.game.spec import Spec
from firstmover.sessions import games, lifecycle
from firstmover.sessions.errors import NotFound
from firstmover.sessions.history import imports
from firstmover.sessions.people import tokens
from firstmover.store.store import Store
from firstmover.tables.observations import MAX_FILE_BYTES
from firstmover.tables.outline import outline
from firstmover.web.dashboard import frame, typed
from firstmover.web.dashboard.creating import diagnosis, editor, from_table, spec_form
from firstmover.web.dashboard.creating.questions import Answers, Document, Group
from firstmover.web.dashboard.creating.recipes import RECIPES
from firstmover.web.dashboard.data import FORM_BYTES
from firstmover.web.dashboard.forecast import routes as forecast
from firstmover_client import games as examples

router = frame.leader_router(f"{frame.HOME}/new")

FILE = "file"
TITLES = {key: (recipe.title, recipe.purpose) for key, recipe in RECIPES.items()}
TITLES[FILE] = from_table.TITLE, from_table.PURPOSE

Upload = tuple[str, bytes] | None


@dataclass
class Sitting:
    """One set of questions as it stands, and what the answers so far give."""

    key: str
    form: dict[str, str]
    groups: Sequence[Group] = ()
    faults: dict[str, str] = field(default_factory=dict)
    document: Document | None = None
    spec: Spec | None = None
    reading: from_table.Reading | None = None


@router.get("")
async def choose(request: Request, example: str = "") -> Response:
    if example:
        return await editor.new_session(request, example)
    games = [examples.load(name) for name in examples.NAMES]
    return frame.page(request, "choose", titles=TITLES, examples=games)


@router.get("/{key}")
async def ask(request: Request, key: str) -> Response:
    groups = RECIPES[key].groups if _known(key) != FILE else []
    return await _show(request, Sitting(key, {"attempt": tokens.new_id()}, groups))


@router.post("/{key}", max_body_size=MAX_FILE_BYTES + FORM_BYTES)
async def answer(request: Request, key: str) -> Response:
    service, form = service_of(request), await frame.form_of(request)
    upload, action = await frame.file_of(request), form.get("action")
    sitting = await service.run_slow(lambda _: _read(Sitting(_known(key), form), upload))
    if sitting.spec and action == "edit":
        return await editor.open_with(request, sitting.spec)
    if sitting.spec and action == "forecast":
        return await forecast.open_with(request, sitting.spec)
    if sitting.spec and action == "create":
        try:
            session_id = await service.run_slow(_create, sitting, upload)
        except InputError as error:
            sitting.faults = {"": str(error)}
        else:
            await service.catch_up(session_id)
            return editor.to_created(request, session_id, sitting.spec)
    return await _show(request, sitting, blame=action != "preview")


def _known(key: str) -> str:
    if key not in TITLES:
        raise NotFound("there is no such page")
    return key


def _read(sitting: Sitting, upload: Upload) -> Sitting:
    answers = Answers(sitting.form)
    try:
        if sitting.key != FILE:
            sitting.groups = RECIPES[sitting.key].groups
            sitting.document = RECIPES[sitting.key].write(answers)
            answers.check()
        elif upload is None:
            raise InputError("", "choose a CSV or xlsx file first")
        else:
            found = outline(upload[1])
            sitting.groups = from_table.groups(found)
            sitting.reading = from_table.read(answers, found, *upload)
            sitting.document = sitting.reading.document
        sitting.spec = diagnosis.sound_spec(sitting.document)
    except InputError as error:
        sitting.faults = {FILE: str(error).removeprefix("body: ")}
    except typed.Faults as faults:
        names = [FILE, *(one.name for group in sitting.groups for one in group.questions)]
        sitting.faults = {name: faults.by_field[name] for name in names if name in faults.by_field}
        if others := [str(InputError(*f)) for f in faults.by_field.items() if f[0] not in names]:
            sitting.faults[""] = "; ".join(others)
    return sitting


def _create(store: Store, sitting: Sitting, upload: Upload) -> str:
    assert sitting.spec is not None
    # The same form sent twice makes one session, and a table that came before adds nothing.
    key = f"{sitting.form.get('attempt') or tokens.new_id()} {games.spec_digest(sitting.spec)}"
    session_id = lifecycle.create(store, sitting.spec, key)
    if sitting.reading and upload:
        imports.import_table(store, session_id, upload[1], sitting.reading.options)
    return session_id


async def _show(request: Request, sitting: Sitting, *, blame: bool = False) -> Response:
    """Without `blame`, the reply is for the page's script, which shows no new fault unasked."""

    def render(_: Store) -> Response:
        shown: dict[str, Any] = {"preview": None}
        if sitting.spec and sitting.spec.study.question:
            with suppress(InputError):
                shown = editor.follower_preview(request, sitting.spec)
        written = spec_form.to_json(sitting.document) if sitting.document else ""
        status = 422 if blame and sitting.faults else 200
        values = {**vars(sitting), **shown, "written": written, "titles": TITLES}
        return frame.page(request, "guided", status, **values)

    return editor.allowing_pictures(await service_of(request).run(render))
