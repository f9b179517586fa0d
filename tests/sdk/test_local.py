"""`firstmover.local` and `firstmover.optimize`, in scripts and in a notebook's running loop."""

import asyncio
import re
import subprocess
import sys

import httpx
import pytest

import firstmover
from firstmover_client import BadInput, follow

SPEC = {
    "name": "<b>$tall</b> \x1b[2J",
    "leader": [{"name": "price", "unit": "$", "start": 5, "lower": 2, "upper": 20}],
    "follower": [{"name": "sold"}],
    "maximize": "(price - 2) * sold",
    "stop": {"max_responses": 10},
}
SCRIPT = f"""
import sys
import firstmover
assert "numpy" not in sys.modules

def follower(x):
    calls.append(x)
    return 100 - 5 * x[0] if len(calls) <= 4 else 1 / 0

calls = []
firstmover.optimize({SPEC!r}, follower, database="my data/prices 100%.db")
"""


def visit(link):
    return httpx.get(link, trust_env=False)


def test_a_script_that_breaks_loses_nothing_and_a_notebook_goes_on(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    run = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, encoding="utf-8"
    )
    assert "ZeroDivisionError" in run.stderr
    assert "4/10" in run.stderr
    session_id = re.search(r"client.get\('(\w+)'\)", run.stderr)[1]

    async def cell():
        with firstmover.local(tmp_path / "my data/prices 100%.db") as client:
            assert client.get(session_id).responses == 4
            follow(client.get(session_id).join_url, lambda x: 100 - 5 * x[0])
            assert client.verify(session_id).ok
            link = client.dashboard(session_id)
            assert visit(link).status_code == 200
            return client.get(session_id), link

    session, link = asyncio.run(cell())
    with pytest.raises(httpx.ConnectError):
        visit(link)
    assert not list(tmp_path.rglob("*-wal"))
    assert session.recommendation.x == pytest.approx([11], abs=0.01)
    html, text = session._repr_html_(), str(session)
    assert "&lt;b&gt;" in html
    assert "<b>" not in html
    assert "price: $11.00\n" in text
    assert "\x1b" not in text
    assert session.invite not in html + text


@pytest.mark.parametrize("database", ["sqlite:///a.db", "postgresql://me@host/db", ":memory:", "."])
def test_only_a_file_will_do(database):
    with pytest.raises(BadInput, match="SQLite file"):
        firstmover.local(database)
