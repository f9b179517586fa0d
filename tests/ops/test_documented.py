"""The deployment page and the Compose file agree with the server."""

import json
import os
import re
import subprocess
from pathlib import Path

import yaml

from firstmover.cli.serve import FLAGS
from firstmover.server.settings import PREFIX, Settings
from tests.support.forked import ForkedServer
from tests.support.server import COMMAND

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/how-to/deployment.md").read_text()
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def test_every_setting_has_a_flag_and_a_row_that_give_its_default():
    assert {*FLAGS, "api_key"} == Settings.model_fields.keys()
    for name, (_, meaning) in FLAGS.items():
        (shown,) = re.findall(rf"^\| `--{name.replace('_', '-')}` \| (.+?) \|", PAGE, re.MULTILINE)
        if default := Settings.model_fields[name].default:
            assert shown == f"`{default}`"
            assert str(default) in meaning


def test_compose_sets_only_real_settings():
    names = {name for name in SERVICES["server"]["environment"] if name.startswith(PREFIX)}
    assert {name.removeprefix(PREFIX).lower() for name in names} <= Settings.model_fields.keys()


def test_the_containers_health_check_and_bots_work_outside_them(tmp_path):
    health = json.loads(re.search(r'CMD (\["python".*\])', (ROOT / "Dockerfile").read_text())[1])
    bots = [part.replace("$$", "$") for part in SERVICES["bots"]["command"]]
    empty = dict.fromkeys(SERVICES["server"]["environment"], "")
    server = ForkedServer(tmp_path, env=empty)
    variables = os.environ | {
        "PATH": f"{Path(COMMAND).parent}{os.pathsep}{os.environ['PATH']}",
        "FIRSTMOVER_API_KEY": "",
        "FIRSTMOVER_PORT": str(server.port),
        "FIRSTMOVER_URL": server.url,
    }

    def run(command):
        return subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True)

    with server:
        assert run(health).returncode == 0
        played = run(bots)
        assert played.returncode == 0, played.stderr
        assert server.metric("firstmover_sessions", status="finished") == 1
    assert run(health).returncode == 1
