"""The benchmark of optimisers: its games, its measure, and that each command runs."""

import re

import numpy as np
import pytest

from benchmarks.__main__ import main
from benchmarks.optimisers import games, peers, report, runs, timing
from benchmarks.optimisers.__main__ import CLAIMS
from benchmarks.optimisers.objective import Objective

ONE_RUN = ["--games", "deterrence", "--seeds", "1", "--workers", "1"]


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr("benchmarks.optimisers.problem.RESPONSES_PER_DIMENSION", 3)
    monkeypatch.setattr("benchmarks.optimisers.plot.EFFORT", np.arange(4))


@pytest.mark.parametrize("name", games.OWN)
def test_nothing_near_or_far_beats_a_stored_optimum(name):
    problem = games.load(name)
    steps = 1e-3 * problem.width * problem.rng(0).normal(size=(16, problem.n))
    rivals = [*problem.sample(16), *(problem.project(problem.best_x + step) for step in steps)]
    excess = min(map(problem.true_cost, rivals)) - problem.best_cost
    assert excess > -1e-7 * (problem.start_cost - problem.best_cost)
    assert problem.gap(problem.start) == 1


def test_the_search_finds_an_optimum_known_in_closed_form():
    assert games.find_optimum(games.load("deterrence")) == pytest.approx([53])


def test_an_infeasible_recommendation_is_not_scored():
    with pytest.raises(ValueError, match="outside the leader's set"):
        games.load("emissions").gap(np.array([6.0, 6.0]))


def test_a_target_is_reached_only_once_the_gap_stays_within_it():
    gaps = np.array([[1, 0.001, 0.5, 0.01, 0.001], [1, 0.001, 0.001, 0.001, 0.5]])
    assert report.responses_needed(gaps, 0.01).tolist() == [3, np.inf]


def test_a_peer_gets_the_whole_budget_and_no_more():
    problem = games.load("emissions")
    objective = Objective(problem, 0.02, 0)
    advice = peers.cobyqa(objective, 0)
    assert objective.responses == problem.budget == 75
    assert problem.gap(advice[max(advice)]) < 0.1


@pytest.mark.usefixtures("small_budget")
def test_a_comparison_prints_tables_draws_a_plot_and_reuses_the_others_runs(
    tmp_path, capsys, monkeypatch
):
    plot, cache = tmp_path / "plot.png", tmp_path / "optimisers.jsonl"
    command = [*ONE_RUN, "--plot", str(plot), "--cache", str(tmp_path)]
    command += ["--optimisers", "surrogate", "gradient", "cobyqa", "botorch"]
    absent = peers.PEERS["botorch"]._replace(modules=("not_installed",))
    monkeypatch.setitem(peers.PEERS, "botorch", absent)
    main(command)
    printed, cached = capsys.readouterr().out, cache.read_text()
    assert "Skipped: 2 runs of botorch need not_installed" in printed
    assert re.search(r"\| COBYQA \| 2 \| 1 \| \d\.\de-?\d \|", printed)
    assert re.search(r"\| deterrence \| 2 (\| \d+% ){4}\|", printed)
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert len(cached.split("\n")[1:]) == 2 * (1 + len(runs.GRADIENT_SETTINGS))

    main(command)
    intervals = "How often"
    assert capsys.readouterr().out.split(intervals)[0] == printed.split(intervals)[0]
    assert cache.read_text() == cached


def test_a_slow_peer_plays_small_games_with_fewer_seeds():
    cases = runs.plan(["botorch", "cobyqa"], ["factory", "planner"], seeds=3, slow=2)
    played = {(case.game, case.seed) for case in cases if case.optimiser == "botorch"}
    assert played == {("factory", 0), ("factory", 1)}
    assert sum(case.optimiser == "cobyqa" for case in cases) == 12


def test_the_lead_over_a_peer_is_taken_on_the_rows_that_it_played():
    def rows(**gaps):
        return {(name, 0.1): np.array([[gap]]) for name, gap in gaps.items()}

    results = {
        "surrogate": rows(bonus=1e-2, tolls=1e-4),
        "cobyqa": rows(bonus=4e-2, tolls=4e-4),
        "botorch": rows(bonus=2e-2),
    }
    assert report.lead(results).endswith(
        "BoTorch, composite. On the 1 rows that it played, the surrogate's lead is 2.0×."
    )
    assert report.shared(results)["cobyqa"].keys() == {("bonus", 0.1)}


def test_a_simulator_that_is_not_installed_is_skipped_with_a_note(capsys, monkeypatch):
    monkeypatch.setitem(games.THIRD_PARTY, "auction", "not_installed")
    main(["simulators", "--only", "auction"])
    assert capsys.readouterr().out.startswith("Skipped: the game auction needs not_installed")


@pytest.mark.parametrize("claim", CLAIMS)
@pytest.mark.usefixtures("small_budget")
def test_each_claim_is_measured(claim, capsys):
    main([claim, *ONE_RUN])
    assert re.search(r"\| (\d\.\de-?\d|\d+%) \|", capsys.readouterr().out)


@pytest.mark.usefixtures("small_budget")
def test_closing_is_timed():
    last_line = timing.closing([(1, 2)], [20]).splitlines()[-1]
    assert re.fullmatch(r"\| 1 \| 2 (\| [\d.]+ s ){3}\|", last_line)
