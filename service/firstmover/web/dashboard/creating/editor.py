"""The form that creates a session, or forks one. It shows the spec as fields or as text."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from fastapi import Request, Response

from firstmover.api.context import service_of
from firstmover.game import checks
from firstmover.game.errors import InputError
from firstmover.game.spec import Spec
from firstmover.sessions import games, lifecycle
from firstmover.sessions.history import fork
from firstmover.sessions.people import tokens
from firstmover.sessions.views import documents
from firstmover.store.store import Store
from firstmover.tables.specs import read_spec_file
from firstmover.web import pages
from firstmover.web.dashboard import frame, typed, wording
from firstmover.web.dashboard.creating import diagnosis, spec_form
from firstmover.web.dashboard.creating.spec_form import Form
from firstmover.web.dashboard.frame import HOME, SESSION
from firstmover.web.follower.page import POLICY as FOLLOWER_POLICY
from firstmover.web.follower.page import preview
from firstmover_client import games as examples

router = frame.leader_router()

CARRIED = ("attempt", "round", "preview_role")
"""The fields that are no part of the spec."""


@dataclass
class Draft:
    form: Form
    parent: documents.Session | None = None
    faults: dict[str, str] = field(default_factory=dict)
    focus: str = ""

    @property
    def as_text(self) -> bool:
        return "spec" in self.form

    def spec(self) -> Spec:
        """Raises `typed.Faults` or `InputError`."""
        if self.as_text:
            return typed.validate(Spec, read_spec_file(self.form["spec"].encode(), ""))
        return typed.validate(Spec, *spec_form.to_document(self.form))

    def sound_spec(self) -> Spec:
        """Likewise, once it has been compiled, and with every fault that can be found."""
        if self.as_text:
            return diagnosis.sound_spec(read_spec_file(self.form["spec"].encode(), ""))
        return diagnosis.sound_spec(*spec_form.to_document(self.form))

    @contextmanager
    def noting_faults(self) -> Iterator[None]:
        try:
            yield
        except typed.Faults as faults:
            self.note(faults.by_field)
        except InputError as error:
            self.note({error.field.removeprefix("changes").removeprefix("."): error.problem})

    def replace_spec(self, fields: Form) -> None:
        self.form = fields | {name: self.form[name] for name in CARRIED if name in self.form}

    def note(self, faults: Mapping[str, str]) -> None:
        own = {name: problem for name, problem in faults.items() if name in (*CARRIED, "file")}
        others = {name: problem for name, problem in faults.items() if name not in own}
        if self.as_text and others:
            own["spec"] = "\n".join(str(InputError(*fault)) for fault in others.items())
        self.faults = own if self.as_text else spec_form.place_faults(others, self.form) | own


def _first_draft(spec: Spec | None, parent: documents.Session | None = None) -> Draft:
    form = spec_form.to_form(spec) if spec else spec_form.without_blank_rows({})
    return Draft(form | {"attempt": tokens.new_id()}, parent)


@router.get(f"{HOME}/new/form")
async def new_session(request: Request, example: str = "", text: bool = False) -> Response:
    if example and example not in examples.NAMES:
        raise InputError("example", f"must be one of {', '.join(examples.NAMES)}")
    spec = lifecycle.read_spec(examples.load(example).spec) if example else None
    draft = _first_draft(spec)
    if text:
        draft.replace_spec({"spec": ""})
    return await _show(request, draft)


async def open_with(request: Request, spec: Spec) -> Response:
    """The full form, filled in."""
    return await _show(request, _first_draft(spec))


def to_created(request: Request, session_id: str, spec: Spec) -> Response:
    """On to the page that a new session's leader needs first."""
    if spec.goal == "earn" and "" in spec.roles and spec.settle == 1:
        return frame.to_session(request, session_id, "/today", done="started")
    return frame.to_session(request, session_id, done="created")


@router.get(f"{SESSION}/fork")
async def new_fork(request: Request, session_id: str, round: str = "") -> Response:
    parent = await frame.session_of(request, session_id)
    draft = _first_draft(parent.spec, parent)
    draft.form |= {"round": round, "name": f"{parent.name[:190]} (fork)".strip()}
    return await _show(request, draft)


@router.post(f"{HOME}/new")
async def edit_session(request: Request) -> Response:
    return await _edit(request, Draft(await frame.form_of(request)))


@router.post(f"{SESSION}/fork")
async def edit_fork(request: Request, session_id: str) -> Response:
    parent = await frame.session_of(request, session_id)
    await service_of(request).catch_up(session_id)
    return await _edit(request, Draft(await frame.form_of(request), parent))


@router.post(f"{HOME}/preview")
async def refresh_preview(request: Request) -> Response:
    draft = Draft(spec_form.without_blank_rows(await frame.form_of(request)))
    return frame.json(await service_of(request).run_slow(lambda _: _refreshed(request, draft)))


