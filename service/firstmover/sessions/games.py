"""From a spec to the game and the method that play it."""

import threading
from collections import OrderedDict

from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods.registry import method_for
from firstmover.sessions.errors import NotFound
from firstmover.sessions.people import tokens
from firstmover.store.queries import history
from firstmover.store.queries.sessions import SessionRow
from firstmover.store.store import Transaction

CACHED_GAMES = 256

# Keyed by the spec's content, so an entry is never out of date.
_games: OrderedDict[str, Game] = OrderedDict()
_games_lock = threading.Lock()


def spec_digest(spec: Spec) -> str:
    return tokens.digest(spec.model_dump_json())


def compile_game(spec: Spec, digest: str | None = None) -> Game:
    digest = digest or spec_digest(spec)
    if game := _cached(digest):
        return game
    game = Game(spec)
    method_for(spec).check(game)
    with _games_lock:
        _games[digest] = game
        if len(_games) > CACHED_GAMES:
            _games.popitem(last=False)
    return game


def game_of(db: Transaction, row: SessionRow) -> Game:
    if game := _cached(row.spec_digest):
        return game
    spec = history.spec_at(db, row.id, row.spec_seq)
    if spec is None:
        raise NotFound("the session was just deleted")
    # The stored digest, because a later release may write the same spec with more fields.
    return compile_game(spec, row.spec_digest)


def _cached(digest: str) -> Game | None:
    with _games_lock:
        if digest in _games:
            _games.move_to_end(digest)
        return _games.get(digest)
