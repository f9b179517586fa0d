"""The examples, and the code in the SDK's pages, run as they are written."""

import os
import re
import runpy
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from firstmover.cli import COMMANDS
from firstmover.tables.specs import read_spec_file
from firstmover_client import Client, games
from tests.support.server import COMMAND

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
NUMBER = re.compile(r"-?\d+\.?\d*")
SHOWN_IN = {
    "first_script.py": "../README.md",
    "external_cost.py": "how-to/external-cost.md",
    "forks.py": "how-to/forks.md",
}


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def blocks(name, language="python"):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def numbers(text):
    return [float(number) for number in NUMBER.findall(text)]


@pytest.fixture(autouse=True)
def beside_a_server(sqlite_server, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FIRSTMOVER_URL", sqlite_server.url)
    monkeypatch.setenv("FIRSTMOVER_API_KEY", sqlite_server.key)


@pytest.mark.parametrize(("example", "name"), SHOWN_IN.items())
def test_a_page_shows_its_example_whole(example, name):
    assert (EXAMPLES / example).read_text(encoding="utf-8").split('"""\n\n')[1] == blocks(name)[0]


def assert_prints_what_its_comments_say(code, capsys):
    exec(code, {})
    promised = re.findall(r"print\(.*  # (.*)", code)
    printed = capsys.readouterr().out.splitlines()
    assert promised
    for line, promise in zip(printed, promised, strict=True):
        # "About" marks an estimate from a few hundred random answers.
        tolerance = 0.2 if promise.startswith("about ") else 0.02
        assert NUMBER.sub("", line) == NUMBER.sub("", promise.removeprefix("about "))
        assert numbers(line) == pytest.approx(numbers(promise), rel=tolerance)


@pytest.mark.parametrize("name", [*SHOWN_IN.values(), "reference/sdk.md", "reference/bots.md"])
def test_a_pages_code_prints_what_its_comments_say(name, capsys):
    for code in blocks(name):
        assert_prints_what_its_comments_say(code, capsys)


def test_the_example_of_roles(capsys):
    assert_prints_what_its_comments_say((EXAMPLES / "roles.py").read_text(encoding="utf-8"), capsys)


def test_settling_brings_the_leader_close_to_the_optimum(capsys):
    runpy.run_path(str(EXAMPLES / "settling.py"))
    hurried, settled = (numbers(line)[1] for line in capsys.readouterr().out.splitlines())
    assert hurried < 48
    assert settled == pytest.approx(55, abs=1.5)


def test_the_measurement_of_settling_runs(capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["", "--seeds", "1", "--responses", "48", "--settle", "8"])
    runpy.run_path(str(EXAMPLES / "measure_settling.py"))
    settle, probes, *losses = map(
        float, capsys.readouterr().out.split("\n")[2].strip("|").split("|")
    )
    assert (settle, probes) == (8, 6)
    assert max(losses) < 5


@pytest.mark.skipif(not shutil.which("node"), reason="Node.js is not installed")
def test_the_javascript_follower():
    with Client() as client:
        session = client.create(games.load("tickets").spec | {"stop": {"max_responses": 8}})
        command = ["node", EXAMPLES / "follower.mjs", session.join_url]
        assert subprocess.check_output(command, text=True, timeout=120) == "Gave 8 answers.\n"
        assert client.get(session).recommendation.x == pytest.approx([14], abs=0.5)


@pytest.mark.skipif(not shutil.which("node"), reason="Node.js is not installed")
def test_the_javascript_follower_waits_out_a_gateway():
    replies = [(520, "<html>"), (530, "<html>"), (201, '{"token": "t"}')]
    replies.append((200, '{"done": true, "answers": 0}'))

    class Gateway(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            status, body = replies.pop(0)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

    with HTTPServer(("127.0.0.1", 0), Gateway) as gateway:
        threading.Thread(target=gateway.serve_forever, daemon=True).start()
        link = f"http://127.0.0.1:{gateway.server_port}/join/abc?invite=x"
        command = ["node", EXAMPLES / "follower.mjs", link]
        played = subprocess.run(command, capture_output=True, text=True, timeout=120)
        gateway.shutdown()
    assert (played.stdout, replies) == ("Gave 0 answers.\n", [])


def test_the_command_lines_first_example():
    path = f"{Path(COMMAND).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["sh", "-ec", blocks("reference/cli.md", "sh")[0]]
    printed = subprocess.check_output(command, env=os.environ | {"PATH": path}, text=True)
    # The bots race for the last place, and those who lose it have answered too.
    assert re.search("3 bots gave 2[4-6] answers", printed)
    assert all(words in printed for words in ("24 of 24 answers", "Recommendation", "verified"))


def test_the_pages_name_every_command_and_method():
    methods = [name for name in vars(Client) if not name.startswith("_") and name != "close"]
    assert [name for name in methods if f"`{name}" not in page("reference/sdk.md")] == []
    assert [name for name, *_ in COMMANDS if f"`{name}" not in page("reference/cli.md")] == []


def test_the_spec_files_are_the_built_in_games():
    files = (EXAMPLES / "games").iterdir()
    saved = {path.stem: read_spec_file(path.read_bytes(), path.name) for path in files}
    assert saved == {name: games.load(name).spec for name in games.NAMES}


@pytest.mark.parametrize("name", games.NAMES)
def test_the_page_of_games_gives_their_optima(name):
    (row,) = re.findall(rf"^\| `{name}` .*\|(.*\|.*)\|$", page("reference/bots.md"), re.MULTILINE)
    game = games.load(name)
    assert numbers(row) == pytest.approx([*game.best_x, game.best_value], rel=1e-3)
