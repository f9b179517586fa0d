"""`firstmover forecast`: how many answers a study needs."""

import argparse
from pathlib import Path
from typing import Any

from firstmover.cli.common import options
from firstmover.cli.common.output import print_json, say
from firstmover.cli.common.pairs import by_part, read_pairs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags of `firstmover forecast`."""
    add = parser.add_argument
    add("subject", metavar="SESSION|SPEC", help="a session's id, or a JSON or TOML file")
    add(
        "--guess",
        nargs="+",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="an x and the mean answer that you expect there, such as price=8 buys=0.6; repeat it"
        " for another x",
    )
    add(
        "--scatter",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=VALUE",
        help="with a guess, how far one answer typically lies from the mean, unless a yes or no",
    )
    add(
        "--answers",
        nargs="+",
        type=options.count,
        metavar="N",
        help="the numbers of further answers (default: 1/8 to 4 times the budget that is left)",
    )
    options.add_leader_options(parser)


def run(args: argparse.Namespace) -> int:
    """Print the shortfall to expect after each number of answers."""
    from firstmover.game.spec import Spec

    subject: Any = args.subject
    with options.connect(args) as client:
        if subject == "-" or "." in subject or Path(subject).is_file():
            subject = options.read_document(subject)
            spec = Spec.model_validate(subject).model_dump()
        else:
            spec = client.get(subject).spec
        points = [by_part(read_pairs(pairs, spec, ["x", "y"])) for pairs in args.guess]
        forecast = client.forecast(
            subject,
            guess=[(point.get("x", {}), point.get("y", {})) for point in points],
            scatter=by_part(read_pairs(args.scatter, spec, ["y"])).get("y"),
            answers=args.answers,
        )
    if args.json:
        print_json(forecast)
    else:
        say(*str(forecast).split("\n"))
    return 0
