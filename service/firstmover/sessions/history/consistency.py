"""Following a history record by record, and checking that each fits those before it."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from io import TextIOWrapper
from typing import BinaryIO

from pydantic import BaseModel, ValidationError

from firstmover.game.errors import InputError, describe
from firstmover.game.spec import Spec
from firstmover.methods.registry import method_for
from firstmover.sessions import games
from firstmover.sessions.history.folding import SPEC_RECORDS, Standing, absorb
from firstmover.sessions.play import evidence
from firstmover.store import records
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.records import RECORD, Record


class Inconsistent(Exception):
    """A record does not follow from the history before it."""


def require(holds: object, problem: str) -> None:
    """Raise `Inconsistent` with this problem, unless the condition holds."""
    if not holds:
        raise Inconsistent(problem)


def read_replay(file: BinaryIO) -> Iterator[Record]:
    """The records of a saved replay, which is closed once it is read."""
    # A redirection in PowerShell saves UTF-16.
    encoding = json.detect_encoding(file.read(4))
    file.seek(0)
    with TextIOWrapper(file, encoding) as lines:
        try:
            yield from _parse(lines)
        except UnicodeError:
            raise InputError("body", "is not a replay, which is JSON Lines in UTF-8") from None


def _parse(lines: Iterable[str]) -> Iterator[Record]:
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        if number == 1:
            _refuse_newer_format(line)
        try:
            yield RECORD.validate_json(line)
        except ValidationError as error:
            field, problem = describe(error.errors())[0]
            detail = f"{field}: {problem}" if field else problem
            raise InputError(f"line {number}", f"is not a record of a replay ({detail})") from None


class _Header(BaseModel):
    format: int = records.FORMAT


def _refuse_newer_format(line: str) -> None:
    with suppress(ValidationError):
        if _Header.model_validate_json(line).format > records.FORMAT:
            raise InputError("format", "the replay is from a newer release; upgrade firstmover")


class HistoryChecker:
    """Holds the open round and little else, so its memory does not grow with the responses."""

    def __init__(self, first: Record | None) -> None:
        if not isinstance(first, records.Created):
            raise InputError("line 1", "a replay starts with its session; save it without `after`")
        self.game = games.compile_game(first.spec)
        self.row = SessionRow(id=first.id, created_at=first.at)
        absorb(self.row, first)
        self.standing = Standing().after(first)
        self.opened: records.RoundOpened | None = None
        self.answers: list[records.Response] = []
        """The counted responses that no closed round has read."""
        self.asks: dict[int, records.Asked] = {}
        """Those that are not told yet, by `seq`."""
        self.excluded: set[int] = set()
        self._roles: list[str] = []

    def check(self, record: Record) -> None:
        """Raise `Inconsistent` unless the record can come next."""
        row, n, m = self.row, self.game.n, self.game.m
        require(record.seq > row.seq, "the records are out of order")
        follower = getattr(record, "follower", None)
        if follower is not None and not (isinstance(record, records.Joined) or _is_told(record)):
            require(1 <= follower <= row.followers, f"follower {follower} never joined")
        match record:
            case records.Created():
                raise Inconsistent("a second session starts here")
            case records.Amended() | records.Forked():
                same = same_variables(record.spec, self.game.spec)
                require(same, "the variables or their roles change")
                if isinstance(record, records.Forked):
                    require(self.opened is None, "a fork starts within a round")
                if record.x is not None:
                    _require_width([record.x], n, "x")
            case records.Joined():
                require(record.follower == row.followers + 1, "a follower is missing")
                known = record.source == "imported" or record.role in self.game.spec.roles
                require(known, f"the game has no role {record.role!r}")
            case records.RoundOpened():
                require(self.opened is None and record.round == row.round, "a round is missing")
                _require_width(record.probes, n, "a probe")
                _require_width(record.in_flight, n, "a probe in flight")
                # With context, only the number of the probes counts.
                starts_at_x = record.probes[0] == self.standing.x or self.game.c
                require(starts_at_x, "the round starts from another x")
            case records.Asked():
                require(record.round == row.round, "the ask is of another round")
                self._check_place(record)
            case records.Corrected():
                require(record.target < record.seq, "the correction comes before its response")
                self._check_place(record)
                require(0 < len(record.y) <= m, "y has the wrong length")
            case records.ImportUndone():
                require(record.first <= record.last < record.seq, "no such import came before")
            case records.Response():
                self._check_response(record)
            case records.Observation():
                self._check_place(record)
                _require_width([record.y], m, "y")
            case records.Evaluation():
                lengths = {len(rows) for rows in (record.x, record.y, record.dx, record.dy)}
                require(lengths == {len(record.value)}, "the evaluation lacks some points")
                _require_width([*record.x, *record.dx], n, "x")
                _require_width([*record.y, *record.dy], m, "y")
            case records.Assessed() | records.RoundClosed():
                self._check_fit(record)

    def _check_place(
        self, record: records.Asked | records.Response | records.Observation | records.Corrected
    ) -> None:
        _require_width([record.x], self.game.n, "x")
        variables = self.game.spec.context
        require([*record.context] == [v.name for v in variables], "the context has other names")
        for variable, value in zip(variables, record.context.values(), strict=True):
            known = value in variable.categories if variable.categories else type(value) is float
            require(known, f"{variable.name} cannot be {value!r}")

    def _check_response(self, response: records.Response) -> None:
        spec, told = self.game.spec, _is_told(response)
        positions = spec.roles.get(response.role, [])
        require(
            told or response.role == self._roles[response.follower - 1], "the role is another's"
        )
        require(positions and len(response.y) == len(positions), "y has the wrong length")
        self._check_place(response)
        if response.asked is not None:
            ask = self.asks.get(response.asked)
            answers_it = told and ask and (ask.id, ask.round) == (response.slot, response.round)
            require(answers_it, "a told play answers no open ask")
        if response.outcome != "accepted":
            return
        opened, problem = self.opened, "a response answers no probe of the open round"
        if not (told or method_for(spec).FLEXIBLE_ROUNDS):
            require(evidence.answers_plan(response, opened), problem)
        require(response.round <= self.row.round, problem)
        # A probe that was added to a round is known only from its responses.
        if opened and response.round == opened.round and not spec.context:
            planned = 0 <= response.probe < len(opened.probes)
            require(not planned or evidence.answers_plan(response, opened), problem)

    def _check_fit(self, fit: records.Assessed | records.RoundClosed) -> None:
        try:
            after = self.standing.after(fit)
        except ValidationError:
            raise Inconsistent("the recommendation cannot be read") from None
        _require_width([after.x, after.recommendation.x], self.game.n, "x")
        if after.recommendation.y is not None:
            _require_width([after.recommendation.y], self.game.m, "y")
        _require_width(fit.in_flight, self.game.n, "a probe in flight")
        if isinstance(fit, records.RoundClosed):
            if self.opened is None or fit.round != self.opened.round:
                raise Inconsistent("the round was never opened")
            require(
                fit.digest == evidence.fingerprint(self.answers, self.opened, fit.read_to),
                "the round's responses are not those that it was closed with",
            )
            if fit.gradient is not None:
                _require_width([fit.gradient], self.game.n, "the gradient")

    def add(self, record: Record) -> None:
        """Move on past a record that `check` has allowed."""
        absorb(self.row, record)
        self.standing = self.standing.after(record)
        if isinstance(record, SPEC_RECORDS):
            self.game = games.compile_game(record.spec)
        match record:
            case records.Joined():
                self._roles.append(record.role)
            case records.FollowerChanged(change="excluded"):
                self.excluded.add(record.follower)
            case records.FollowerChanged(change="included"):
                self.excluded.discard(record.follower)
            case records.RoundOpened():
                self.opened, self.answers = record, self.unread(record.news_after)
            case records.Asked():
                self.asks[record.seq] = record
            case records.Response():
                self.asks.pop(record.asked or 0, None)
                self.answers += [record] * (record.outcome == "accepted")
            case records.RoundClosed():
                self.opened, self.answers = None, self.unread(record.read_to)

    def unread(self, read_to: int) -> list[records.Response]:
        """The counted responses past this `seq`, which is no earlier than the last round read."""
        return [response for response in self.answers if response.seq > read_to]


def _is_told(record: Record) -> bool:
    return isinstance(record, records.Response) and record.follower == records.LEADER


def same_variables(one: Spec, other: Spec) -> bool:
    """Whether responses to one spec mean the same under the other."""

    def layout(spec: Spec) -> object:
        context = [(v.name, v.categories) for v in spec.context]
        return [v.name for v in spec.leader], [(v.name, v.role) for v in spec.follower], context

    return layout(one) == layout(other)


def _require_width(rows: Iterable[Sequence[object]], width: int, what: str) -> None:
    require(all(len(row) == width for row in rows), f"{what} has the wrong length")
