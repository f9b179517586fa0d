"""Playing a session over plain HTTP, with no SDK in between."""

import json

from tests.support.server import bearer

GRADIENT = {"kind": "gradient", "step_size": 0.2, "radius": 1}


def tickets(**changes):
    """With `demand` for a follower, the best price is 11 and earns 162."""
    return {
        "name": "tickets",
        "leader": [{"name": "price", "start": 5, "lower": 2, "upper": 19}],
        "follower": [{"name": "sold", "lower": 0}],
        "maximize": "(price - 2) * sold",
        "method": GRADIENT,
        "stop": {"max_rounds": 5},
    } | changes


def demand(x):
    return [40 - 2 * x[0]]


def body(reply):
    assert reply.is_success, f"{reply.status_code} {reply.text}"
    return reply.json()


def refusal(reply, status):
    """The detail of a problem document that has this status."""
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.json()["status"] == status
    return reply.json()["detail"]


class Session:
    def __init__(self, server, created):
        self.server, self.http, self.created = server, server.http, created
        self.id = created["id"]
        self.path = f"/v1/sessions/{self.id}"

    @classmethod
    def create(cls, server, spec=None, **changes):
        return cls(server, body(server.http.post("/v1/sessions", json=spec or tickets(**changes))))

    def get(self, path="", **params):
        return body(self.http.get(self.path + path, params=params))

    def post(self, path, **fields):
        return body(self.http.post(self.path + path, json=fields))

    def join(self, role=None, **fields):
        invite = (self.created["roles"][role] if role else self.created)["invite"]
        reply = self.http.post(self.path + "/followers", json=fields, headers=bearer(invite))
        return Follower(self, body(reply))

    def rounds(self):
        return self.get("/rounds", limit=1000)["rounds"]

    def replay(self):
        return self.http.get(self.path + "/replay").raise_for_status().text

    def records(self, kind=None):
        records = map(json.loads, self.replay().splitlines())
        return [record for record in records if kind in (None, record["type"])]

    def assert_verifies(self):
        verdict = self.get("/replay/verify")
        assert verdict["ok"], verdict
        assert verdict["rounds"] == self.get()["round"]


class Follower:
    def __init__(self, session, enrolment):
        self.session, self.id, self.token = session, enrolment["id"], enrolment["token"]

    def post(self, path, **fields):
        session = self.session
        return session.http.post(session.path + path, json=fields, headers=bearer(self.token))

    def claim(self, count=1, wait=0):
        return body(self.post("/claims", count=count, wait=wait))["probes"]

    def send(self, probe, y):
        return self.post("/responses", responses=[{"probe": probe["id"], "y": y}])

    def answer(self, probe, y=None):
        """Returns the outcome."""
        reply = self.send(probe, demand(probe["x"]) if y is None else y)
        return body(reply)["results"][0]["outcome"]

    def play(self, respond=demand, most=10_000):
        """Answer until nothing is on offer, or `most` times. Returns the last reply."""
        work = body(self.post("/claims", count=min(most, 64)))
        while work["probes"]:
            answers = [{"probe": p["id"], "y": respond(p["x"])} for p in work["probes"]]
            most -= len(answers)
            work = body(self.post("/responses", responses=answers, next=min(most, 64)))
        return work
