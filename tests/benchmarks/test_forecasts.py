"""The benchmark of forecasts runs, and pairs each with the session that it was about."""

from benchmarks.forecasts import runs
from benchmarks.forecasts.__main__ import by_game, summary


def test_a_session_is_forecast_from_its_pilot_and_from_a_guess():
    session = runs.real("trade_in", 0)
    assert len(session.pilot.x) < min(session.shortfalls) < max(session.shortfalls) == 120
    pairs = runs.pairs("trade_in", 0, session)
    assert [pair.basis for pair in pairs] == ["pilot", "pilot", "guess", "guess"]
    assert all(0 <= pair.low < pair.expected < pair.high < 1 for pair in pairs)
    assert "| crowds, from a guess | 2 |" in summary(pairs)
    assert "refused" not in by_game(pairs)
