"""The commands that change a session, its followers or its join link."""

import argparse
import sys
from typing import TYPE_CHECKING

from firstmover.cli.common import options
from firstmover.cli.common.output import counted, harmless, print_json, say, table
from firstmover.cli.sessions import link_warning, links, report, show_arguments

if TYPE_CHECKING:
    from firstmover_client.models import FollowerSummary

FOLLOWER_CHANGES = {
    "exclude": "leave a follower out of future rounds and fits",
    "include": "undo an exclusion",
    "revoke": "stop a follower's tokens from working",
    "erase": "erase a follower's label, recruiter's ids and free text, for good",
}


def pause(args: argparse.Namespace) -> int:
    with options.connect(args) as client:
        return report(args, client.pause(args.session))


def resume(args: argparse.Namespace) -> int:
    with options.connect(args) as client:
        return report(args, client.resume(args.session))


def finish(args: argparse.Namespace) -> int:
    with options.connect(args) as client:
        return report(args, client.finish(args.session))


def extend_arguments(parser: argparse.ArgumentParser) -> None:
    for things in ("responses", "rounds", "followers"):
        parser.add_argument(
            f"--max-{things}", type=options.count, metavar="N", help=f"the new total of {things}"
        )
    show_arguments(parser)


def extend(args: argparse.Namespace) -> int:
    with options.connect(args) as client:
        session = client.extend(
            args.session,
            max_responses=args.max_responses,
            max_rounds=args.max_rounds,
            max_followers=args.max_followers,
        )
    return report(args, session)


def tune_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--step-size", type=float, metavar="SIZE", help="the new step size")
    parser.add_argument("--radius", type=float, metavar="SIZE", help="the new probing radius")
    show_arguments(parser)


def tune(args: argparse.Namespace) -> int:
    with options.connect(args) as client:
        return report(args, client.tune(args.session, step_size=args.step_size, radius=args.radius))


def delete_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_session(parser)
    parser.add_argument("--yes", action="store_true", help="do not ask first")
    options.add_leader_options(parser, json=False)


def delete(args: argparse.Namespace) -> int:
    from firstmover.game.errors import InputError

    with options.connect(args) as client:
        session = client.get(args.session)
        what = f"{session.name or session.id} and its {counted(session.responses, 'answer')}"
        if not (args.yes or _agrees(f"Delete {what}, for good?")):
            raise InputError("", "nothing was deleted; add --yes to delete without being asked")
        client.delete(session)
    say(f"Deleted {what}.")
    return 0


def _agrees(question: str) -> bool:
    if not sys.stdin.isatty():
        return False
    print(harmless(question), "[y/N]", end=" ", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def roster_arguments(parser: argparse.ArgumentParser) -> None:
    one = parser.add_mutually_exclusive_group()
    for change, meaning in FOLLOWER_CHANGES.items():
        one.add_argument(f"--{change}", type=options.count, metavar="ID", help=meaning)
    show_arguments(parser)


def roster(args: argparse.Namespace) -> int:
    with options.connect(args) as client:
        followers = [
            getattr(client, change)(args.session, follower)
            for change in FOLLOWER_CHANGES
            if (follower := getattr(args, change))
        ] or client.followers(args.session)
    if args.json:
        print_json(followers)
        return 0
    header = ("ID", "ANSWERS", "FLAGGED", "MEAN SECONDS", "STATE", "ROLE", "NAME")
    rows = [
        (
            one.id,
            one.answers,
            one.flagged,
            None if one.mean_seconds is None else f"{one.mean_seconds:.1f}",
            ", ".join(_states(one)),
            one.role,
            one.label or one.participant,
        )
        for one in followers
    ]
    say(*table([header, *rows]) if rows else ["Nobody has joined."])
    return 0


def _states(follower: "FollowerSummary") -> list[str]:
    stage = [follower.stage] if follower.stage not in (None, "answering") else []
    states = [*["excluded"] * follower.excluded, *stage, *follower.flags]
    return [str(state).replace("_", " ") for state in states]


def invite_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--role", help="whose link, in a game with roles")
    parser.add_argument(
        "--replace", action="store_true", help="make a new link, so that the old one stops working"
    )
    options.add_session(parser)
    options.add_leader_options(parser, json=False)


def invite(args: argparse.Namespace) -> int:
    from firstmover.game.errors import InputError

    with options.connect(args) as client:
        if args.replace:
            session = client.replace_invite(args.session, role=args.role)
        else:
            session = client.get(args.session)
    if (url := links(session).get(args.role or "")) is None:
        roles = ", ".join(session.roles)
        raise InputError("--role", f"must be one of {roles}" if roles else "the game has no roles")
    say(url)
    for line in link_warning(session):
        print(line, file=sys.stderr)
    return 0
