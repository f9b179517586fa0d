"""The benchmark on crowds: its games, its peers and its report."""

import dataclasses
import re

import numpy as np
import pytest
from scipy.special import expit, softmax

from benchmarks.__main__ import main
from benchmarks.cache import Cache
from benchmarks.crowds import flight, games, peers, report, runs
from benchmarks.crowds.crowd import who_answers
from benchmarks.crowds.regression import Regression, terms
from firstmover.game.answers import breach
from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods import surrogate


@pytest.mark.parametrize("name", games.NAMES)
def test_simulated_answers_are_valid_and_average_to_the_stated_truth(name):
    crowd, count = games.load(name), 20_000
    rng = crowd.rng(0)
    specs = [Spec.model_validate(crowd.spec(plain)) for plain in (False, True)]
    assert {variable.type for variable in specs[1].follower} == {"number"}
    for point in (crowd.best_x, *crowd.candidates[:2]):
        x = np.tile(point, (count, 1))
        y = crowd.answer(x, who_answers(0, count, crowd.panel, rng), rng)
        assert not any(breach(spec.follower, row, 1) for spec in specs for row in y[:20].tolist())
        drawn = np.c_[y, crowd.payoff(x, y)]
        truth = np.r_[crowd.mean(x[:1])[0], crowd.value(x[:1])]
        assert (abs(drawn.mean(axis=0) - truth) < 4 * drawn.std(axis=0) / count**0.5 + 0.01).all()
    assert ((crowd.box[0] < crowd.best_x) & (crowd.best_x < crowd.box[1])).all()
    assert crowd.gap(np.array([variable.start for variable in specs[0].leader])) == 1


@pytest.mark.parametrize(
    ("name", "link", "draw"),
    [
        ("delivery", expit, lambda mean, rng: rng.binomial(1, mean)),
        ("coupon", np.exp, lambda mean, rng: rng.exponential(mean)),
        ("thermostat", lambda s: 1 + 6 * expit(s), lambda m, rng: 1 + rng.binomial(6, (m - 1) / 6)),
        (
            "storage",
            lambda score: softmax(np.c_[score, np.zeros(len(score))], axis=1)[:, :2],
            lambda mean, rng: rng.multinomial(1, np.c_[mean, 1 - mean.sum(axis=1)])[:, :2],
        ),
    ],
)
def test_a_regression_recovers_a_curve_of_its_own_form(name, link, draw):
    crowd = games.load(name)
    rng = crowd.rng(0)
    x = crowd.spread(8_000, rng)
    design = terms(crowd, "quadratic", x)
    mean = link(design @ rng.normal(0, 0.5, (design.shape[1], len(crowd.follower))))
    fit = Regression(crowd, "quadratic", x, np.arange(len(x)), draw(mean, rng).astype(float))
    assert np.abs(fit.mean(x) / mean - 1).mean() < 0.05


@pytest.mark.parametrize("peer", peers.PEERS)
def test_a_peer_spends_the_budget_exactly_and_improves_on_the_start(peer):
    crowd = games.load("trade_in")
    study = peers.Study(crowd, 0)
    assert crowd.gap(peers.PEERS[peer](study)) < 0.7
    assert len(study.y) == crowd.budget


def test_the_lead_is_over_the_one_peer_that_does_best_across_games():
    scores = {name: [runs.Score(0.01, 1, 0, 10, 1)] for name in ("wine", "licence")}
    gaps = {"uneven": {"wine": 0.01, "licence": 0.9}, "even": {"wine": 0.04, "licence": 0.04}}
    verdict = report.comparison(scores, gaps).splitlines()[-1]
    assert re.findall(r"\(\w+\)|[\d.]+×", verdict) == ["(even)", "4.00×", "2.00×"]


def test_a_comparison_reuses_the_peers_results_until_the_game_changes(
    tmp_path, capsys, monkeypatch
):
    command = [
        "crowds",
        "--only",
        "scooters",
        "--seeds",
        "1",
        "--peer-seeds",
        "1",
        "--workers",
        "1",
    ]
    command += ["--cache", str(tmp_path)]
    full, kept = games.load("scooters"), []
    for budget in (12, 12, 13):
        monkeypatch.setattr(
            games, "load", {"scooters": dataclasses.replace(full, budget=budget)}.get
        )
        main(command)
        assert re.search(rf"\| scooters \| {budget} \| \d\.\d+ \|", capsys.readouterr().out)
        kept.append(len((tmp_path / "crowds.jsonl").read_text().split("\n")) - 1)
    assert kept == [len(peers.PEERS), len(peers.PEERS), 2 * len(peers.PEERS)]


def test_answers_stay_in_flight_until_the_budget_is_handed_out(monkeypatch):
    crowd, close, seen = games.load("trade_in"), surrogate.close, []

    def watched(game, situation, probes, evidence):
        seen.append((len(evidence.x), len(situation.in_flight)))
        return close(game, situation, probes, evidence)

    monkeypatch.setattr(surrogate, "close", watched)
    game = Game(Spec.model_validate(crowd.spec() | {"stop": {"max_responses": 18}}))
    list(flight.play(game, lambda x: (x > 100, [-1] * len(x)), 8, crowd.rng(0)))
    assert seen[-1] == (18, 0)
    assert all(flying == min(7, 18 - answered) for answered, flying in seen)


def test_a_cache_outlives_a_line_that_was_cut_short(tmp_path):
    path = tmp_path / "runs.jsonl"
    path.write_text('["whole", 1]\n["cut", 0.')
    Cache(path)["later"] = 2
    cache = Cache(path)
    assert (cache["whole"], "cut" in cache, cache["later"]) == (1, False, 2)
