import pytest

from firstmover_client import Client, _io, _wire


@pytest.fixture
def client(sqlite_server):
    with Client(sqlite_server.url, sqlite_server.key) as client:
        yield client


class Clock:
    """Time that passes only in the SDK's pauses."""

    def __init__(self):
        self.now, self.pauses = 0.0, []

    def monotonic(self):
        return self.now

    time = monotonic

    def sleep(self, seconds):
        self.pauses.append(seconds)
        self.now += seconds


@pytest.fixture
def clock(monkeypatch):
    fake = Clock()
    monkeypatch.setattr(_wire, "time", fake)
    monkeypatch.setattr(_io, "time", fake)
    return fake