def _refreshed(request: Request, draft: Draft) -> dict[str, Any]:
    """The preview, and for a page that shows faults, those that remain."""
    html = frame.fragment(request, "panels/preview", **_preview(request, draft))
    if draft.form.get("action") != "check":
        return {"html": html}
    with draft.noting_faults():
        draft.sound_spec()
    faults = {name: wording.sentence(problem) for name, problem in draft.faults.items()}
    return {"html": html, "faults": faults}


async def _edit(request: Request, draft: Draft) -> Response:
    service, action = service_of(request), draft.form.get("action", "check")
    with draft.noting_faults():
        if action.startswith(("add ", "remove ")):
            _change_rows(draft, action)
        elif action == "load":
            _load(draft, await frame.file_of(request))
        else:
            draft.form = spec_form.without_blank_rows(draft.form)
            if action == "create":
                spec = await service.run_slow(lambda _: draft.sound_spec())
                session_id = await service.run_slow(_create, draft, spec)
                if draft.parent:
                    return frame.to_session(request, session_id, done="forked")
                return to_created(request, session_id, spec)
            step = _switch if action == "switch" else Draft.sound_spec
            await service.run_slow(lambda _: step(draft))
    return await _show(request, draft, checked=action == "check" and not draft.faults)


def _change_rows(draft: Draft, action: str) -> None:
    for side in spec_form.COLUMNS:
        rows = spec_form.rows(draft.form, side)
        kept = [row for place, row in enumerate(rows) if action != f"remove {side} {place}"]
        if action == f"add {side}":
            kept.append({})
        if len(kept) != len(rows):
            draft.focus = f"{side}[{max(len(kept) - 1, 0)}].name"
        draft.form = spec_form.with_rows(draft.form, side, kept)


def _load(draft: Draft, upload: tuple[str, bytes] | None) -> None:
    if upload is None:
        raise InputError("file", "choose a JSON or TOML file first")
    try:
        document = read_spec_file(upload[1], upload[0])
    except InputError as error:
        raise InputError("file", str(error)) from None
    draft.replace_spec({"spec": spec_form.to_json(document)})
    draft.spec()


def _switch(draft: Draft) -> None:
    if draft.as_text:
        draft.replace_spec(spec_form.to_form(draft.spec()))
        return
    document, faults = spec_form.to_document(draft.form)
    if "rest" in faults:
        raise typed.Faults({"rest": faults["rest"]})
    draft.replace_spec({"spec": spec_form.to_json(document)})


def _create(store: Store, draft: Draft, spec: Spec) -> str:
    index = draft.form.get("round", "").strip()
    # The same form sent twice, as by a double click, makes one session.
    key = f"{draft.form.get('attempt') or tokens.new_id()} {games.spec_digest(spec)} {index}"
    if draft.parent is None:
        return lifecycle.create(store, spec, key)
    if index and not (index.isdecimal() and len(index) < 10):
        raise InputError("round", "must be a whole number, or empty to keep every answer")
    changes = spec.model_dump()
    # A fork merges objects, so a constant that was removed must be named to go.
    changes["constants"] = dict.fromkeys(draft.parent.spec.constants) | changes["constants"]
    branch = fork.Fork(round=int(index) if index else None, changes=changes)
    return fork.fork(store, draft.parent.id, branch, key)


def _preview(request: Request, draft: Draft) -> dict[str, Any]:
    with suppress(typed.Faults, InputError):
        return follower_preview(request, draft.spec(), draft.form.get("preview_role", ""))
    return {"preview": None}


def follower_preview(request: Request, spec: Spec, wanted_role: str = "") -> dict[str, Any]:
    """The values that `panels/preview.html` takes. Raises `InputError`."""
    checks.check(spec)
    roles = list(spec.roles)
    role = wanted_role if wanted_role in roles else roles[0]
    shown = preview(request, spec, role)
    return {"preview": bytes(shown.body).decode(), "roles": roles, "role": role}


async def _show(request: Request, draft: Draft, *, checked: bool = False) -> Response:
    def render(_: Store) -> Response:
        return frame.page(
            request,
            "editor",
            422 if draft.faults else 200,
            **vars(draft),
            **_preview(request, draft),
            checked=checked,
            rows={side: len(spec_form.rows(draft.form, side)) for side in spec_form.COLUMNS},
        )

    return allowing_pictures(await service_of(request).run(render))


def allowing_pictures(reply: Response) -> Response:
    """The preview takes its page's policy, and a study's instructions may show pictures."""
    reply.headers.update(pages.security_headers({"img-src": FOLLOWER_POLICY["img-src"]}))
    return reply
