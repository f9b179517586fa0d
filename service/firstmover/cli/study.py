"""`firstmover copy` and `payments`."""

import argparse
from pathlib import Path

from firstmover.cli import history
from firstmover.cli.common import options
from firstmover.cli.common.output import counted, print_json, say, table
from firstmover.cli.sessions import report, show_arguments


def copy_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags of `firstmover copy`."""
    parser.add_argument(
        "--keep-out", action="store_true", help="refuse everyone who joined this session"
    )
    history.add_changes(parser)
    show_arguments(parser)


def copy(args: argparse.Namespace) -> int:
    """Start a fresh session with this one's spec."""
    changes = history.read_changes(args)
    with options.connect(args) as client:
        return report(args, client.copy(args.session, changes, keep_out=args.keep_out))


def payments_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags of `firstmover payments`."""
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="save the file for Prolific's bulk bonus payment"
    )
    parser.add_argument(
        "--unfinished", action="store_true", help="put those who have not finished in the file too"
    )
    show_arguments(parser)


def payments(args: argparse.Namespace) -> int:
    """List each person's bonus, and save the file that pays them."""
    from decimal import Decimal

    with options.connect(args) as client:
        listed = client.payments(args.session)
        if args.out:
            client.save_bonuses(args.session, args.out, unfinished=args.unfinished)
    if args.json:
        print_json(listed)
        return 0
    header = ("ID", "PARTICIPANT", "STAGE", "ANSWERS", "BONUS", "DUE")
    rows = [
        (p.follower, p.participant or p.label, p.stage, p.answers, p.amount, "yes" * p.due or "no")
        for p in listed.payments
    ]
    say(*table([header, *rows]) if rows else ["Nobody has answered."])
    say(f"Due in all: {listed.total} {listed.currency}")
    if args.out:
        amounts = [Decimal(line.split(",")[1]) for line in args.out.read_text().splitlines()]
        say(f"{args.out} has {counted(len(amounts), 'payment')}: {sum(amounts)} {listed.currency}")
    return 0
