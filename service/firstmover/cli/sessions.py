"""`firstmover create`, `list` and `show`."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from firstmover.cli.common import options
from firstmover.cli.common.output import print_json, say, table
from firstmover.cli.common.pictures import with_pictures

if TYPE_CHECKING:
    from firstmover_client.models import Session


def create_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "spec",
        metavar="SPEC",
        help="a JSON or TOML file, - for standard input, or a built-in game such as tickets",
    )
    options.add_leader_options(parser)


def create(args: argparse.Namespace) -> int:
    spec = _read_spec(args.spec)
    with options.connect(args) as client:
        return report(args, client.create(spec))


def _read_spec(name: str) -> dict[str, Any]:
    from firstmover.game.errors import InputError
    from firstmover_client import BadInput, games

    path = Path(name)
    if name == "-" or (path.exists() and not path.is_dir()):
        return with_pictures(options.read_document(name), path.parent)
    try:
        return games.load(name).spec
    except BadInput:
        problem = f"is neither a file nor a built-in game ({', '.join(games.NAMES)})"
        raise InputError(name, problem) from None


def list_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--status",
        choices=("running", "paused", "finished", "failed"),
        help="only sessions with this status",
    )
    parser.add_argument("--limit", type=options.count, metavar="N", help="only the newest N")
    options.add_leader_options(parser)


def list_all(args: argparse.Namespace) -> int:
    with options.connect(args) as client:
        found = client.sessions(status=args.status, limit=args.limit)
    if args.json:
        print_json(found)
    elif not found:
        say(f"No {args.status} sessions." if args.status else "No sessions.")
    else:
        header = ("ID", "STATUS", "METHOD", "ROUNDS", "ANSWERS", "CREATED (UTC)", "NAME")
        rows = [
            (
                s.id,
                s.status,
                s.method,
                s.round,
                s.responses,
                f"{s.created_at:%Y-%m-%d %H:%M}",
                s.name,
            )
            for s in found
        ]
        say(*table([header, *rows]))
    return 0


def show_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_session(parser)
    options.add_leader_options(parser)


def show(args: argparse.Namespace) -> int:
    with options.connect(args) as client:
        return report(args, client.get(args.session))


def report(args: argparse.Namespace, session: Session) -> int:
    """What every command prints that leaves a session in a new state."""
    if args.json:
        print_json(session)
        return 0
    from firstmover_client._display.wording import Wording

    progress = Wording(session.spec).progress(session.responses, session.round, session.followers)
    rows = [
        ("Session", session.id + (f" ({session.name})" if session.name else "")),
        ("Status", session.status + (f": {session.reason}" if session.reason else "")),
        ("Method", session.method),
        ("Progress", progress),
        *(
            (f"Join as {role}" if role else "Join link", url)
            for role, url in links(session).items()
        ),
    ]
    say(*table(rows), *link_warning(session), *recommendation(session))
    return 0


def link_warning(session: Session) -> list[str]:
    """A line to go with the join links, if nobody else could open them."""
    from firstmover_client._links import is_only_local

    mend = "For other devices, serve with --host and --public-url."
    is_local = any(map(is_only_local, links(session).values()))
    return [f"Only the server's own computer can open the link. {mend}"] if is_local else []


def links(session: Session) -> dict[str, str]:
    """Each role's join link. A game without roles has one, named ""."""
    by_role = {role: invite.join_url for role, invite in session.roles.items()}
    return by_role or {"": session.join_url}


def recommendation(session: Session) -> list[str]:
    """The advice with its cautions, after an empty line. No lines until there is some."""
    from firstmover_client._display.summary import advice

    if (found := advice(session.model_dump())) is None:
        return []
    rows = [(figure.label, figure.text.replace("\xa0", " ")) for figure in found.figures]
    warnings = [f"  Caution: {caution}" for caution in found.cautions]
    return ["", found.heading.replace("\xa0", " "), *table(rows, "  "), *warnings]
