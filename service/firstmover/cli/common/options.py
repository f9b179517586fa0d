"""Flags that several commands share."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from firstmover_client import Client


def add_leader_options(parser: argparse.ArgumentParser, *, json: bool = True) -> None:
    parser.epilog = (
        "The leader's key is FIRSTMOVER_API_KEY, or else it is read from the file"
        " FIRSTMOVER_KEY_FILE (default: ./firstmover.key)."
    )
    parser.add_argument(
        "--url", help="the server (default: FIRSTMOVER_URL, or else http://127.0.0.1:8000)"
    )
    if json:
        add_json(parser)


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def add_session(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("session", metavar="SESSION", help="the session's id")


def whole(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError("must be a whole number, at least 0")
    return int(text)


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("must be a whole number, at least 1")
    return int(text)


def connect(args: argparse.Namespace) -> Client:
    from firstmover_client import Client

    return Client(args.url)


def read_document(name: str) -> dict[str, Any]:
    """A JSON or TOML file, or standard input for `-`."""
    from firstmover.tables.specs import read_spec_file

    if name == "-":
        return read_spec_file(sys.stdin.buffer.read(), "standard input")
    return read_spec_file(Path(name).read_bytes(), name)
