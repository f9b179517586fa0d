"""A spec as the fields of a form, and back.

A field is named by its path in the spec, such as `leader[0].start`, so that an error finds its
place. What has no field of its own stays as JSON in the field `rest`, and nothing is dropped.
"""

import json
import re
from collections.abc import Mapping
from typing import Any

from firstmover.game.errors import InputError
from firstmover.game.spec import FollowerVariable, Spec
from firstmover.tables.specs import read_spec_file
from firstmover.web.dashboard import typed

Form = dict[str, str]
Document = dict[str, Any]

SHARED_COLUMNS = ("name", "label", "unit", "lower", "upper", "step")
COLUMNS = {
    "leader": (*SHARED_COLUMNS, "start", "max_move", "scale", "log"),
    "follower": (*SHARED_COLUMNS, "type", "choice", "input", "role"),
    "context": ("name", "label", "unit", "lower", "upper", "categories"),
}
OPTIONAL_SIDE = "context"
MENUS = {"type", "input", "log"}
NOT_FOR_YES_NO = ("unit", "lower", "upper", "step", "input")
NUMBER_COLUMNS = ("start", "lower", "upper", "step", "max_move", "scale")
TEXTS = (
    "name",
    "assignment",
    "average",
    "cost_label",
    "cost_unit",
    "method.kind",
    "study.title",
    "study.instructions",
    "study.consent",
    "study.question",
    "study.completion_code",
    "study.completion_url",
    *("study.screened_out_code", "study.too_late_code", "study.id_parameter", "study.images"),
    *("study.payoff", "study.payoff_unit", "study.result"),
    *("study.bonus.currency", "study.bonus.pay"),
)
NUMBERS = (
    "replicates",
    "lease_seconds",
    "max_loss",
    "method.step_size",
    "method.radius",
    "stop.max_responses",
    "stop.max_rounds",
    "study.answers_per_follower",
    "study.max_followers",
    *("study.bonus.rate", "study.bonus.floor", "study.bonus.cap"),
)
FLAGS = (
    "drift",
    "study.cant_say",
)
IMAGES = "study.images"
GRADIENT_ONLY = ("method.step_size", "method.radius")
GOALS = ("maximize", "minimize")
MARKDOWN = ("study.instructions", "study.consent", "study.question")

_CELL = re.compile(r"(leader|follower|context)\[([0-9]{1,4})\]\.(\w+)")


def rows(form: Mapping[str, str], side: str) -> list[Form]:
    found: dict[int, Form] = {}
    for name, text in form.items():
        if (cell := _CELL.fullmatch(name)) and cell[1] == side and cell[3] in COLUMNS[side]:
            found.setdefault(int(cell[2]), {})[cell[3]] = text
    return [found[place] for place in sorted(found)]


def with_rows(form: Mapping[str, str], side: str, new: list[Form]) -> Form:
    """A side that a spec needs always has a row."""
    kept = {name: text for name, text in form.items() if not name.startswith(f"{side}[")}
    for place, row in enumerate(new if side == OPTIONAL_SIDE else new or [{}]):
        kept |= {f"{side}[{place}].{column}": row.get(column, "") for column in COLUMNS[side]}
    return kept


def without_blank_rows(form: Form) -> Form:
    for side in COLUMNS:
        used = [r for r in rows(form, side) if any(r[c].strip() for c in r.keys() - MENUS)]
        form = with_rows(form, side, used)
    return form


def to_form(spec: Spec) -> Form:
    rest = spec.model_dump(exclude_defaults=True, exclude_none=True)
    rest.setdefault("method", {})["kind"] = spec.method.kind
    goal = "minimize" if spec.maximize is None else "maximize"
    formula = rest.pop(goal)
    form = {
        "goal": goal,
        "aim": rest.pop("goal", ""),
        "formula": "" if spec.external else formula,
        "external": "on" if spec.external else "",
        "constraints": "\n".join(" ".join(c.splitlines()) for c in rest.pop("constraints", [])),
    }
    for variable, row in zip(spec.follower, rest["follower"], strict=True):
        row.pop("input", None)
        row.pop("buttons", None)
        automatic = FollowerVariable.model_validate(row)
        if (variable.input, variable.buttons) != (automatic.input, automatic.buttons):
            row["input"] = "scale" if variable.buttons else variable.input
        if variable.choice is not None:
            row["type"] = "choice"
    for side in COLUMNS:
        cells = [{name: _text(value) for name, value in row.items()} for row in rest.pop(side, [])]
        form = with_rows(form, side, cells)
    for path in (*TEXTS, *NUMBERS, *FLAGS):
        block, name = _block(rest, path)
        if path == IMAGES:
            form[path] = json.dumps(block.pop(name)) if name in block else ""
        elif isinstance(block.get(name), dict):
            form[path] = ""  # A payoff for each role has no field.
        else:
            form[path] = _text(block.pop(name, ""))
    del rest["study"]["bonus"]
    rest = {name: value for name, value in rest.items() if value != {}}
    return form | {"rest": to_json(rest) if rest else ""}


