"""A person's way through a study: survey, quiz, practice, attention checks, survey. It is pure."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import ConfigDict, Field

from firstmover.game.errors import InputError
from firstmover.game.fields import Input, Line, suggestion
from firstmover.game.spec import MAX_FOLLOWER_VARIABLES, Spec
from firstmover.game.study.items import GradedItem, Item, QuizItem, Value
from firstmover.sessions.people.documents import Prompt, Step
from firstmover.sessions.play.answer_forms import read_y
from firstmover.store.queries.followers import FollowerRow
from firstmover.store.records import Document, PlaceChanged, Replied, StepKind


class Reply(Input):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"step": "1.1", "answers": {"age": 34}}]}
    )

    step: Line
    """The id of the step that is due."""
    answers: Annotated[dict[Line, Value], Field(max_length=MAX_FOLLOWER_VARIABLES)]
    """By each item's name. For a practice question, by each variable's."""


class Progress(Document):
    """What a follower's row keeps of their replies."""

    passed: list[int] = Field(default_factory=list)
    """The numbers of the steps that are behind them."""
    wrong_tries: int = 0
    """At the quiz."""
    wrong: list[str] = Field(default_factory=list)
    """The items that the last try got wrong."""
    failed_checks: int = 0

    @classmethod
    def of(cls, follower: FollowerRow) -> "Progress":
        return cls.model_validate(follower.progress or {})


class _Planned(NamedTuple):
    kind: StepKind
    items: Sequence[Item] = ()
    x: list[float] | None = None
    after: int = 0


class Due(NamedTuple):
    number: int
    planned: _Planned
    progress: Progress

    @property
    def attempt(self) -> int:
        return self.progress.wrong_tries + 1 if self.planned.kind == "quiz" else 1

    @property
    def id(self) -> str:
        return f"{self.number}.{self.attempt}"


def _plan(spec: Spec) -> Iterator[_Planned]:
    study = spec.study
    if study.survey_before:
        yield _Planned("survey_before", study.survey_before)
    if study.quiz:
        yield _Planned("quiz", study.quiz)
    for values in study.practice:
        yield _Planned("practice", x=[values.get(v.name, v.start) for v in spec.leader])
    for check in sorted(study.attention_checks, key=lambda check: check.after):
        yield _Planned("attention_check", [check], after=check.after)
    if study.survey_after:
        yield _Planned("survey_after", study.survey_after)


def due(spec: Spec, follower: FollowerRow, *, has_played: bool) -> Due | None:
    """The step that comes before anything else. `has_played`: no more probes are for them."""
    if not spec.study.has_steps or follower.dismissal or (has_played and not follower.answers):
        return None
    progress = Progress.of(follower)
    for number, planned in enumerate(_plan(spec), 1):
        is_time = (
            has_played if planned.kind == "survey_after" else follower.answers >= planned.after
        )
        if is_time and number not in progress.passed:
            return Due(number, planned, progress)
    return None


def shown(spec: Spec, step: Due) -> Step:
    """The step as its follower may see it. An attention check passes for a survey."""
    planned, wrong = step.planned, step.progress.wrong
    kind: Literal["survey", "quiz", "practice"] = "survey"
    if planned.kind == "quiz" or planned.kind == "practice":
        kind = planned.kind
    prompts = [
        Prompt(
            **item.model_dump(include=Item.model_fields.keys() - {"type"}),
            type=item.kind,
            wrong=item.name in wrong,
            feedback=item.feedback if isinstance(item, QuizItem) and item.name in wrong else None,
        )
        for item in planned.items
    ]
    tries_left = spec.study.quiz_tries - step.progress.wrong_tries if kind == "quiz" else None
    return Step(id=step.id, kind=kind, items=prompts, x=planned.x, tries_left=tries_left)


def judge(
    spec: Spec, follower: FollowerRow, step: Due, given: Mapping[str, Value]
) -> dict[str, Any]:
    """The fields of the `Replied` record for these answers. Raises `InputError`."""
    study, planned = spec.study, step.planned
    answers = _practised(spec, follower, given) if planned.x else _replies(planned.items, given)
    graded = [item for item in planned.items if isinstance(item, GradedItem)]
    wrong = [item.name for item in graded if not item.is_right(answers[item.name])]
    if planned.kind == "quiz":
        is_out = step.attempt >= study.quiz_tries
    else:
        allowed = study.max_failed_checks
        is_out = allowed is not None and step.progress.failed_checks >= allowed
    return {
        "follower": follower.id,
        "step": step.number,
        "kind": planned.kind,
        "attempt": step.attempt,
        "answers": answers,
        "wrong": wrong,
        "screened_out": bool(wrong) and is_out,
    }


def _practised(spec: Spec, follower: FollowerRow, given: Mapping[str, Value]) -> dict[str, Value]:
    variables = [spec.follower[place] for place in spec.roles[follower.role]]
    y = read_y(variables, dict(given), 1, "answers")
    return {variable.name: part for variable, part in zip(variables, y, strict=True)}


def _replies(items: Sequence[Item], given: Mapping[str, Value]) -> dict[str, Value]:
    names = [item.name for item in items]
    for name in given.keys() - names:
        raise InputError("answers", f"{name!r} is not asked here{suggestion(name, names)}")
    for item in items:
        if problem := item.fault(given.get(item.name)):
            raise InputError(f"answers.{item.name}", problem)
    return {name: given.get(name) for name in names}


def columns_after(follower: FollowerRow, record: Replied | PlaceChanged) -> dict[str, Any]:
    """What the record changes in the follower's row. Playing and restoring both go by it."""
    if isinstance(record, PlaceChanged):
        dismissal = None if record.held else "timed_out"
        return {"dismissal": dismissal}
    before = Progress.of(follower)
    again = record.kind == "quiz" and bool(record.wrong)
    progress = Progress(
        passed=before.passed if again else [*before.passed, record.step],
        wrong_tries=before.wrong_tries + again,
        wrong=record.wrong if again else [],
        failed_checks=before.failed_checks + (bool(record.wrong) and not again),
    )
    dismissal = "screened_out" if record.screened_out else None
    return {"progress": progress.model_dump(), "dismissal": dismissal}
