"""`firstmover demo --play`, played to its end."""

import os
import re
import socket
import subprocess
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.server import COMMAND
from tests.web.person import at_question


def test_twelve_answers_give_a_price_and_leave_no_server(browsers, page, tmp_path):
    browsers.allow("Failed to load resource")
    command = [COMMAND, "demo", "--play", "--folder", tmp_path]
    # This "browser" prints the address that it is asked to open.
    env = os.environ | {"BROWSER": "echo opened %s"}
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, env=env, **pipes) as demo:
        try:
            addresses = (found[0] for line in demo.stdout if (found := re.search(r"http\S+", line)))
            join_url, dashboard_url, opened = (next(addresses) for _ in range(3))
            assert opened == join_url
            page.goto(dashboard_url)
            expect(page.locator("h1")).to_have_text("umbrella demo")
            assert "#" not in page.url

            page.goto(join_url)
            page.get_by_role("button", name="Start").click()
            for number in range(1, 13):
                at_question(page, number)
                price = float(page.locator(".ask bdi").inner_text().removeprefix("€"))
                page.get_by_role("button", name="Yes" if price <= 15 else "No", exact=True).click()
            result = ""
            while not (line := demo.stdout.readline()).startswith("opened"):
                assert line, "the result was never opened"
                result += line
            page.goto(line.split()[1])
            advised = page.locator(".lead strong").inner_text()
            result += demo.stdout.read()
            assert demo.wait(60) == 0
        finally:
            demo.kill()
    assert 9 <= float(advised.removeprefix("€")) <= 16
    assert re.search(rf"Price +{advised}\n +Expected profit per customer +€", result)
    log = (tmp_path / "firstmover.db.log").read_text()
    assert urlsplit(dashboard_url).fragment not in log
    assert (tmp_path / "firstmover.key").read_text().strip() not in dashboard_url + log
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", urlsplit(join_url).port))
