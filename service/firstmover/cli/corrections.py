"""`firstmover responses`, `correct`, `imports` and `change`: mending what a session was given."""

from __future__ import annotations

import argparse
import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from firstmover.cli.common import options
from firstmover.cli.common.output import print_json, say, table
from firstmover.cli.common.pairs import add_pairs, by_part, read_pairs
from firstmover.cli.leading import cell
from firstmover.cli.sessions import report, show_arguments

if TYPE_CHECKING:
    from firstmover_client.models import Play, Session


def responses_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags of `firstmover responses`."""
    parser.add_argument(
        "--limit", type=options.count, default=20, metavar="N", help="the newest N (default: 20)"
    )
    show_arguments(parser)


def responses(args: argparse.Namespace) -> int:
    """List the latest responses, with the numbers by which `correct` knows them."""
    with options.connect(args) as client:
        session = client.get(args.session)
        return _print_plays(args, session, client.responses(session, limit=args.limit))


def _print_plays(args: argparse.Namespace, session: Session, plays: Sequence[Play]) -> int:
    if args.json:
        print_json(plays)
        return 0
    names = [v["name"] for side in ("leader", "follower", "context") for v in session.spec[side]]
    rows = [
        (
            *(play.seq, f"{play.at:%Y-%m-%d %H:%M}", play.source),
            *map(cell, [*play.x, *play.y, *play.context.values()]),
            play.size,
            "retracted" if play.retracted else "corrected" if play.corrected else "",
        )
        for play in plays
    ]
    header = ("NUMBER", "AT (UTC)", "SOURCE", *names, "SIZE", "STATE")
    say(*table([header, *rows]) if rows else ["There are no answers yet."])
    return 0


def correct_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags of `firstmover correct`."""
    options.add_session(parser)
    parser.add_argument(
        "response",
        type=options.count,
        metavar="NUMBER",
        help="the answer's, as `responses` lists it",
    )
    add_pairs(parser, "the right values of x, y or the context, such as sold=100")
    parser.add_argument("--size", type=options.count, metavar="N", help="the right size")
    parser.add_argument("--retract", action="store_true", help="leave the answer out instead")
    options.add_leader_options(parser)


def correct(args: argparse.Namespace) -> int:
    """Correct or retract one response, and print it as it now stands."""
    from firstmover.game.errors import InputError

    if args.retract == bool(args.pairs or args.size):
        raise InputError("", "give either the right values, as NAME=VALUE, or --retract")
    with options.connect(args) as client:
        session = client.get(args.session)
        if args.retract:
            return _print_plays(args, session, [client.retract(session, args.response)])
        parts = by_part(read_pairs(args.pairs, session.spec, ["x", "y", "context"]))
        play = client.correct(session, args.response, size=args.size, **parts)
    return _print_plays(args, session, [play])


def imports_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags of `firstmover imports`."""
    parser.add_argument(
        "--undo", type=options.count, metavar="ID", help="leave out all of this import's rows"
    )
    show_arguments(parser)


def imports(args: argparse.Namespace) -> int:
    """List the imports, after undoing one if asked."""
    with options.connect(args) as client:
        if args.undo:
            client.undo_import(args.session, args.undo)
        tables = client.imports(args.session)
    if args.json:
        print_json(tables)
        return 0
    rows = [(t.id, f"{t.at:%Y-%m-%d %H:%M}", t.rows, "undone" if t.undone else "") for t in tables]
    say(*table([("ID", "AT (UTC)", "ROWS", "STATE"), *rows]) if rows else ["Nothing was imported."])
    return 0


def change_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags of `firstmover change`."""
    options.add_session(parser)
    add_pairs(parser, "such as price.upper=30, constants.fuel=1.2 or 'maximize=price * sold'")
    parser.add_argument(
        "--constraint",
        action="append",
        metavar="TEXT",
        help="may be repeated; together they replace all the constraints, and '' leaves none",
    )
    parser.add_argument("--changes", metavar="FILE", help="the changes, in JSON or TOML")
    options.add_leader_options(parser)


def change(args: argparse.Namespace) -> int:
    """Change the spec in place, and print the session."""
    changes = options.read_document(args.changes) if args.changes else {}
    if args.constraint:
        changes["constraints"] = [text for text in args.constraint if text.strip()]
    with options.connect(args) as client:
        spec = client.get(args.session).spec
        for pair in args.pairs:
            _add_change(changes, spec, *pair.split("=", 1))
        return report(args, client.change(args.session, changes))


def _add_change(changes: dict[str, Any], spec: dict[str, Any], path: str, text: str) -> None:
    from firstmover.game.errors import InputError
    from firstmover.game.fields import suggestion

    try:
        value = json.loads(text or "null")
    except ValueError:
        value = text
    sides = {v["name"]: side for side in ("leader", "context") for v in spec[side]}
    name, _, field = path.rpartition(".")
    if path.startswith("constants."):
        changes.setdefault("constants", spec["constants"])[path.removeprefix("constants.")] = value
    elif name in sides:
        variables = changes.setdefault(sides[name], [])
        if not any(variable.get("name") == name for variable in variables):
            variables.append({"name": name})
        next(variable for variable in variables if variable.get("name") == name)[field] = value
    elif name:
        hint = suggestion(name, sides)
        raise InputError(path, f"{name!r} is not a variable of the leader or the context{hint}")
    else:
        changes[path] = value
