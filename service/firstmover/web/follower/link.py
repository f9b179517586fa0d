"""Reading a join link, after a recruiter or a mail program has had its way with it."""

import re
from dataclasses import dataclass
from urllib.parse import parse_qsl

from pydantic import TypeAdapter, ValidationError

from firstmover.game.fields import Line
from firstmover.game.spec import Spec
from firstmover.sessions.play.answer_forms import read_context
from firstmover.store.records import Context

FIELD_OF = {
    "prolific_pid": "participant",
    "participant": "participant",
    "study_id": "study",
    "session_id": "submission",
    "hitid": "study",
    "assignmentid": "submission",
}
# Prolific's {{%PROLIFIC_PID%}}, unfilled, would make one person of everybody who had it.
_UNFILLED = re.compile(r"\$?\{.*\}|%.*%|ASSIGNMENT_ID_NOT_AVAILABLE", re.DOTALL)
_IDENTITY = TypeAdapter(dict[str, Line])


@dataclass(frozen=True)
class Link:
    invite: str
    identity: dict[str, str]
    """The recruiter's ids, by the names that joining gives them."""

    @property
    def is_identified(self) -> bool:
        return "participant" in self.identity


def _parameters(query: str) -> list[tuple[str, str]]:
    pairs = parse_qsl(re.sub(r"\?|&amp;", "&", query))
    return [(name.strip().casefold(), value.strip()) for name, value in pairs]


def link_context(query: str, spec: Spec) -> Context | None:
    """The game's context, from parameters with its names. None if any is missing or at fault."""
    given = dict(_parameters(query))
    try:
        values = {
            v.name: (str if v.categories else float)(given[v.name.casefold()]) for v in spec.context
        }
        return read_context(spec, values, "")
    except (KeyError, ValueError):
        return None


def read_link(query: str, id_parameter: str | None = None) -> Link:
    """A link whose ids cannot be stored has no invite, since its bearer could not be paid."""
    field_of = FIELD_OF | ({id_parameter.casefold(): "participant"} if id_parameter else {})
    invite = ""
    identity: dict[str, str] = {}
    for name, value in _parameters(query):
        if name == "invite":
            invite = invite or value.rstrip(".,;:!)>")
        elif name in field_of and value and not _UNFILLED.fullmatch(value):
            identity.setdefault(field_of[name], value)
    try:
        return Link(invite, _IDENTITY.validate_python(identity))
    except ValidationError:
        return Link("", {})
