"""Parts of the surrogate whose faults would show only as slightly worse recommendations."""

import numpy as np
import pytest

from firstmover.methods.surrogate.shapes.kernels import Matern52, Spectrum
from firstmover.methods.surrogate.shapes.kinks.chain import Chain
from firstmover.methods.surrogate.shapes.kinks.planes import Kinks
from firstmover.methods.surrogate.shapes.market.logit import Logit, Market
from firstmover.methods.surrogate.sites import group, pool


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
