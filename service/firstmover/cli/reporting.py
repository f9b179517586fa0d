"""`firstmover report`: save a session's report, or share it."""

import argparse
from pathlib import Path

from firstmover.cli.common import options
from firstmover.cli.common.output import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags of `firstmover report`."""
    options.add_session(parser)
    action = parser.add_mutually_exclusive_group()
    action.add_argument(
        "--out", type=Path, metavar="FILE", help="where to save it (default: report-SESSION.html)"
    )
    action.add_argument("--share", action="store_true", help="print a read-only link to it")
    action.add_argument("--revoke", action="store_true", help="stop that link from working")
    options.add_leader_options(parser, json=False)


def run(args: argparse.Namespace) -> int:
    """Save the report, or make or revoke its link."""
    with options.connect(args) as client:
        if args.share:
            say(client.share_report(args.session))
        elif args.revoke:
            client.revoke_report_link(args.session)
            say("The report has no link now.")
        else:
            file = args.out or f"report-{args.session.strip()}.html"
            say(f"Saved {client.save_report(args.session, file)}")
    return 0
