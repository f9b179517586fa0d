"""The curl walk-throughs in the docs run as they are printed."""

import json
import os
import re
import subprocess
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "protocol.md"


def run(script, server):
    address = {"FIRSTMOVER_URL": server.url, "FIRSTMOVER_API_KEY": server.key}
    env = {**os.environ, **address, "no_proxy": "127.0.0.1"}
    return json.loads(subprocess.check_output(["sh", "-ec", script], env=env))


def test_the_curl_example_asks_tells_and_corrects(sqlite_server):
    page = PAGE.with_name("ask-tell.md").read_text()
    (script,) = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    (told,) = run(script, sqlite_server)["responses"]
    assert (told["y"], told["context"], told["corrected"]) == ([100], {"heat": 27}, True)


def test_the_curl_example_answers_a_probe(sqlite_server):
    script, printed = re.findall(r"```(?:sh|json)\n(.*?)```", PAGE.read_text(), re.DOTALL)
    reply = run(script, sqlite_server)
    assert reply.keys() == json.loads(printed).keys()
    assert (reply["results"][0]["outcome"], reply["answers_left"]) == ("accepted", 49)
