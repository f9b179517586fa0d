"""The curl walk-through in the docs runs as it is printed."""

import json
import os
import re
import subprocess
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "protocol.md"


def test_the_curl_example_answers_a_probe(sqlite_server):
    script, printed = re.findall(r"```(?:sh|json)\n(.*?)```", PAGE.read_text(), re.DOTALL)
    server = {"FIRSTMOVER_URL": sqlite_server.url, "FIRSTMOVER_API_KEY": sqlite_server.key}
    env = {**os.environ, **server, "no_proxy": "127.0.0.1"}
    reply = json.loads(subprocess.check_output(["sh", "-ec", script], env=env))
    assert reply.keys() == json.loads(printed).keys()
    assert (reply["results"][0]["outcome"], reply["answers_left"]) == ("accepted", 49)
