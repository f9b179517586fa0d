"""Followers who keep answering over plain HTTP, whatever happens to the server."""

import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
from sqlalchemy import text

from firstmover.store.store import Store
from tests.faults.invariants import Ack
from tests.support.server import wait_until
from tests.support.wire import Session, body, demand

PATIENCE_SECONDS = 60


def endless(server, **changes):
    return Session.create(server, **{"replicates": 2, "stop": {"max_rounds": 10**6}} | changes)


def expire_leases(database, session_id):
    """As if their time had passed. Short leases would make the order of events a matter of luck."""
    statement = "UPDATE firstmover_slots SET expires_at = 1 WHERE session_id = :id AND holder > 0"
    with closing(Store(database)) as store, store.write() as db:
        db.execute(text(statement), {"id": session_id})


def send(follower, probes, ys=None):
    """Answer once, with no retry. Returns the acknowledgements."""
    ys = ys or [demand(probe["x"]) for probe in probes]
    answers = [{"probe": probe["id"], "y": y} for probe, y in zip(probes, ys, strict=True)]
    return acks_of(follower, answers, body(follower.post("/responses", responses=answers)))


def acks_of(follower, answers, reply):
    return [
        Ack(follower.id, answer["probe"], answer["y"], result["outcome"])
        for answer, result in zip(answers, reply["results"], strict=True)
    ]


class Crowd:
    """`setbacks` counts what made a follower send again: "503" and "connection"."""

    def __init__(self, session, size=4):
        self.followers = [session.join() for _ in range(size)]
        self.acks = []
        self.setbacks = Counter()
        self._leaving = False

    def __enter__(self):
        self._threads = ThreadPoolExecutor(len(self.followers))
        self._runs = [self._threads.submit(self._follow, each) for each in self.followers]
        return self

    def __exit__(self, *_):
        self._leaving = True
        self._threads.shutdown()
        for run in self._runs:
            run.result()

    def until(self, condition):
        def met():
            for run in self._runs:
                if run.done():
                    run.result()
            return condition()

        wait_until(met)

    def answers_more(self, count):
        goal = len(self.acks) + count
        self.until(lambda: len(self.acks) >= goal)

    def is_refused(self, times=4):
        goal = self.setbacks["503"] + times
        self.until(lambda: self.setbacks["503"] >= goal)

    def _follow(self, follower):
        # Noise makes every answer different, so that one cannot pass for another.
        noise = random.Random(follower.id)
        batch = 1 + follower.id % 2
        probes = []
        while not self._leaving:
            if not probes:
                probes = self._insist(follower, "/claims", count=batch, wait=0.2)["probes"]
                continue
            answers = [
                {"probe": probe["id"], "y": [demand(probe["x"])[0] + noise.random()]}
                for probe in probes
            ]
            reply = self._insist(follower, "/responses", responses=answers, next=batch)
            self.acks += acks_of(follower, answers, reply)
            probes = reply["probes"]

    def _insist(self, follower, path, **fields):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            try:
                reply = follower.post(path, **fields)
            except httpx.TransportError:
                self.setbacks["connection"] += 1
            else:
                if reply.status_code != 503:
                    return body(reply)
                assert int(reply.headers["Retry-After"]) >= 1
                self.setbacks["503"] += 1
            time.sleep(0.05)
        raise AssertionError(f"service did not return, after {self.setbacks}")
