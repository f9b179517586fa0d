"""Mending what was answered, told or imported. Each is a new record, and nothing is rewritten."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from firstmover.game.errors import InputError
from firstmover.game.fields import WHOLE, Count, Flag, Input, Line
from firstmover.game.spec import FollowerVariable, Spec
from firstmover.sessions.errors import Conflict, NotFound
from firstmover.sessions.loaded import LoadedSession, editing, reading
from firstmover.sessions.play import dealing
from firstmover.sessions.play.answer_forms import (
    GivenContext,
    GivenX,
    GivenY,
    read_context,
    read_x,
    read_y,
)
from firstmover.sessions.play.facts import Corrections
from firstmover.store.queries import history, slots
from firstmover.store.records import (
    LEADER,
    Context,
    Corrected,
    Document,
    Imported,
    ImportUndone,
    Observation,
    Parts,
    Response,
)
from firstmover.store.store import Store

MAX_CORRECTIONS = 1_000

Given = Response | Observation


class Correction(Input):
    """Name the response by `seq` or by `probe`. What is left out stays as it is."""

    seq: Annotated[int, Field(strict=True, ge=1, le=2_000_000_000), WHOLE] | None = None
    """Its place in the history, as lists and exports show it."""
    probe: Line | None = None
    """The id of the ask or the probe that it answered."""
    retract: Flag | None = None
    """True takes it out of use, and false brings it back. It stays counted against the budget."""
    x: GivenX | None = None
    """What was really played. Only for a told or an imported play."""
    context: GivenContext | None = None
    """Likewise."""
    y: GivenY = None
    """In any form that a follower may use. Null is no answer at this x."""
    size: Count | None = None


class CorrectionBatch(Input):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"corrections": [{"seq": 23, "y": [100]}]}]}
    )

    corrections: Annotated[list[Correction], Field(max_length=MAX_CORRECTIONS)]


class StoredResponse(Document):
    """A response or an imported row, as it now reads."""

    seq: int
    at: datetime
    source: Literal["collected", "told", "imported"]
    probe: str | None
    """The id of the ask or the probe that it answered."""
    follower: int | None
    role: str | None
    x: list[float]
    context: Context
    y: Parts
    """The role's part of y."""
    size: int
    outcome: Literal["accepted", "late", "unusable"]
    corrected: bool
    retracted: bool
    """By itself, or with its import."""


class StoredResponses(Document):
    responses: list[StoredResponse]


class ResponsePage(StoredResponses):
    """The newest first."""

    next: int | None
    """Pass it as `before` for the next page. Null on the last."""


class StoredImport(Document):
    id: int
    at: datetime
    rows: int
    undone: bool


class StoredImports(Document):
    imports: list[StoredImport]
    """The oldest first."""


def response_page(store: Store, session_id: str, before: int | None, limit: int) -> ResponsePage:
    """The responses and imported rows before this `seq`."""
    with reading(store, session_id) as session:
        before = before or session.row.seq + 1
        found = history.answers_before(session.db, session_id, before, limit + 1)
        corrections = Corrections.load(session)
    return ResponsePage(
        responses=[_describe(record, corrections) for record in found[:limit]],
        next=found[limit - 1].seq if len(found) > limit else None,
    )


def _describe(given: Given, corrections: Corrections) -> StoredResponse:
    fields: dict[str, Any] = {
        "source": "imported",
        "probe": None,
        "role": None,
        "outcome": "accepted",
    }
    if isinstance(given, Response):
        source = "told" if given.follower == LEADER else "collected"
        fields = {"source": source, "probe": given.slot, "role": given.role or None}
    fields |= {
        "follower": given.follower or None,
        "corrected": corrections.changes(given),
        "retracted": corrections.retracts(given.seq),
    }
    return StoredResponse.model_validate(dict(corrections.current(given)) | fields)


def correct(store: Store, session_id: str, batch: CorrectionBatch) -> StoredResponses:
    """Make all of the corrections or none. One that changes nothing is not recorded."""
    with reading(store, session_id) as seen:
        targets = _targets(seen, batch.corrections)
    with editing(store, session_id) as session:
        corrections = Corrections.load(session)
        for number, (wanted, given) in enumerate(zip(batch.corrections, targets, strict=True)):
            field = f"corrections[{number}]"
            if corrections.undoes(given.seq):
                raise Conflict(f"{field}: this row's import was undone; import the table again")
            was, retracted = corrections.current(given), corrections.retracts(given.seq)
            now = _read(session.spec, wanted, was, field)
            now["retracted"] = retracted if wanted.retract is None else wanted.retract
            if now.items() <= (dict(was) | {"retracted": retracted}).items():
                continue
            corrections.latest[given.seq] = session.record(Corrected, target=given.seq, **now)
            if not retracted and was.x == given.x and (now["retracted"] or now["x"] != given.x):
                _ask_again(session, given)
            session.reconsider(refit=True)
            session.announce()
    return StoredResponses(responses=[_describe(given, corrections) for given in targets])


