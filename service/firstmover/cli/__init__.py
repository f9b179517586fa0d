"""The `firstmover` command. Its modules import what is slow only when they run."""

import argparse
import io
import os
import sys
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from typing import NoReturn

from firstmover.cli import (
    bot,
    corrections,
    data,
    db,
    demo,
    forecast,
    history,
    leading,
    reporting,
    reproduce,
    serve,
    sessions,
    steering,
    study,
)
from firstmover.cli.common.output import harmless

FAILED = 1
MISUSED = 2
INTERRUPTED = 130
PIPE_CLOSED = 141
SDK_MISSING = (
    "firstmover_client is missing, as happens when firstmover-client is uninstalled from the same"
    " environment; install firstmover again, with `pip install --force-reinstall --no-deps`"
)

Arguments = Callable[[argparse.ArgumentParser], None]
Run = Callable[[argparse.Namespace], int]

COMMANDS: list[tuple[str, str, Arguments, Run]] = [
    ("demo", "play a pricing game with bots, from start to end", demo.add_arguments, demo.run),
    ("serve", "run the server", serve.add_arguments, serve.run),
    ("create", "start a session from a spec", sessions.create_arguments, sessions.create),
    ("list", "list sessions, the newest first", sessions.list_arguments, sessions.list_all),
    ("show", "show a session and its recommendation", sessions.show_arguments, sessions.show),
    ("ask", "get the x to play next", leading.ask_arguments, leading.ask),
    ("tell", "say what a play brought", leading.tell_arguments, leading.tell),
    ("asks", "list the asks that await a result", sessions.show_arguments, leading.open_asks),
    ("recommend", "get the best x for a context", leading.recommend_arguments, leading.recommend),
    ("predict", "see what is expected at some x", leading.predict_arguments, leading.predict),
    ("forecast", "see how many answers are needed", forecast.add_arguments, forecast.run),
    ("bot", "answer a session with simulated followers", bot.add_arguments, bot.run),
    ("pause", "hand out no more questions", sessions.show_arguments, steering.pause),
    ("resume", "go on after a pause or a failure", sessions.show_arguments, steering.resume),
    ("extend", "raise a session's budget", steering.extend_arguments, steering.extend),
    ("tune", "change the step size or the radius", steering.tune_arguments, steering.tune),
    ("finish", "end a session now", sessions.show_arguments, steering.finish),
    ("delete", "delete a session for good", steering.delete_arguments, steering.delete),
    ("followers", "list followers, or act on one", steering.roster_arguments, steering.roster),
    ("invite", "show or replace the join link", steering.invite_arguments, steering.invite),
    ("import", "add earlier data from CSV or xlsx", data.import_arguments, data.import_table),
    ("imports", "list imports, or undo one", corrections.imports_arguments, corrections.imports),
    (
        "responses",
        "list the latest answers",
        corrections.responses_arguments,
        corrections.responses,
    ),
    (
        "correct",
        "correct or retract an answer",
        corrections.correct_arguments,
        corrections.correct,
    ),
    ("change", "change bounds or formulas", corrections.change_arguments, corrections.change),
    ("report", "save or share a session's report", reporting.add_arguments, reporting.run),
    ("export", "save a table as CSV", data.export_arguments, data.export),
    ("replay", "verify or save a history", history.replay_arguments, history.replay),
    ("restore", "make a session from a saved replay", history.restore_arguments, history.restore),
    ("fork", "branch a session with other settings", history.fork_arguments, history.fork),
    ("copy", "start afresh with a session's spec", study.copy_arguments, study.copy),
    ("payments", "list a study's bonuses, or save them", study.payments_arguments, study.payments),
    ("db", "upgrade, back up or move the database", db.add_arguments, db.run),
    ("reproduce", "run the paper's experiments", reproduce.add_arguments, reproduce.run),
]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(MISUSED, f"{self.prog}: {harmless(message)} (see `{self.prog} --help`)\n")


def build_parser() -> argparse.ArgumentParser:
    # No abbreviations, or a flag added later could change the meaning of someone's script.
    parser = _Parser(
        prog="firstmover",
        description="Find your best price, wage or other setting from the fewest answers.",
        epilog="Start with `firstmover demo`.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, purpose, add_arguments, run in COMMANDS:
        description = purpose[0].upper() + purpose[1:] + "."
        command = commands.add_parser(
            name, help=purpose, description=description, allow_abbrev=False
        )
        command.set_defaults(run_command=run)
        add_arguments(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if find_spec("firstmover_client") is None:
        print(f"firstmover: {SDK_MISSING}", file=sys.stderr)
        return FAILED
    try:
        status = _dispatch(argv)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("firstmover: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes again as it exits, and would complain a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except Exception as error:
        if (problem := _explain(error)) is None:
            raise
        line = " ".join([problem, *(f"({note})" for note in getattr(error, "__notes__", []))])
        print("firstmover:", harmless(" ".join(line.split())), file=sys.stderr)
        return FAILED
    return status


def _dispatch(argv: Sequence[str] | None) -> int:
    parser = build_parser()
    args, rest = parser.parse_known_args(argv)
    # argparse takes a list of positional arguments only up to the first flag.
    if "pairs" in args and all("=" in text and not text.startswith("-") for text in rest):
        args.pairs += rest
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if args.version:
        from importlib.metadata import version

        print("firstmover", version("firstmover"))
    elif "run_command" in args:
        return int(args.run_command(args))
    else:
        parser.print_help()
    return 0


def _explain(error: Exception) -> str | None:
    """None for a fault of the program's own, which keeps its traceback."""
    from pydantic import ValidationError

    from firstmover.game.errors import InputError, describe
    from firstmover.store.errors import StoreError
    from firstmover_client import FirstmoverError

    if isinstance(error, InputError | StoreError | FirstmoverError):
        return str(error)
    if isinstance(error, ValidationError):
        return "; ".join(str(InputError(*fault)) for fault in describe(error.errors()))
    if isinstance(error, OSError):
        cause = error.strerror or str(error)
        return f"{error.filename}: {cause}" if error.filename else cause
    return None
