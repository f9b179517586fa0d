"""Using the dashboard as a leader would, with a browser or without."""

import json
import re

import httpx

from tests.support.wire import Session, tickets

SURROGATE = {"method": {"kind": "surrogate", "width": 4}, "stop": {"max_responses": 12}}


class Leader(httpx.Client):
    """Has the cookie and not the key."""

    def __init__(self, server):
        super().__init__(base_url=server.url, timeout=60, trust_env=False)
        self.signed_in = self.post("/dashboard/sign-in", data={"key": server.key})
        self.csrf = re.search(r'name="csrf" value="(\w+)"', self.get("/dashboard").text)[1]

    def __enter__(self):
        return self

    def submit(self, path, fields=None, **options):
        return self.post(path, data={"csrf": self.csrf, **(fields or {})}, **options)


def at(session, tab=""):
    return f"/dashboard/sessions/{session.id}{tab}"


def surrogate_session(server, **changes):
    return Session.create(server, tickets(**SURROGATE | changes))


def session_at(server, address):
    session_id = re.search(r"/sessions/(\w+)", address)[1]
    return Session(server, server.http.get(f"/v1/sessions/{session_id}").json())


def events(reply):
    for line in reply.iter_lines():
        assert not line.startswith(":"), "the stream fell silent"
        if line.startswith("data: "):
            yield json.loads(line.removeprefix("data: "))


def sign_in(page, server, path="/dashboard"):
    page.request.post(f"{server.url}/dashboard/sign-in", form={"key": server.key})
    page.goto(server.url + path)


def press(page, name):
    either = page.get_by_role("button", name=name, exact=True)
    either.or_(page.get_by_role("link", name=name, exact=True)).first.click()


def drawn(page, chart, trace):
    """The trace that has this name, once it has points."""
    find = """([chart, name]) => document.getElementById(chart).data?.find(
        (trace) => trace.name === name && trace.x.length)"""
    return page.wait_for_function(find, arg=[chart, trace]).json_value()
