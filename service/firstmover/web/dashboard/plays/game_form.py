"""What may change in a running game, as the fields of a form, and back."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from firstmover.game.errors import InputError
from firstmover.game.spec import Spec, Variable
from firstmover.tables.specs import read_spec_file
from firstmover.web.dashboard import typed
from firstmover.web.dashboard.creating import spec_form

Form = dict[str, str]


def bounded(spec: Spec) -> Iterator[tuple[str, Variable, tuple[str, ...]]]:
    """Each variable whose numbers may change, with its path in the spec and those fields."""
    for i, variable in enumerate(spec.leader):
        yield f"leader[{i}]", variable, ("lower", "upper", "start")
    for k, known in enumerate(spec.context):
        if not known.categories:
            yield f"context[{k}]", known, ("lower", "upper")


def to_form(spec: Spec) -> Form:
    """A field is named by its path in the spec, so that an error finds its place."""
    form = {
        "constraints": "\n".join(" ".join(text.splitlines()) for text in spec.constraints),
        "constants": spec_form.to_json(spec.constants) if spec.constants else "",
    }
    for goal in ("minimize", "maximize"):
        if isinstance(formula := getattr(spec, goal), str):
            form[goal] = formula
    for path, variable, fields in bounded(spec):
        for field in fields:
            value = getattr(variable, field)
            form[f"{path}.{field}"] = "" if value is None else typed.show(value)
    return form


def to_changes(spec: Spec, form: Mapping[str, str]) -> dict[str, Any]:
    """Only what differs from the spec. Raises `Faults`."""
    new = {
        name: form[name].strip()
        for name, text in to_form(spec).items()
        if form.get(name, text).strip() != text.strip()
    }
    changes: dict[str, Any] = {goal: new[goal] for goal in ("minimize", "maximize") if goal in new}
    faults = {}
    if "constraints" in new:
        changes["constraints"] = [c.strip() for c in new["constraints"].split("\n") if c.strip()]
    if "constants" in new:
        try:
            changes["constants"] = read_spec_file((new["constants"] or "{}").encode(), "constants")
        except InputError as error:
            faults["constants"] = str(error)
    for path, variable, fields in bounded(spec):
        values = {}
        for field in fields:
            try:
                if (text := new.get(f"{path}.{field}")) is not None:
                    values[field] = typed.number(text) if text or field == "start" else None
            except ValueError as error:
                faults[f"{path}.{field}"] = str(error)
        if values:
            changes.setdefault(path.partition("[")[0], []).append({"name": variable.name} | values)
    if faults:
        raise typed.Faults(faults)
    return changes


def place(faults: Mapping[str, str], form: Mapping[str, str]) -> dict[str, str]:
    """Each fault under its field's name, or under "" if the form has no such field."""
    placed = {}
    for path, problem in faults.items():
        if line := re.fullmatch(r"constraints\[(\d+)\]", path):
            placed["constraints"] = f"number {int(line[1]) + 1}: {problem}"
        elif path.startswith("constants."):
            placed["constants"] = f"{path.removeprefix('constants.')} {problem}"
        elif path in form:
            placed[path] = problem
        else:
            placed[""] = str(InputError(path, problem))
    return placed