def _block(document: Document, path: str) -> tuple[Document, str]:
    """The object that holds this field, which is made if need be, and the field's name in it."""
    *parents, name = path.split(".")
    for parent in parents:
        document = document.setdefault(parent, {})
    return document, name


def _text(value: str | float | list[str]) -> str:
    if isinstance(value, list):
        return "\n".join(value)
    if isinstance(value, bool):
        return "on" if value else "off"
    return value if isinstance(value, str) else typed.show(value)


def to_json(document: Document) -> str:
    """Indented, but with each list of numbers on one line."""
    text = json.dumps(document, indent=2, ensure_ascii=False)
    text = text.encode(errors="backslashreplace").decode()  # A page cannot hold a broken character.
    return re.sub(r"\[\n[-+\d.e,\s]+\]", lambda found: json.dumps(json.loads(found[0])), text)


def to_document(form: Mapping[str, str]) -> tuple[Document, dict[str, str]]:
    """The document, in which a number that cannot be read stays as text, and the faults so far."""
    document, faults = {}, {}
    try:
        rest = _rest(form.get("rest", ""))
    except InputError as error:
        rest, faults["rest"] = {}, str(error)

    def read(path: str) -> Any:
        text = form[path] if path in MARKDOWN else form[path].strip()
        column = path.partition("].")[2]
        if path in FLAGS or column == "log":
            return text == "on"
        if column == "categories":
            return _lines(text)
        try:
            if path == IMAGES:
                return _rest(text)
            return typed.number(text) if path in NUMBERS or column in NUMBER_COLUMNS else text
        except ValueError as error:
            faults[path] = str(error)
            return text

    def filled(path: str) -> bool:
        return bool(form.get(path, "").strip()) and not _is_hidden(form, path)

    for side, columns in COLUMNS.items():
        document[side] = [
            {c: read(path) for c in columns if filled(path := f"{side}[{place}].{c}")}
            for place in range(len(rows(form, side)))
        ]
    # To people an option is a kind of answer. In the spec it is a yes or no that names a choice.
    for place, variable in enumerate(document["follower"]):
        if variable.get("input") == "scale":
            variable["buttons"] = bool(variable.pop("input"))
        if variable.get("type") == "choice":
            variable["type"] = "yes_no"
            if "choice" not in variable:
                faults[f"follower[{place}].choice"] = "is required; give its options the same name"
    goal = "minimize" if form.get("goal") == "minimize" else "maximize"
    formula = form.get("formula", "").strip()
    if not formula and not form.get("external"):
        faults["formula"] = "is required"
    whole: Document = {**document, goal: {"external": True} if form.get("external") else formula}
    if not whole[OPTIONAL_SIDE]:
        del whole[OPTIONAL_SIDE]
    if form.get("aim"):
        whole["goal"] = form["aim"]
    if lines := _lines(form.get("constraints", "")):
        whole["constraints"] = lines
    for path in filter(filled, (*TEXTS, *NUMBERS, *FLAGS)):
        block, name = _block(whole, path)
        block[name] = read(path)
    for name, value in rest.items():
        if isinstance(value, dict) and isinstance(whole.get(name), dict):
            twice = [f"{name}.{key}" for key in value if key in whole[name]]
            whole[name] |= value
        else:
            twice = [name] if name in whole else []
            whole.setdefault(name, value)
        if twice:
            faults["rest"] = f"{twice[0]} has a field of its own above; give it in one place"
    return whole, faults


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.split("\n") if line.strip()]


def _is_hidden(form: Mapping[str, str], path: str) -> bool:
    """The stylesheet hides a field that another makes pointless, and what it holds is left out."""
    if path in GRADIENT_ONLY:
        return form.get("method.kind") != "gradient"
    if path == "max_loss":
        return form.get("aim") != "earn"
    row, _, column = path.rpartition(".")
    kind = form.get(f"{row}.type")
    if column == "choice":
        return kind != "choice"
    return kind in ("yes_no", "choice") and column in NOT_FOR_YES_NO


def _rest(text: str) -> Document:
    return read_spec_file(text.encode(), "") if text.strip() else {}


def place_faults(faults: Mapping[str, str], form: Mapping[str, str]) -> dict[str, str]:
    """Each fault under the name of the field to show it beside, or under "" for none."""
    placed: dict[str, str] = {}
    for path, problem in faults.items():
        path = path.replace("].buttons", "].input")
        path = "aim" if path == "goal" else re.sub(r"(\.categories)\[\d+\]", r"\1", path)
        if path in GOALS:
            path = "formula"
        elif line := re.fullmatch(r"constraints\[(\d+)\]", path):
            path, problem = "constraints", f"number {int(line[1]) + 1}: {problem}"
        elif path not in form:
            # A fault of the whole document, such as an unknown field, can only come from there.
            rest = form.get("rest", "").strip()
            in_rest = rest and re.split(r"[.\[]", path)[0] in rest
            path, problem = "rest" if in_rest else "", str(InputError(path, problem))
        # Whatever else is wrong with an empty field follows from its being empty.
        if placed.get(path) != "is required":
            placed[path] = f"{placed[path]}\n{problem}" if path in placed else problem
    return placed
