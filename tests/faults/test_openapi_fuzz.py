"""Schemathesis over the OpenAPI document, with real tokens and a real session."""

from contextlib import suppress

import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.faults.crowd import endless, send
from tests.faults.invariants import assert_nothing_lost
from tests.support.forked import ForkedServer
from tests.support.server import bearer
from tests.support.wire import Session

EXAMPLES = 12
HANG_SECONDS = 60
CHECKS = [
    not_a_server_error,
    status_code_conformance,
    content_type_conformance,
    response_schema_conformance,
]
schemathesis.serializer.alias(["application/jsonl", "text/csv"], "text/plain")


class Target:
    """A session in mid-round, and what a generated request needs to get past the door."""

    def __init__(self, server, operation):
        if operation.path.endswith("/evaluations"):
            external = {"maximize": {"external": True}}
            self.session = Session.create(server, **external)
        elif operation.path.endswith("/observations"):
            self.session = Session.create(server, method={"kind": "surrogate"})
        else:
            self.session = Session.create(server)
        self.follower = self.session.join()
        self.follower.play(most=4)
        self.probes = self.follower.claim(2)
        schemes = {name for way in operation.definition.raw.get("security", []) for name in way}
        self.token = server.key
        if "followerToken" in schemes:
            self.token = self.follower.token
        elif "invite" in schemes:
            self.token = self.session.created["invite"]

    def aim(self, case):
        real = {"session_id": self.session.id, "follower_id": self.follower.id}
        for name in real.keys() & (case.path_parameters or {}).keys():
            case.path_parameters[name] = real[name]
        answers = case.body.get("responses") if isinstance(case.body, dict) else None
        for answer, probe in zip(answers if isinstance(answers, list) else [], self.probes):  # noqa: B905
            if isinstance(answer, dict):
                answer["probe"] = probe["id"]


def shorten_wait(fields):
    """A long poll that was asked for is no hang."""
    if isinstance(fields, dict):
        with suppress(KeyError, TypeError, ValueError, OverflowError):
            if 0 < float(fields["wait"]) <= 300:
                fields["wait"] = 0.01


def fuzz(server, operation):
    """Returns the statuses that came back."""
    target, statuses = Target(server, operation), set()
    cases = st.one_of(operation.as_strategy(generation_mode=mode) for mode in GenerationMode)

    @settings(max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=[*HealthCheck])
    @given(case=cases, astray=st.integers(0, 5))
    def call(case, astray):
        if astray != 5:
            target.aim(case)
        shorten_wait(case.body)
        shorten_wait(case.query)
        reply = case.call(headers=bearer(target.token), timeout=HANG_SECONDS)
        # The HTTP parser refuses such a thing as an address of 64 KiB before the API sees it.
        if (reply.status_code, reply.content) != (400, b"Invalid HTTP request received."):
            case.validate_response(reply, checks=CHECKS)
        statuses.add(reply.status_code)

    call()
    if server.http.get(target.session.path).is_success:
        target.session.assert_verifies()
    return statuses


def test_no_request_gets_a_5xx_or_hangs(tmp_path, database, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ForkedServer(tmp_path, database) as server:
        bystander = endless(server)
        follower = bystander.join()
        acks = send(follower, follower.claim(6)) + send(follower, follower.claim(2))
        schema = schemathesis.openapi.from_url(f"{server.url}/openapi.json")
        operations = [result.ok() for result in schema.get_all_operations()]
        statuses = {operation.label: fuzz(server, operation) for operation in operations}
        served = [label for label, seen in statuses.items() if min(seen) < 300]
        assert len(served) > 0.7 * len(operations), statuses
        assert_nothing_lost(bystander, acks)
