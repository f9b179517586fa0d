"""Following a history record by record, and checking that each fits those before it."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from io import TextIOWrapper
from typing import BinaryIO

from pydantic import BaseModel, ValidationError

from firstmover.game.errors import InputError, describe
from firstmover.game.spec import Spec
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
        """The open round's counted responses."""
        self.excluded: set[int] = set()
        self._roles: list[str] = []

    def check(self, record: Record) -> None:
        """Raise `Inconsistent` unless the record can come next."""
        row, n, m = self.row, self.game.n, self.game.m
        require(record.seq > row.seq, "the records are out of order")
        follower = getattr(record, "follower", None)
        if follower is not None and not isinstance(record, records.Joined):
            require(1 <= follower <= row.followers, f"follower {follower} never joined")
        match record:
            case records.Created():
                raise Inconsistent("a second session starts here")
            case records.Amended() | records.Forked():
                same = same_variables(record.spec, self.game.spec)
                require(same, "the variables or their roles change")
                if isinstance(record, records.Forked):
                    require(self.opened is None, "a fork starts within a round")
                    _require_width([record.x], n, "x")
            case records.Joined():
                require(record.follower == row.followers + 1, "a follower is missing")
                known = record.source == "imported" or record.role in self.game.spec.roles
                require(known, f"the game has no role {record.role!r}")
            case records.RoundOpened():
                require(self.opened is None and record.round == row.round, "a round is missing")
                _require_width(record.probes, n, "a probe")
                require(record.probes[0] == self.standing.x, "the round starts from another x")
            case records.Response():
                self._check_response(record)
            case records.Observation():
                _require_width([record.x], n, "x")
                _require_width([record.y], m, "y")
            case records.Evaluation():
                lengths = {len(rows) for rows in (record.x, record.y, record.dx, record.dy)}
                require(lengths == {len(record.value)}, "the evaluation lacks some points")
                _require_width([*record.x, *record.dx], n, "x")
                _require_width([*record.y, *record.dy], m, "y")
            case records.Assessed() | records.RoundClosed():
                self._check_fit(record)

    def _check_response(self, response: records.Response) -> None:
        positions = self.game.spec.roles.get(response.role, [])
        require(response.role == self._roles[response.follower - 1], "the role is another's")
        require(positions and len(response.y) == len(positions), "y has the wrong length")
        _require_width([response.x], self.game.n, "x")
        if response.outcome == "accepted":
            is_open = self.opened and response.round == self.opened.round
            probes = self.opened.probes if self.opened and is_open else []
            played = probes[response.probe : response.probe + 1]
            require(played == [response.x], "a response answers no probe of the open round")

    def _check_fit(self, fit: records.Assessed | records.RoundClosed) -> None:
        try:
            after = self.standing.after(fit)
        except ValidationError:
            raise Inconsistent("the recommendation cannot be read") from None
        _require_width([after.x, after.recommendation.x], self.game.n, "x")
        if after.recommendation.y is not None:
            _require_width([after.recommendation.y], self.game.m, "y")
        if isinstance(fit, records.RoundClosed):
            require(self.opened and fit.round == self.opened.round, "the round was never opened")
            require(
                fit.digest == evidence.fingerprint(self.answers, fit.round),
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
                self.opened = record
            case records.Response(outcome="accepted"):
                self.answers.append(record)
            case records.RoundClosed():
                self.opened, self.answers = None, []


def same_variables(one: Spec, other: Spec) -> bool:
    """Whether responses to one spec mean the same under the other."""

    def layout(spec: Spec) -> object:
        return [v.name for v in spec.leader], [(v.name, v.role) for v in spec.follower]

    return layout(one) == layout(other)


def _require_width(rows: Iterable[Sequence[object]], width: int, what: str) -> None:
    require(all(len(row) == width for row in rows), f"{what} has the wrong length")
