"""The benchmark of optimisers: its games, its measure, and that each command runs."""

import re

import numpy as np
import pytest

from benchmarks.optimisers import games, peers, report, runs, timing
from benchmarks.optimisers.__main__ import CLAIMS, main

ONE_RUN = ["--games", "deterrence", "--seeds", "1", "--workers", "1"]


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr("benchmarks.optimisers.problem.RESPONSES_PER_DIMENSION", 3)
    monkeypatch.setattr("benchmarks.optimisers.plot.EFFORT", np.arange(4))


@pytest.mark.parametrize("name", games.NAMES)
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
    objective = peers.Objective(problem, 0.02, 0)
    advice = peers.cobyqa(objective, 0)
    assert objective.responses == problem.budget == 75
    assert problem.gap(advice[max(advice)]) < 0.1


@pytest.mark.usefixtures("small_budget")
def test_a_comparison_prints_tables_draws_a_plot_and_reuses_its_record(tmp_path, capsys):
    plot, record = tmp_path / "plot.png", tmp_path / "runs.jsonl"
    command = [*ONE_RUN, "--plot", str(plot), "--record", str(record)]
    command += ["--optimisers", "surrogate", "gradient", "cobyqa"]
    main(command)
    printed, recorded = capsys.readouterr().out, record.read_text()
    assert re.search(r"\| COBYQA \| \d\.\de-?\d \|", printed)
    assert "The surrogate leads" in printed
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert len(recorded.splitlines()) == 2 * (2 + len(runs.GRADIENT_SETTINGS))

    main(command)
    assert (capsys.readouterr().out, record.read_text()) == (printed, recorded)


@pytest.mark.parametrize("claim", CLAIMS)
@pytest.mark.usefixtures("small_budget")
def test_each_claim_is_measured(claim, capsys):
    main([claim, *ONE_RUN])
    assert re.search(r"\| (\d\.\de-?\d|\d+%) \|", capsys.readouterr().out)


@pytest.mark.usefixtures("small_budget")
def test_closing_is_timed():
    last_line = timing.closing([(1, 2)], [20]).splitlines()[-1]
    assert re.fullmatch(r"\| 1 \| 2 (\| [\d.]+ s ){3}\|", last_line)
