"""Every fault of a spec at once. Its checks stop at the first, so each is set aside in turn."""

import copy
import re
from collections.abc import Mapping
from typing import Any

from firstmover.game.errors import InputError
from firstmover.game.spec import Spec
from firstmover.sessions import games
from firstmover.web.dashboard import typed

MOST_PASSES = 15
_STAND_INS: dict[str, Any] = {
    "maximize": "x[0] + y[0]",
    "minimize": "x[0] + y[0]",
    "step_size": 1,
    "radius": 1,
}
_VARIABLE = re.compile(r"(\w+\[\d+\])\.(\w+)")


def sound_spec(document: dict[str, Any], known: Mapping[str, str] | None = None) -> Spec:
    """Raises `typed.Faults` with those that are `known` and all others that can be found."""
    draft, faults = _Draft(document), dict(known or {})
    for _ in range(MOST_PASSES):
        try:
            spec = typed.validate(Spec, draft.document)
            games.compile_game(spec)
        except typed.Faults as error:
            found = error.by_field
        except InputError as error:
            found = {error.field: error.problem}
        else:
            if faults:
                break
            return spec
        for path, problem in found.items():
            if not draft.caused(path, problem):
                faults.setdefault(draft.as_written(path), problem)
        # From the last, since taking out a constraint moves those after it.
        if not sum(map(draft.set_aside, reversed(found))):
            break
    raise typed.Faults(faults)


class _Draft:
    """A copy of the document from which faulty parts are taken out."""

    def __init__(self, document: dict[str, Any]) -> None:
        self.document = copy.deepcopy(document)
        self._gone: list[str] = []
        self._dropped_constraints: list[int] = []

    def as_written(self, path: str) -> str:
        if not (found := re.fullmatch(r"constraints\[(\d+)\]", path)):
            return path
        place = int(found[1])
        for dropped in reversed(self._dropped_constraints):
            place += place >= dropped
        return f"constraints[{place}]"

    def caused(self, path: str, problem: str) -> bool:
        """Whether this fault may come only from what was set aside."""
        touched = [found for gone in self._gone if (found := _VARIABLE.match(gone))]
        if own := _VARIABLE.match(path):
            rests_on_others = own[2] in ("log", "input", "buttons", "choice")
            return rests_on_others and any(found[1] == own[1] for found in touched)
        if path.startswith("constraints") and "start" in problem:
            return any(found[2] == "start" for found in touched)
        return path == "max_loss" and "goal" in self._gone

    def set_aside(self, path: str) -> bool:
        """False if nothing could be changed."""
        parts = re.findall(r"[^.\[\]]+", path) or [""]
        *steps, last = [int(part) if part.isdecimal() else part for part in parts]
        owner: Any = self.document
        try:
            for step in steps:
                owner = owner[step]
            if steps == ["constraints"] and isinstance(last, int):
                del owner[last]
                self._dropped_constraints.append(last)
                return True
            if path in self._gone or not isinstance(owner, dict):
                return False
            if last == "name" and steps:
                owner[last] = f"unnamed_{len(self._gone)}"
            elif last == "start":
                bounds = [owner.get("lower"), owner.get("upper"), 0]
                owner[last] = next(end for end in bounds if isinstance(end, int | float))
                owner.pop("step", None)
            elif last in _STAND_INS:
                owner[last] = _STAND_INS[str(last)]
            else:
                del owner[last]
        except (LookupError, TypeError):
            return False
        self._gone.append(path)
        return True
