"""Built-in games whose followers and optima are known, for trying things out and for tests."""

from collections.abc import Callable

from firstmover_client.errors import BadInput
from firstmover_client.games import _energy, _markets, _shoppers, _textbook
from firstmover_client.games._game import Game

__all__ = ["NAMES", "Game", "load"]

_BUILDERS: dict[str, Callable[[], Game]] = {
    "tickets": _markets.tickets,
    "pricing": _markets.pricing,
    "duopoly": _markets.duopoly,
    "tolls": _markets.tolls,
    "tariff": _energy.tariff,
    "demand_response": _energy.demand_response,
    "quadratic": _textbook.quadratic,
    "collaborative": _textbook.collaborative,
    "umbrella": _shoppers.umbrella,
    "plans": _shoppers.plans,
}
NAMES = tuple(_BUILDERS)


def load(name: str) -> Game:
    """A fresh copy of a game, so its spec may be changed freely."""
    build = _BUILDERS.get(name.strip().lower().replace("-", "_"))
    if build is None:
        raise BadInput(f"game: {name!r} is not built in; choose from {', '.join(NAMES)}")
    return build()
