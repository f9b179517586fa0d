"""`firstmover replay`, `restore` and `fork`."""

from __future__ import annotations

import argparse
import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from firstmover.cli.common import options
from firstmover.cli.common.output import counted, print_json, say
from firstmover.cli.sessions import report, show_arguments

if TYPE_CHECKING:
    from firstmover_client.models import Verdict


def replay_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "source",
        metavar="FILE|SESSION",
        help="a saved replay, verified here with no server, or a session's id",
    )
    parser.add_argument(
        "--save", type=Path, metavar="FILE", help="save the session's replay, and verify that file"
    )
    options.add_leader_options(parser)


def replay(args: argparse.Namespace) -> int:
    path = Path(args.source)
    if args.save:
        with options.connect(args) as client:
            client.save_replay(args.source, args.save)
        if not args.json:
            say(f"Saved {args.save}")
        verdict = _verify_file(args.save)
    elif re.fullmatch("[0-9a-f]{20}", args.source) and not path.is_file():
        with options.connect(args) as client:
            verdict = client.verify(args.source)
    else:
        verdict = _verify_file(path)
    if args.json:
        print_json(verdict)
    else:
        say(in_words(verdict))
    return 0 if verdict.ok else 1


def _verify_file(path: Path) -> Verdict:
    path.open("rb").close()  # Refuse a missing file before the slow imports.
    from firstmover.game.errors import InputError
    from firstmover.sessions.history.verify import verify_file
    from firstmover_client.models import Verdict

    try:
        return Verdict(**verify_file(path).model_dump())
    except InputError as error:
        raise InputError(str(path), str(error).removeprefix("body: ")) from None


def in_words(verdict: Verdict) -> str:
    if fault := verdict.mismatch:
        return f"Mismatch in round {fault.round}, at record {fault.seq}: {fault.detail}"
    agreed = f"{counted(verdict.rounds, 'round')} recomputed from the stored answers"
    if not verdict.unchecked:
        return f"Replay verified: {agreed}."
    return (
        f"No mismatch in {agreed}. Not checked: {counted(len(verdict.unchecked), 'round')}"
        " closed by another revision of the method."
    )


def restore_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a saved replay")
    options.add_leader_options(parser)


def restore(args: argparse.Namespace) -> int:
    with options.connect(args) as client:
        return report(args, client.restore(args.file))


def fork_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--round",
        type=options.whole,
        metavar="N",
        help="keep the rounds before this one (default: keep every answer)",
    )
    add_changes(parser)
    show_arguments(parser)


def add_changes(parser: argparse.ArgumentParser) -> None:
    """Declare the flags that replace fields of a spec."""
    parser.add_argument(
        "--changes", metavar="FILE", help="the spec's fields to replace, in JSON or TOML"
    )
    parser.add_argument(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="FIELD=VALUE",
        help="one field to replace, such as stop.max_responses=200; may be repeated",
    )


def _setting(text: str) -> tuple[list[str], Any]:
    field, equals, value = text.partition("=")
    if not (field.strip() and equals):
        raise argparse.ArgumentTypeError("must look like stop.max_responses=200")
    try:
        return field.strip().split("."), json.loads(value)
    except ValueError:
        return field.strip().split("."), value


def read_changes(args: argparse.Namespace) -> dict[str, Any]:
    """The fields that the flags of `add_changes` replace."""
    changes = options.read_document(args.changes) if args.changes else {}
    for (*parents, name), value in args.set:
        block = changes
        for parent in parents:
            if not isinstance(block.get(parent), dict):
                block[parent] = {}
            block = block[parent]
        block[name] = value
    return changes


def fork(args: argparse.Namespace) -> int:
    changes = read_changes(args)
    with options.connect(args) as client:
        return report(args, client.fork(args.session, changes, round=args.round))
