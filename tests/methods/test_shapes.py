"""The shapes of normal responses, whose faults would show only as slightly worse advice."""

import numpy as np
import pytest

from firstmover.methods.surrogate.region import Region
from firstmover.methods.surrogate.shapes import contest
from firstmover.methods.surrogate.shapes.kernels import Matern52, Spectrum
from firstmover.methods.surrogate.shapes.kinks.chain import Chain
from firstmover.methods.surrogate.shapes.kinks.planes import Kinks
from firstmover.methods.surrogate.shapes.market.logit import Logit, Market
from firstmover.methods.surrogate.shapes.shape import Fit
from firstmover.methods.surrogate.sites import group, pool
from tests.methods.surrogate_play import between, make


def fitted(u, y, memory=None):
    game = make([between(-0.5, 0.5, 0)] * u.shape[1], y.shape[1], minimize="y[0]")
    sites = pool(group(u, u[0]), y, np.ones(len(y)), np.zeros(y.shape[1]))
    region, rng = Region.playable(game, game.start), np.random.default_rng(0)
    return contest.fit_shapes(sites, np.ones(y.shape[1]), region, memory or {}, rng, thorough=False)


def judged(respond, size, count, noise):
    """The fit's typical error in noises, and the share of true values within its 90% intervals."""
    rng = np.random.default_rng(0)
    u, points = np.split(rng.uniform(-0.5, 0.5, (count + 200, size)), [count])
    draws = fitted(u, rng.normal(respond(u), noise)).paths.responses(points)
    errors = draws.mean(axis=0) - respond(points)
    return np.sqrt((errors**2).mean()) / noise, (np.abs(errors) < 1.645 * draws.std(axis=0)).mean()


def test_demand_that_is_only_nearly_a_logit_is_predicted_with_honest_doubt():
    def shares(u):
        appeal = np.exp(-np.array([1, 3, 8])[:, None, None] * (u + 0.3))
        return (appeal / (2 + appeal.sum(axis=-1, keepdims=True))).mean(axis=0)

    error, held = judged(shares, 3, 80, 0.003)
    assert error < 1.2
    assert held > 0.8


@pytest.mark.parametrize("width", [6, 30])
def test_outputs_that_share_a_curve_all_inform_it(width):
    def curve(u):
        return np.sin(5 * u[:, :1] + 3 * u[:, 1:] ** 2) * np.cos(4 * u[:, 1:])

    alone = judged(curve, 2, 70, 0.1)[0]
    together, held = judged(lambda u: curve(u) * np.resize([1, -1], width), 2, 70, 0.1)
    assert together < 0.8 * alone
    assert held > 0.75


@pytest.mark.parametrize("repeats", [True, False])
def test_jumps_are_noise_only_if_they_do_not_repeat(repeats):
    rng = np.random.default_rng(0)
    u = rng.uniform(-0.5, 0.5, (40, 2))
    u = np.vstack([u, u + 1e-4])
    jumps = np.tile(rng.normal(size=40), 2) if repeats else rng.normal(size=80)
    y = rng.normal(np.sin(3 * u[:, 0]) + 0.1 * jumps, 0.01)
    noise = fitted(u, y[:, None]).noise[0]
    assert 0.5 < noise / (0.01 if repeats else 0.1) < 2


def test_noise_that_grows_along_an_input_is_not_taken_for_jumps():
    rng = np.random.default_rng(0)
    u = rng.uniform(-0.5, 0.5, (60, 1))
    noise = 0.02 * np.exp(6 * u)
    found = fitted(u, rng.normal(np.sin(3 * u), noise)).noise[0]
    assert found > 0.5 * np.sqrt((noise**2).mean())


def test_a_shape_that_is_far_behind_rests_until_there_are_many_more_sites(monkeypatch):
    tried = []

    def hopeless(task, best):
        tried.append(len(task.sites.u))
        return Fit(-1e6, best.noise, best.draw)

    monkeypatch.setitem(contest.SHAPES, "hopeless", hopeless)
    u, memory = np.random.default_rng(0).uniform(-0.5, 0.5, (16, 1)), {}
    for count in (10, 12, 14, 16):
        memory = fitted(u[:count], u[:count], memory).memory
    assert tried == [10, 16]


def test_a_shape_that_fails_numerically_is_logged_and_left_out(monkeypatch, caplog):
    monkeypatch.setitem(contest.SHAPES, "singular", lambda *_: np.linalg.inv(np.zeros((1, 1))))
    u = np.linspace(-0.5, 0.5, 10)[:, None]
    assert fitted(u, u).paths.mean().responses(u)[0] == pytest.approx(u, abs=1e-3)
    assert "'singular' failed numerically" in caplog.text


@pytest.mark.parametrize("kind", Market)
@pytest.mark.parametrize(("size", "origin"), [(3, None), (3, [-0.7, 0, -2]), (12, None)])
def test_a_logits_derivatives_match_its_differences(kind, size, origin):
    rng = np.random.default_rng(0)
    u = rng.uniform(-0.5, 0.5, (30, size))
    logit = Logit(kind, u, np.exp(-u), origin and np.array(origin))
    numbers = logit.first_guess + 0.2 * rng.normal(size=len(logit.scale))
    direction = rng.normal(size=len(numbers))
    ahead, behind = (logit.outputs(u, numbers + h * logit.scale * direction) for h in (1e-7, -1e-7))
    slope = (logit.linearised(u, numbers)[1] @ direction).T
    assert slope == pytest.approx((ahead - behind) / 2e-7, rel=1e-5, abs=1e-5)


def test_planes_that_deflect_each_other_keep_moving():
    rng = np.random.default_rng(0)
    u = rng.uniform(-0.5, 0.5, (120, 4))
    links = np.kron(np.eye(3), [[0, 0.5], [-0.5, 0]])
    planes = np.c_[rng.uniform(-1, 1, (6, 4)), rng.uniform(-0.1, 0.1, 6)]
    truth = Kinks(planes, links, np.ones((6, 3), np.intp), np.zeros(6))
    truth = truth.renumbered(truth.numbers)
    y = rng.normal(np.maximum(truth.signals(u), 0) @ rng.normal(size=(6, 3)), 0.005)
    y += 0.3 * (u[:, :1] > 0.45)  # What the planes cannot explain makes large moves fail.
    sites = pool(group(u, u[0]), y, np.ones(len(y)), np.zeros(3)).standardised()[0]
    chain = Chain(sites, [Spectrum(Matern52(0.6), sites)], np.full(3, 0.02), rng)
    chain.resume(truth, np.ones((3, 4), bool))
    visited = [structure.kinks for structure in chain.run(400, 40)]
    places = {kinks.planes[kinks.links.any(axis=0)].sum().round(9) for kinks in visited}
    assert len(places) > 0.8 * len(visited)
