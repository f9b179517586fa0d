"""Recomputing a history from its stored responses.

Each round starts from the stored result of the one before, so rounding never builds up and the
first mismatch is the round at fault.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any, get_args

import numpy as np

from firstmover.game.cost import Array
from firstmover.methods.interface import Recommendation
from firstmover.methods.registry import method_for
from firstmover.methods.threads import use_one_thread
from firstmover.sessions.history.consistency import HistoryChecker, Inconsistent, read_replay
from firstmover.sessions.history.folding import situation
from firstmover.sessions.play.facts import Fact
from firstmover.sessions.play.fitting import CostNeeded, Inputs, fit
from firstmover.sessions.views.documents import Mismatch, Verdict
from firstmover.store import records
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.records import Record

_COSTS = ("cost", "recommendation.cost", "recommendation.gain")
_INTERVALS = ("recommendation.cost_interval", "recommendation.gain_interval")

MOST_FITS = 40
"""Of each kind, in a spot check. A session on default settings has fewer rounds."""
LATEST_FITS = 10

History = Callable[[], Iterator[Record]]
"""Reads a history from its start, each time that it is called."""
Computed = records.RoundOpened | records.Assessed | records.RoundClosed


class SpotCheck(Verdict):
    skipped: int
    """Rounds whose records and digests were checked, but that were not recomputed."""


def verify_file(path: Path) -> Verdict:
    """Verify a saved replay, with no server and no database."""
    use_one_thread()
    return verify(lambda: read_replay(path.open("rb")))


def verify(history: History) -> Verdict:
    """Check and recompute a history, as far as its first mismatch."""
    return Verdict(**_check(history, whole=True).model_dump(exclude={"skipped"}))


def spot_check(history: History) -> SpotCheck:
    """Like `verify`, for a reader who is waiting: it repeats a bounded number of a model's fits.

    Years of daily plays hold a fit for each day, and repeating them all takes many minutes.
    """
    return _check(history, whole=False)


def _check(history: History, *, whole: bool) -> SpotCheck:
    stream = history()
    audit = _Audit(HistoryChecker(next(stream, None)), history, whole)
    mismatch = None
    for record in stream:
        try:
            audit.follow(record)
        except Inconsistent as problem:
            mismatch = Mismatch(round=audit.checker.row.round, seq=record.seq, detail=str(problem))
            break
    return SpotCheck(
        ok=mismatch is None,
        rounds=audit.checked,
        unchecked=audit.unchecked,
        tolerance=audit.tolerance,
        mismatch=mismatch,
        skipped=audit.skipped,
    )


def _left_out(seqs: list[int]) -> set[int]:
    """All but the latest, and some that are evenly spaced before them."""
    earlier = seqs[:-LATEST_FITS]
    places = np.linspace(0, len(earlier) - 1, min(len(earlier), MOST_FITS - LATEST_FITS))
    return set(earlier) - {earlier[round(place)] for place in places}


class _Audit:
    def __init__(self, checker: HistoryChecker, history: History, whole: bool) -> None:
        self.checker, self.history, self.whole = checker, history, whole
        self.checked = self.skipped = 0
        self.unchecked: list[int] = []
        self.tolerance = method_for(checker.game.spec).TOLERANCE
        self.evaluations: list[records.Evaluation] = []
        self.corrections: list[records.Corrected] = []
        """Those made during the open round."""
        self.earlier: list[Fact] | None = None
        """All the evidence so far. It is gathered only once a method needs it."""

    @cached_property
    def left_out(self) -> set[int]:
        """The `seq` of each record that a spot check does not recompute."""
        seqs: dict[type, list[int]] = {kind: [] for kind in get_args(Computed)}
        for record in self.history():
            if type(record) in seqs:
                seqs[type(record)].append(record.seq)
        return set().union(*map(_left_out, seqs.values()))

    def follow(self, record: Record) -> None:
        self.checker.check(record)
        if isinstance(record, Computed):
            method = method_for(self.checker.game.spec)
            if record.revision != method.REVISION:
                if isinstance(record, records.RoundClosed):
                    self.unchecked.append(record.round)
            elif not self.whole and method.USES_HISTORY and record.seq in self.left_out:
                self.skipped += isinstance(record, records.RoundClosed)
            else:
                self.tolerance = max(self.tolerance, method.TOLERANCE)
                self._recompute(record)
                self.checked += isinstance(record, records.RoundClosed)
        if isinstance(record, records.Evaluation):
            self.evaluations.append(record)
        elif isinstance(record, records.RoundClosed):
            self.evaluations, self.corrections = [], []
        elif isinstance(record, records.Corrected):
            self.corrections.append(record)
        if self.earlier is not None and isinstance(record, Fact):
            self.earlier.append(record)
        self.checker.add(record)

    def _recompute(self, record: Computed) -> None:
        game, standing = self.checker.game, self.checker.standing
        row = self._row_at(
            record.news_after if isinstance(record, records.RoundOpened) else record.read_to
        )
        inputs = None if isinstance(record, records.RoundOpened) else self._inputs(record, row)
        try:
            if inputs is None:
                now = situation(game.spec, row, standing, "opening", record.in_flight)
                again = {"probes": method_for(game.spec).probes(game, now)}
            else:
                again = fit(inputs).fields
        except CostNeeded:
            raise Inconsistent("the external cost was not stored at the points needed") from None
        except Exception as error:
            raise Inconsistent(f"the method cannot run on what is stored: {error!r}") from error
        self._compare(dict(record), again)

    def _row_at(self, read_to: int) -> SessionRow:
        """The session as far as the method had read it."""
        row = self.checker.row
        counted = row.responses - len(self.checker.unread(read_to))
        return replace(row, read_to=read_to, responses=counted)

    def _inputs(self, record: records.Assessed | records.RoundClosed, row: SessionRow) -> Inputs:
        checker = self.checker
        facts: Sequence[Fact] = [*checker.answers, *self.corrections]
        if method_for(checker.game.spec).USES_HISTORY:
            if self.earlier is None:
                so_far = takewhile(lambda other: other.seq < record.seq, self.history())
                self.earlier = [other for other in so_far if isinstance(other, Fact)]
            facts = self.earlier
        return Inputs(
            game=checker.game,
            row=row,
            standing=checker.standing,
            closing=checker.opened if isinstance(record, records.RoundClosed) else None,
            facts=facts,
            in_flight=record.in_flight,
            evaluations=[e for e in self.evaluations if e.seq > record.read_to],
            excluded=checker.excluded,
        )

    def _compare(self, stored: dict[str, Any], again: dict[str, Any]) -> None:
        stored, again = _flatten(stored), _flatten(again)
        game = self.checker.game
        tolerance, scale = method_for(game.spec).TOLERANCE, game.feasible.scale
        cost_size = max(abs(stored.get(name) or 0.0) for name in _COSTS)
        # A difference is judged against the size of its kind, since a value may be nearly zero.
        sizes: dict[str, Array | float] = {
            "probes": scale,
            "gradient": cost_size / scale + _largest(stored.get("gradient")),
            "next_x": scale,
            "recommendation.x": scale,
            "recommendation.y": _largest(stored.get("recommendation.y")),
            "recommendation.noise": _largest(stored.get("recommendation.y")),
            **dict.fromkeys([*_COSTS, *_INTERVALS], cost_size),
        }
        for name, size in sizes.items():
            if name in again and not _agree(stored[name], again[name], size, tolerance):
                was, now = _brief(stored[name]), _brief(again[name])
                raise Inconsistent(f"{name} is stored as {was}, but the history gives {now}")


def _flatten(fields: dict[str, Any]) -> dict[str, Any]:
    if "recommendation" not in fields:
        return fields
    parts = Recommendation(**fields["recommendation"])
    return fields | {f"recommendation.{name}": value for name, value in parts}


def _largest(values: list[float] | None) -> float:
    return max(map(abs, values or [0.0]))


def _agree(stored: Any, again: Any, size: Array | float, tolerance: float) -> bool:
    if stored is None or again is None:
        return stored is again
    a, b = np.array(stored, float), np.array(again, float)
    with np.errstate(over="ignore"):
        return a.shape == b.shape and bool((abs(a - b) <= tolerance * (abs(b) + size)).all())


def _brief(values: Any) -> str:
    if values is None:
        return "null"
    return " ".join(np.array2string(np.array(values), threshold=6, precision=12).split())
