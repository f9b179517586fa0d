"""`firstmover import` and `export`."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from firstmover.cli.common import options
from firstmover.cli.common.output import counted, print_json, say, table
from firstmover.cli.sessions import recommendation

DECIMAL_MARKS = ("point", "comma")


def import_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags of `firstmover import`."""
    options.add_session(parser)
    parser.add_argument("file", metavar="FILE", help="CSV or xlsx, or - for standard input")
    parser.add_argument(
        "--column",
        type=_mapping,
        action="append",
        default=[],
        metavar="VARIABLE=HEADER",
        help="a variable or a choice whose column has another name; may be repeated",
    )
    parser.add_argument("--follower", metavar="HEADER", help="the column that says who answered")
    parser.add_argument(
        "--size", metavar="HEADER", help="the column that says how many people a row stands for"
    )
    parser.add_argument(
        "--totals", action="store_true", help="each y is a total over its row's size, not a mean"
    )
    parser.add_argument(
        "--incomplete",
        choices=("refuse", "skip", "keep"),
        help="skip rows that cannot be used, or keep a missing y as no answer (default: refuse)",
    )
    parser.add_argument(
        "--decimal", choices=DECIMAL_MARKS, help="the decimal mark, where 1,500 could mean either"
    )
    parser.add_argument("--encoding", help="the code page, such as cp1251, if the guess is wrong")
    parser.add_argument("--sheet", help="the worksheet, where several have the columns")
    options.add_leader_options(parser)


def _mapping(text: str) -> tuple[str, str]:
    variable, equals, header = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError("must look like 'price=Ticket price'")
    return variable, header


def import_table(args: argparse.Namespace) -> int:
    """Send the file, and print how it was read and the new recommendation."""
    with options.connect(args) as client:
        report = client.import_data(
            args.session,
            sys.stdin.buffer.read() if args.file == "-" else args.file,
            columns=dict(args.column),
            follower=args.follower,
            size=args.size,
            totals=args.totals,
            incomplete=args.incomplete,
            decimal=args.decimal,
            encoding=args.encoding,
            sheet=args.sheet,
        )
        if args.json:
            print_json(report)
            return 0
        session = client.get(args.session)
    rows = [(variable, f"from {header}") for variable, header in report.columns.items()]
    if report.follower_column:
        rows.append(("who answered", f"from {report.follower_column}"))
    if report.size_column:
        rows.append(("size", f"from {report.size_column}"))
    if report.ignored_columns:
        rows.append(("ignored", ", ".join(report.ignored_columns)))
    say(f"Imported {counted(report.imported, 'row')}.", *table(rows, "  "), *report.notes)
    say(*recommendation(session))
    return 0


def export_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the flags of `firstmover export`."""
    options.add_session(parser)
    parser.add_argument(
        "table",
        nargs="?",
        choices=("responses", "rounds", "followers", "replies", "payments"),
        default="responses",
        help="which table (default: responses)",
    )
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="where to save it (default: standard output)"
    )
    parser.add_argument(
        "--excel", action="store_true", help="the form that Excel opens with a double click"
    )
    parser.add_argument(
        "--decimal",
        choices=DECIMAL_MARKS,
        default="point",
        help="with comma, semicolons part the cells (default: point)",
    )
    options.add_leader_options(parser, json=False)


def export(args: argparse.Namespace) -> int:
    """Save a table, or print it."""
    with options.connect(args) as client, tempfile.TemporaryDirectory() as folder:
        path = args.out or Path(folder, "table.csv")
        client.export(args.session, args.table, path, excel=args.excel, decimal=args.decimal)
        if not args.out:
            _print_file(path)
    return 0


def _print_file(path: Path) -> None:
    """A pipe gets the exact bytes, and a terminal gets text that cannot steer it."""
    if sys.stdout.isatty():
        with path.open(encoding="utf-8-sig") as lines:
            for line in lines:
                say(line.rstrip("\n"))
    else:
        with path.open("rb") as file:
            shutil.copyfileobj(file, sys.stdout.buffer)
