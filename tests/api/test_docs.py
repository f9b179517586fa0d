"""The curl walk-throughs in the docs run as they are printed."""

import json
import os
import re
import subprocess
from pathlib import Path

PAGE = (Path(__file__).parents[2] / "docs/reference/api.md").read_text(encoding="utf-8")
FOLLOWING, PRINTED, TELLING = re.findall(r"```(?:sh|json)\n(.*?)```", PAGE, re.DOTALL)


def run(script, server):
    address = {"FIRSTMOVER_URL": server.url, "FIRSTMOVER_API_KEY": server.key}
    env = {**os.environ, **address, "no_proxy": "127.0.0.1"}
    return json.loads(subprocess.check_output(["sh", "-ec", script], env=env))


def test_the_curl_example_answers_a_probe(sqlite_server):
    reply = run(FOLLOWING, sqlite_server)
    assert reply.keys() == json.loads(PRINTED).keys()
    assert (reply["results"][0]["outcome"], reply["answers_left"]) == ("accepted", 49)


def test_the_curl_example_asks_tells_and_corrects(sqlite_server):
    (told,) = run(f"{FOLLOWING.rstrip()} >/dev/null\n{TELLING}", sqlite_server)["responses"]
    assert (told["y"], told["source"], told["corrected"]) == ([10], "told", True)
