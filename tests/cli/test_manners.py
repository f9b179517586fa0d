"""What every command owes its user: one-line errors, harmless text and a quick start."""

import os
import socket
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from firstmover.cli import COMMANDS
from firstmover.cli.common import options
from firstmover.store.errors import StoreUnavailable
from firstmover_client import _wire
from tests.support.wire import Session

HOSTILE = "\x1b[2J\x9b31m\u202e\nforged"


@pytest.mark.parametrize("command", [name for name, *_ in COMMANDS])
def test_every_command_has_help(cli, command):
    result = cli(command, "--help")
    assert (result.status, result.out.split()[:3]) == (0, ["usage:", "firstmover", command])


def test_the_version(cli):
    assert cli("--version").out == f"firstmover {version('firstmover')}\n"


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "firstmover", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "firstmover.cli.demo" in loaded
    assert not loaded & {"numpy", "pydantic", "httpx", "sqlalchemy", "fastapi", "tqdm"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["frobnicate"], "invalid choice"),
        (["list", "--limit", "0"], "at least 1"),
        (["list", "--lim", "1"], "unrecognized"),
        (["list", "--url", "localhost"], "web address"),
        (["create", "missing.json"], "neither a file nor a built-in game"),
        (["create", "broken.json"], "broken.json"),
        (["create", "typo.json"], "did you mean 'leader'"),
        (["replay", "missing.jsonl"], "missing.jsonl: No such file"),
        (["replay", "typo.json"], "typo.json: line 1"),
        (["replay", "."], "directory"),
        (["restore", "typo.json"], "line 1"),
        (["fork", "abc", "--set", "seed"], "must look like"),
        (["bot", "abc"], "join_url"),
        (["serve", "--port", "many"], "whole number"),
        (["demo", "--folder", "typo.json"], "typo.json"),
    ],
)
def test_an_error_is_one_line(cli, arguments, words):
    Path("broken.json").write_text('{"leader": [\n')
    Path("typo.json").write_text('{"leeder": []}')
    assert words in cli(*arguments).error


def test_an_absent_server_is_one_line(cli, monkeypatch):
    monkeypatch.setattr(_wire, "FIRST_CONTACT_SECONDS", 0)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        assert f"{url} is unavailable" in cli("list", "--url", url).error


@pytest.mark.parametrize(
    ("trouble", "status", "line"),
    [(KeyboardInterrupt(), 130, "interrupted"), (StoreUnavailable("it is\nfull"), 1, "it is full")],
)
def test_other_troubles_are_one_line(cli, monkeypatch, trouble, status, line):
    def fail(_):
        raise trouble

    monkeypatch.setattr(options, "connect", fail)
    result = cli("list")
    assert (result.status, result.error) == (status, f"firstmover: {line}")


def test_a_closed_pipe_is_silent(cli):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as closed:
        command = [sys.executable, "-m", "firstmover", "--version"]
        result = subprocess.run(command, stdout=closed, stderr=subprocess.PIPE)
    assert (result.returncode, result.stderr) == (141, b"")


def test_users_text_cannot_steer_the_terminal(cli, sqlite_server, monkeypatch):
    session = Session.create(sqlite_server, name=HOSTILE)
    session.join(label=HOSTILE.replace("\n", " "))
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    for arguments in (
        ["list", "--limit", 1],
        ["show", session.id],
        ["show", session.id, "--json"],
        ["followers", session.id],
        ["export", session.id, "followers"],
        ["create", HOSTILE],
        ["list", HOSTILE],
        ["delete", session.id, "--yes"],
    ):
        result = cli(*arguments)
        printed = result.out + result.err
        assert "forged" in printed
        assert not any(piece in printed for piece in ("\x1b", "\x9b", "\u202e", "\nforged"))