def _targets(session: LoadedSession, wanted: list[Correction]) -> list[Given]:
    db, session_id = session.db, session.row.id
    by_seq = history.records_at(db, session_id, [each.seq for each in wanted if each.seq])
    by_probe = history.responses_to(db, session_id, [each.probe for each in wanted if each.probe])
    found: dict[int | str | None, Given] = {record.seq: record for record in by_seq}
    for response in sorted(by_probe, key=lambda response: response.outcome == "accepted"):
        found[response.slot] = response
    targets = []
    for number, each in enumerate(wanted):
        field = f"corrections[{number}]"
        if (each.seq is None) == (each.probe is None):
            raise InputError(field, "give exactly one of seq and probe")
        target = found.get(each.seq or each.probe)
        if target is None:
            name = "seq" if each.seq else "probe"
            raise InputError(f"{field}.{name}", "names no response; GET responses lists them")
        if isinstance(target, Response) and target.outcome != "accepted":
            raise Conflict(f"{field}: this response is {target.outcome}, so nothing uses it")
        targets.append(target)
    return targets


def _read(spec: Spec, wanted: Correction, was: Given, field: str) -> dict[str, Any]:
    variables, x, context, y = spec.follower, was.x, was.context, was.y
    if isinstance(was, Response) and was.follower != LEADER:
        variables = [spec.follower[place] for place in spec.roles[was.role]]
        for name in {"x", "context"} & wanted.model_dump(exclude_none=True).keys():
            problem = "is what the follower was shown; correct y, or retract the response"
            raise InputError(f"{field}.{name}", problem)
    if wanted.x is not None:
        x = read_x(spec, wanted.x, f"{field}.x", x)
    if wanted.context:
        context = read_context(spec, {**context, **wanted.context}, f"{field}.context")
    size = wanted.size or was.size
    if "y" in wanted.model_fields_set:
        y = read_y(variables, _completed(variables, wanted.y, y), size, f"{field}.y")
    elif size != was.size:
        y = read_y(variables, [*y], size, f"{field}.size")
    return {"x": x, "context": context, "y": y, "size": size}


def _completed(variables: list[FollowerVariable], given: GivenY, was: Parts) -> GivenY:
    """A y by name, with the parts that it leaves out. A choice is answered anew as a whole."""
    if not isinstance(given, dict):
        return given
    anew = {v.choice for v in variables if v.choice and given.keys() & {v.name, v.choice}}
    return {
        v.name: part for v, part in zip(variables, was, strict=True) if v.choice not in anew
    } | given


def _ask_again(session: LoadedSession, given: Given) -> None:
    """A round that needs an answer at each probe has lost one."""
    row = session.row
    if session.flexible or not isinstance(given, Response) or given.round != row.round:
        return
    place = {name: getattr(given, name) for name in ("probe", "replicate", "role", "showing")}
    filled = slots.in_round(
        session.db, row.id, row.round, holder=given.follower, state="filled", **place
    )
    for task in slots.of_tasks(session.db, row.id, [(slot.round, slot.task) for slot in filled]):
        dealing.restart(session, task)


def imports(store: Store, session_id: str) -> StoredImports:
    """Every table that came in."""
    with reading(store, session_id) as session:
        tables, corrections = (
            history.events_of(session.db, session_id, Imported),
            Corrections.load(session),
        )
    return StoredImports(
        imports=[
            StoredImport(id=t.seq, at=t.at, rows=t.rows, undone=corrections.undoes(t.seq))
            for t in tables
        ]
    )


def undo_import(store: Store, session_id: str, import_id: int) -> None:
    """Take a table's rows out of use. The same table may then be imported again."""
    with reading(store, session_id) as seen:
        found = history.events_at(seen.db, session_id, Imported, [import_id])
        if not found:
            raise NotFound(f"the session has no import {import_id}; GET imports lists them")
        last = history.last_row_of(seen.db, session_id, found[0])
    with editing(store, session_id) as session:
        if not Corrections.load(session).undoes(import_id):
            session.record(ImportUndone, first=import_id, last=last)
            session.reconsider(refit=True)
            session.announce()
