"""`firstmover ask`, `asks`, `tell`, `recommend` and `predict`: the leader plays."""

from __future__ import annotations

import argparse
from itertools import product
from math import prod
from typing import TYPE_CHECKING, Any

from firstmover.cli.common import options
from firstmover.cli.common.output import number, print_json, say, table
from firstmover.cli.common.pairs import Pair, add_pairs, by_part, read_pairs
from firstmover.cli.sessions import recommendation

if TYPE_CHECKING:
    from firstmover_client import Client
    from firstmover_client.models import Ask, Session

MAX_POINTS = 1_000
_CONTEXT = "the context, such as heat=31 day=Sat"
_OUTCOMES = {
    "accepted": "Recorded as answer {seq}.",
    "duplicate": "This was recorded before, as answer {seq}.",
    "late": "Kept as answer {seq}, but too late to count.",
    "unusable": "Kept as answer {seq}, but it cannot be used.",
}


def _common(parser: argparse.ArgumentParser, pairs: str, *, repeatable: bool = False) -> None:
    options.add_session(parser)
    add_pairs(parser, pairs)
    if repeatable:
        parser.add_argument(
            "--idempotency-key",
            metavar="TEXT",
            help="such as the date: running it again with the same one changes nothing",
        )
    options.add_leader_options(parser)


def _context(args: argparse.Namespace, session: Session) -> dict[str, Any] | None:
    return by_part(read_pairs(args.pairs, session.spec, ["context"])).get("context")


def _plain(text: str) -> str:
    return text.replace("\xa0", " ")


def ask_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags of `firstmover ask`."""
    parser.add_argument(
        "--count", type=options.count, default=1, metavar="N", help="plays to ask for (default: 1)"
    )
    _common(parser, _CONTEXT, repeatable=True)


def ask(args: argparse.Namespace) -> int:
    """Print the x to play next."""
    with options.connect(args) as client:
        session = client.get(args.session)
        context, key = _context(args, session), args.idempotency_key
        asks = client.ask_many(session, args.count, context, idempotency_key=key)
        if args.json:
            print_json(asks)
            return 0
        cautions = client.recommend(session, context).cautions
    for one in asks:
        say(f"Set {_settings(session, one)} (ask {one.id}).")
    for caution in cautions:
        say(f"Caution about the recommendation: {caution.message}")
    return 0


def _settings(session: Session, asked: Ask) -> str:
    from firstmover_client._display.wording import Wording, listed

    figures = Wording(session.spec).settings(asked.x.tolist())
    return _plain(listed([f"{figure.label} to {figure.value}" for figure in figures]))


def open_asks(args: argparse.Namespace) -> int:
    """List the asks that await their results."""
    with options.connect(args) as client:
        session, asks = client.get(args.session), client.open_asks(args.session)
    if args.json:
        print_json(asks)
        return 0
    names = [variable["name"] for side in ("leader", "context") for variable in session.spec[side]]
    rows = [
        (one.id, f"{one.at:%Y-%m-%d %H:%M}", *map(cell, [*one.x, *one.context.values()]))
        for one in asks
    ]
    say(*table([("ASK", "ASKED (UTC)", *names), *rows]) if rows else ["No ask is open."])
    return 0


def cell(value: float | str) -> str:
    """A value of x, y or the context, for a table. A missing part is empty."""
    return value if isinstance(value, str) else "" if value != value else number(value)


def tell_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags of `firstmover tell`."""
    parser.add_argument(
        "--ask", metavar="ID", help="the ask that was played (default, without x: the one open ask)"
    )
    parser.add_argument(
        "--size", type=options.count, metavar="N", help="the people or runs that y is the mean of"
    )
    meaning = "y, such as sold=120, or sold= for no answer; and any x or context not as asked"
    _common(parser, meaning, repeatable=True)


def tell(args: argparse.Namespace) -> int:
    """Send one play's result."""
    from firstmover.game.errors import InputError
    from firstmover_client import Answer

    with options.connect(args) as client:
        session = client.get(args.session)
        parts = by_part(read_pairs(args.pairs, session.spec, ["x", "y", "context"]))
        if "y" not in parts:
            raise InputError("", f"say what happened, as {session.spec['follower'][0]['name']}=…")
        if args.idempotency_key and not (args.ask or "x" in parts):
            raise InputError("--ask", "is needed here, since a second run finds the ask closed")
        told = client.tell(
            session,
            Answer(parts["y"], args.size or 1),
            ask=args.ask or (None if "x" in parts else _only_open_ask(client, session)),
            x=parts.get("x"),
            context=parts.get("context"),
            idempotency_key=args.idempotency_key,
        )
    if args.json:
        print_json(told)
    else:
        say(*filter(None, [_OUTCOMES[told.outcome].format(seq=told.seq), told.note]))
    return 0


def _only_open_ask(client: Client, session: Session) -> Ask:
    from firstmover.game.errors import InputError

    asks = client.open_asks(session)
    if len(asks) > 1:
        mend = "say which was played; `firstmover asks` lists them"
        raise InputError("--ask", f"{len(asks)} asks are open, so {mend}")
    if not asks:
        name = session.spec["leader"][0]["name"]
        raise InputError("", f"no ask is open; say what was played, as {name}=…")
    return asks[0]


def recommend_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags of `firstmover recommend`."""
    _common(parser, f"{_CONTEXT} (default: that of the latest play)")


def recommend(args: argparse.Namespace) -> int:
    """Print the best x for a context."""
    with options.connect(args) as client:
        session = client.get(args.session)
        best = client.recommend(session, _context(args, session))
    if args.json:
        print_json(best)
    else:
        lines = recommendation(session.model_copy(update={"recommendation": best}))[1:]
        say(*lines or ["There are no answers yet, so nothing is known to beat the start."])
    return 0


def predict_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags of `firstmover predict`."""
    _common(parser, "x and the context; repeat a name to compare, as in price=4 price=4.5")


def predict(args: argparse.Namespace) -> int:
    """Print what is expected at each combination of the values given."""
    from firstmover.game.errors import InputError
    from firstmover_client._display.wording import Wording

    with options.connect(args) as client:
        session = client.get(args.session)
        values: dict[str, list[Pair]] = {}
        for pair in read_pairs(args.pairs, session.spec, ["x", "context"]):
            values.setdefault(pair.name, []).append(pair)
        if prod(map(len, values.values())) > MAX_POINTS:
            raise InputError("", f"these values make more than {MAX_POINTS:,} combinations")
        points = [{pair.name: pair.value for pair in row} for row in product(*values.values())]
        predictions = client.predict(session, points)
    if args.json:
        print_json(predictions)
        return 0
    words, rows = Wording(session.spec), []
    for one in predictions:
        figures = [*words.settings(one.x.tolist()), *words.answers(one.y.tolist())]
        cost = "" if one.cost is None else words.expected(one.cost, one.cost_interval).text
        texts = [*map(cell, one.context.values()), *(figure.text for figure in figures), cost]
        rows.append([_plain(text) for text in texts])
    header = [*one.context, *(figure.label for figure in figures), f"expected {words.objective}"]
    say(*table([header, *rows]))
    return 0
