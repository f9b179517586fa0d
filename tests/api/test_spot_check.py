"""The bounded check behind a report, which must say what it left out."""

import io
import json

import pytest

from firstmover.sessions.history import verify
from firstmover.sessions.history.consistency import read_replay
from firstmover.web.dashboard.report.methods_text import verdict_in_words
from tests.support.wire import GRADIENT, Session


@pytest.fixture(autouse=True)
def three_fits(monkeypatch):
    monkeypatch.setattr(verify, "MOST_FITS", 3)
    monkeypatch.setattr(verify, "LATEST_FITS", 1)


def five_rounds(server, method):
    session = Session.create(server, method=method)
    session.join().play()
    return session.records()


def spot_check(records):
    lines = "".join(json.dumps(record) + "\n" for record in records).encode()
    return verify.spot_check(lambda: read_replay(io.BytesIO(lines)))


def test_it_repeats_few_fits_and_still_finds_any_altered_answer(sqlite_server):
    records = five_rounds(sqlite_server, {"kind": "surrogate"})
    verdict = spot_check(records)
    assert (verdict.ok, verdict.rounds, verdict.skipped) == (True, 3, 2)
    assert "For 2 more rounds, the answers were only checked" in verdict_in_words(verdict)

    closed = [record for record in records if record["type"] == "round_closed"]
    closed[-1]["gradient"][0] += 1
    assert spot_check(records).mismatch.round == 4
    next(r for r in records if r["type"] == "response" and r["round"] == 1)["y"] = [1.5]
    assert spot_check(records).mismatch.round == 1


def test_rounds_that_need_no_fit_are_all_recomputed(sqlite_server):
    verdict = spot_check(five_rounds(sqlite_server, GRADIENT))
    assert (verdict.rounds, verdict.skipped) == (5, 0)
