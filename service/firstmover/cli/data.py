"""`firstmover import` and `export`."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from firstmover.cli import options
from firstmover.cli.output import counted, print_json, say, table
from firstmover.cli.sessions import recommendation

DECIMAL_MARKS = ("point", "comma")


def import_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_session(parser)
    parser.add_argument("file", metavar="FILE", help="CSV or xlsx, or - for standard input")
    parser.add_argument(
        "--column",
        type=_mapping,
        action="append",
        default=[],
        metavar="VARIABLE=HEADER",
        help="a variable whose column has another name; may be repeated",
    )
    parser.add_argument("--follower", metavar="HEADER", help="the column that says who answered")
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
    with options.connect(args) as client:
        report = client.import_data(
            args.session,
            sys.stdin.buffer.read() if args.file == "-" else args.file,
            columns=dict(args.column),
            follower=args.follower,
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
    if report.ignored_columns:
        rows.append(("ignored", ", ".join(report.ignored_columns)))
    say(f"Imported {counted(report.imported, 'row')}.", *table(rows, "  "), *report.notes)
    say(*recommendation(session))
    return 0


def export_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_session(parser)
    parser.add_argument(
        "table",
        nargs="?",
        choices=("responses", "rounds", "followers"),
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
