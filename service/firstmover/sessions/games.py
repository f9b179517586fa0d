"""Each session's spec and compiled game, remembered within a bound on memory."""

from typing import NamedTuple

from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods.registry import method_for
from firstmover.sessions.cache import SessionCache
from firstmover.sessions.errors import NotFound
from firstmover.sessions.people import tokens
from firstmover.store.queries import history
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.store import Transaction, is_writing

CACHE_BYTES = 512 * 2**20
ENTRY_BYTES = 100_000
"""What even the smallest game takes, with its threads' buffers."""
BYTES_PER_CHARACTER = 8
"""Of a parsed spec, against its JSON. A number of four characters becomes 32 bytes."""


class NotCompiled(Exception):
    """A write needs a game that is not at hand. Undo it, compile outside the lock, and retry."""


class _Entry(NamedTuple):
    digest: str
    spec: Spec
    game: Game | None
    """It may be that of an earlier spec, kept so that the next can share its compiled parts."""


_cache: SessionCache[_Entry] = SessionCache(CACHE_BYTES)


def _keep(row: SessionRow, spec: Spec, game: Game | None) -> None:
    size = ENTRY_BYTES + BYTES_PER_CHARACTER * len(spec.model_dump_json())
    _cache.put(row.id, _Entry(row.spec_digest, spec, game), size + (game.nbytes if game else 0))


def spec_digest(spec: Spec) -> str:
    """Tells one spec from another. It is stored, since a later release may write more fields."""
    return tokens.digest(spec.model_dump_json())


def compile_game(spec: Spec) -> Game:
    """Raises `InputError` unless the spec's method can play it. It may take seconds."""
    game = Game(spec)
    method_for(spec).check(game)
    return game


def spec_of(db: Transaction, row: SessionRow) -> Spec:
    """The session's current spec. Nothing is compiled, so a write may ask."""
    entry = _cache.get(row.id)
    if entry and entry.digest == row.spec_digest:
        return entry.spec
    spec = history.spec_at(db, row.id, row.spec_seq)
    if spec is None:
        raise NotFound("the session was just deleted")
    _keep(row, spec, entry.game if entry else None)
    return spec


def game_of(db: Transaction, row: SessionRow) -> Game:
    """The session's current game. Within a write it raises `NotCompiled` rather than compile."""
    spec, entry = spec_of(db, row), _cache.get(row.id)
    if entry and entry.game and entry.game.spec is spec:
        return entry.game
    if is_writing(db):
        raise NotCompiled
    game = compile_game(spec)
    remember(row, game)
    return game


def remember(row: SessionRow, game: Game) -> None:
    """Keep the game that was just compiled for this session."""
    _keep(row, game.spec, game)
