"""The benchmark on live markets: its games, its score, its peers and its report."""

import dataclasses

import numpy as np
import pytest

from benchmarks.__main__ import main
from benchmarks.markets import games, peers
from firstmover.game.answers import breach


class Fixed:
    def __init__(self, choose):
        self.choose, self.contexts = choose, []

    def ask(self, context):
        self.contexts.append(context)
        return self.choose(context)

    def tell(self, y, size):
        pass


def short(name, variant="", days=20):
    return dataclasses.replace(games.load(name, variant), days=days)


@pytest.mark.parametrize("name", games.NAMES)
def test_answers_are_valid_and_average_to_the_truth_and_the_start_is_safe(name):
    market, rng = short(name), np.random.default_rng(0)
    mean = market.mean(market.game.start[None], market.weather(0, rng), 0)[0]
    answers = [market.scatter(mean, rng) for _ in range(1_000)]
    assert not any(breach(market.game.spec.follower, y.tolist(), size) for y, size in answers[:50])
    np.testing.assert_allclose(np.mean([y for y, _ in answers], axis=0), mean, rtol=0.03)
    run = market.run(Fixed(lambda context: market.game.start), seed=0)
    assert (run.regret, *run[1:]) == pytest.approx((1, 0, 0, 0))


def test_the_exact_rule_has_no_regret():
    run = short("fuel").run(Fixed(lambda wholesale: (2.35 + wholesale) / 2), seed=0)
    assert run.regret < 1e-9
    assert run.earned > 0


def test_breaking_a_guard_does_not_pay_and_a_loss_is_measured():
    run = short("bridge").run(Fixed(lambda context: [3.2]), seed=0)
    assert (run.regret, run.broken) == pytest.approx((1, 1))
    run = short("kiosk").run(Fixed(lambda context: [2]), seed=0)
    daily = 420 * (2.3 * np.exp(-3.3 / 2.6) - np.exp(-2 / 2.6))
    assert run.deepest_loss == pytest.approx(20 * daily)


def test_idle_context_leaves_the_days_as_they_were():
    plain, idle = (Fixed(lambda context: [95]) for _ in range(2))
    short("battery").run(plain, seed=1)
    short("battery", "idle").run(idle, seed=1)
    assert np.array(idle.contexts)[:, :1].tolist() == np.array(plain.contexts).tolist()


@pytest.mark.parametrize("peer", ["Thompson, response", "Thompson, payoff"])
def test_thompson_sampling_learns(peer):
    market = games.load("fuel")
    assert market.run(peers.PEERS[peer].player(market, 0), 0).regret < 0.3


def test_the_command_reports_and_plots(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(games.MARKETS, "kiosk", short("kiosk", days=8))
    monkeypatch.setattr(peers, "PEERS", {"Thompson, payoff": peers.PEERS["Thompson, payoff"]})
    options = "--only kiosk --parts regret drift --seeds 1 --peer-seeds 2 --workers 1"
    main(["markets", *options.split(), "--cache", str(tmp_path), "--plot", f"{tmp_path}/a.png"])
    printed = capsys.readouterr().out
    assert "| kiosk | 8 |" in printed
    assert "The lead over the strongest peer (Thompson, payoff)" in printed
    assert '`"drift": true`, regret' in printed
    assert (tmp_path / "a.png").stat().st_size > 5_000
