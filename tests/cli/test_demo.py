"""The demo, and the child server that it plays on."""

import os
import re
import socket
import subprocess
import sys
import time

import httpx
import pytest

from firstmover.cli.local_server import local_server
from tests.support.server import COMMAND

HOLDER = """
import pathlib, time
from firstmover.cli.local_server import local_server
with local_server(pathlib.Path()) as server:
    print(server.url, flush=True)
    time.sleep(120)
"""


def test_the_demo_ignores_the_users_settings_and_finds_the_optimum(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        nowhere = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        settings = dict.fromkeys(["http_proxy", "ALL_PROXY", "FIRSTMOVER_URL"], nowhere) | {
            "no_proxy": "",
            "NO_PROXY": "",
            "FIRSTMOVER_PUBLIC_URL": nowhere,
            "FIRSTMOVER_DATABASE": f"sqlite:///{tmp_path}/precious.db",
            "FIRSTMOVER_API_KEY": "the user's own",
            "FIRSTMOVER_WORKERS": "many",
        }
        result = subprocess.run(
            [COMMAND, "demo"],
            cwd=tmp_path,
            env=os.environ | settings,
            capture_output=True,
            text=True,
        )
    assert result.returncode == 0, result.stderr
    rows = re.findall(r"^(\w+).* (\d+\.\d+)$", result.stdout, re.MULTILINE)
    shortfall = {name: float(value) for name, value in rows}
    assert 0 == shortfall["known"] <= shortfall["surrogate"] < shortfall["gradient"] < 5
    assert result.stdout.count("Replay verified") == 2
    assert re.search(r"surrogate .* 56/56 answers\s*$", result.stderr)
    assert [path.name for path in tmp_path.iterdir()] == ["firstmover-demo"]
    assert str(tmp_path / "firstmover-demo") in result.stdout
    kept = {path.name for path in (tmp_path / "firstmover-demo").iterdir()}
    assert kept >= {"firstmover.db", "firstmover.key", "surrogate.jsonl", "gradient.jsonl"}
    # SQLite removes its write-ahead log when the server has closed the database.
    assert "firstmover.db-wal" not in kept


def test_the_child_server_ends_even_if_its_parent_is_killed(tmp_path):
    command = [sys.executable, "-c", HOLDER]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as parent:
        url = parent.stdout.readline().strip()
        parent.kill()
    with httpx.Client(trust_env=False) as http, pytest.raises(httpx.TransportError):
        for _ in range(300):
            http.get(url + "/healthz")
            time.sleep(0.1)


def test_a_server_that_cannot_start_says_why(tmp_path):
    (tmp_path / "firstmover.db").write_text("This is not a database, but it is long enough." * 9)
    with pytest.raises(ChildProcessError, match="not a database"), local_server(tmp_path):
        pytest.fail("it started")
