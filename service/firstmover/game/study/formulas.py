"""The follower's own payoff, and the values that the study's text computes. No method sees them.

They name the study's own constants, so a correction to the game never changes anybody's pay.
"""

from collections.abc import Sequence

import casadi
import numpy as np

from firstmover.game.errors import InputError
from firstmover.game.fields import suggestion
from firstmover.game.formula.algebra import AlgebraError, Expression, Value, mentions
from firstmover.game.formula.reader import Reader
from firstmover.game.formula.tokens import canonical, needs_quotes
from firstmover.game.spec import Spec
from firstmover.game.study.templates import Placeholder, placeholders, split_template

MAX_OPERATIONS = 20_000
"""Of one formula, which a phone computes at each key that is pressed."""
PAYOFF = "payoff"

_OPERATIONS = {getattr(casadi, n): n[3:].lower() for n in dir(casadi) if n.startswith("OP_")}

Instruction = tuple[str, int, list[float] | list[str]]
"""An operation, the register that takes its result, and its operands."""


class Computed:
    """One number, from x and one role's part of y."""

    def __init__(self, x: Expression, y: Expression, value: Expression) -> None:
        self._function = casadi.Function("computed", [x, y], [casadi.densify(value)])
        self.reads_y = mentions(value, y)
        self.length: int = self._function.n_instructions()

    def __call__(self, x: Sequence[float], y: Sequence[float | None]) -> float:
        """NaN where it is undefined, or needs a part of y that is missing."""
        return float(self._function(x, np.array(y, float)))

    def program(self) -> list[Instruction]:
        """Its steps, for the page's `compute.js`. The formula itself stays on the server."""
        function, program = self._function, list[Instruction]()
        for k in range(self.length):
            name, (target, *_) = (
                _OPERATIONS[function.instruction_id(k)],
                function.instruction_output(k),
            )
            # As text, since JSON has no infinity.
            constant = [repr(function.instruction_constant(k))] if name == "const" else None
            program.append((name, target, constant or function.instruction_input(k)))
        return program


class StudyFormulas(Reader):
    """As one role meets them. Each method raises `InputError` for a formula that is at fault."""

    def __init__(self, spec: Spec, role: str) -> None:
        super().__init__(spec.model_copy(update={"constants": spec.study.constants, "context": []}))
        self._spec, self._role = spec, role
        self._positions = {canonical(v.name): place for place, v in enumerate(spec.leader)}
        own = spec.roles[role]
        self._own = self.y[own]
        self._others = self.y[sorted(set(range(len(spec.follower))) - set(own))]
        self.payoff: Computed | None = None
        self._payoff_is_named = False
        payoff, field = spec.study.payoff, "study.payoff"
        if isinstance(payoff, dict):
            payoff, field = payoff.get(role), f"{field}.{role}"
        if payoff is not None:
            value = self._number(field, payoff)
            self.payoff = self._compiled(field, value)
            self._payoff_is_named = self._names.setdefault(PAYOFF, value) is value

    def parts(self, field: str, template: str) -> list[str | int | Computed]:
        """The text, with the position in x of each leader variable, and each computed value."""
        return [
            self._filled(field, part.name) if isinstance(part, Placeholder) else part
            for part in split_template(template)
        ]

    def _filled(self, field: str, text: str) -> int | Computed:
        if text in self._positions:
            return self._positions[text]
        if text == PAYOFF and self.payoff and self._payoff_is_named:
            return self.payoff
        if text in self._names:
            return self._compiled(field, self._number(field, f"`{text.replace('`', '``')}`"))
        if not text or not (needs_quotes(text) or text in self._constants):
            known = [name for name in self._names if name not in self._vectors]
            shown = ", ".join(f"{{{name}}}" for name in known[:10])
            hint = self._where_to_state(text) or suggestion(text, known)
            hint = hint or f"; use {shown}, or double a brace to show it"
            raise InputError(field, f"nothing fills {{{text[:200]}}} here{hint}")
        try:
            return self._compiled(field, self._number(field, text))
        except InputError as error:
            # As in Python's "{price:.2f}". Here a variable's step sets its decimals.
            hint = suggestion(text, self._positions) if ":" in text else ""
            raise InputError(field, f"in {{{text[:200]}}}: {error.problem}{hint}") from None

    def _where_to_state(self, name: str) -> str:
        if name in self._spec.constants:
            return "; it is a constant of the game, so give it under study.constants too"
        return "; state it as study.payoff" if name == PAYOFF else ""

    def _look_up(self, name: str) -> Value:
        try:
            return super()._look_up(name)
        except AlgebraError:
            if advice := self._where_to_state(name):
                raise AlgebraError(f"unknown name {name!r}{advice}") from None
            raise

    def _number(self, field: str, text: str) -> Value:
        (value, *_), comparisons = self.read(field, text)
        if comparisons or value.size != 1:
            raise InputError(
                field, f"gives {'a comparison' if comparisons else value}, not a number"
            )
        if mentions(value.expression, self._others):
            problem = f"needs another role's answer, which {self._role!r} does not see; remove it"
            raise InputError(field, problem)
        return value

    def _compiled(self, field: str, value: Value) -> Computed:
        computed = Computed(self.x, self._own, value.expression)
        if computed.length > MAX_OPERATIONS:
            raise InputError(field, f"takes over {MAX_OPERATIONS:,} operations; simplify it")
        return computed


def payoff_of(spec: Spec, role: str) -> Computed | None:
    """The role's own payoff, if the study states one."""
    return None if spec.study.payoff is None else StudyFormulas(spec, role).payoff


def check(spec: Spec) -> None:
    """Raise `InputError` unless the study fits the game's variables and roles."""
    study = spec.study
    if isinstance(study.payoff, dict) and study.payoff.keys() != spec.roles.keys():
        roles = ", ".join(spec.roles)
        problem = f"needs a formula for each of {roles}" if roles else "must be one formula"
        raise InputError("study.payoff", problem)
    _check_practice(spec)
    variables = {canonical(variable.name) for variable in (*spec.leader, *spec.follower)}
    for name, value in study.constants.items():
        if canonical(name) in {*variables, "x", "y", PAYOFF}:
            raise InputError(f"study.constants.{name}", "that name is taken; choose another")
        rows = (
            [len(row) for row in value if isinstance(row, list)] if isinstance(value, list) else []
        )
        if value == [] or 0 in rows or len(set(rows)) > 1:
            raise InputError(f"study.constants.{name}", "is empty, or has rows of unequal length")
    texts = {"study.question": study.question or "", "study.result": study.result or ""}
    named = {name for text in texts.values() for name in placeholders(text)}
    if study.payoff is None and named <= {canonical(variable.name) for variable in spec.leader}:
        return
    for role in spec.roles:
        formulas = StudyFormulas(spec, role)
        for field, text in texts.items():
            formulas.parts(field, text)


def _check_practice(spec: Spec) -> None:
    names = [variable.name for variable in spec.leader]
    for number, values in enumerate(spec.study.practice):
        for name in values.keys() - names:
            problem = f"{name!r} is not a leader variable{suggestion(name, names)}"
            raise InputError(f"study.practice[{number}]", problem)
