"""The values within the study's text: the leader's variables, and those that the page computes."""

from typing import Any, NamedTuple

from firstmover.game.spec import Spec
from firstmover.game.study.formulas import Computed, StudyFormulas


class Slot(NamedTuple):
    """Where a computed value goes."""

    program: int


Parts = list[str | int | Slot]
"""Text, the position in x of a leader variable, or a computed value."""


class Figures:
    def __init__(self, spec: Spec, role: str) -> None:
        study, formulas = spec.study, StudyFormulas(spec, role)
        self._unit, self._payoff = study.payoff_unit, formulas.payoff
        self._computed: list[Computed] = [formulas.payoff] if formulas.payoff else []
        self.has_payoff = formulas.payoff is not None
        self.question = self._slotted(formulas.parts("study.question", study.question or ""))
        self.follows_answer = self.has_payoff or any(value.reads_y for value in self._computed)
        """Whether anything on the page changes with the answer that is being considered."""
        self.result = self._slotted(formulas.parts("study.result", study.result or ""))
        self.has_result = bool(study.result)

    def _slotted(self, parts: list[str | int | Computed]) -> Parts:
        for part in parts:
            if isinstance(part, Computed) and part not in self._computed:
                self._computed.append(part)
        return [Slot(self._computed.index(p)) if isinstance(p, Computed) else p for p in parts]

    def for_script(self) -> list[dict[str, Any]]:
        """Each value's program and unit. The payoff, if there is one, comes first."""
        return [
            {"program": value.program(), "unit": self._unit if value is self._payoff else None}
            for value in self._computed
        ]
