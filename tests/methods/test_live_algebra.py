"""The dense algebra of context, drift and planning, each against a slow and obvious version."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from firstmover.methods.surrogate.decisions import information
from firstmover.methods.surrogate.shapes.curves import events, terms
from firstmover.methods.surrogate.shapes.curves.laplace import Tangent
from firstmover.methods.surrogate.surroundings import ages


def posterior(design, y, prior):
    covariance = np.linalg.inv(design.T @ design + np.diag(prior**-2.0))
    return covariance @ design.T @ y, covariance


def log_evidence(design, y, prior):
    return multivariate_normal.logpdf(y, cov=np.eye(len(y)) + design * prior**2 @ design.T)


@pytest.fixture
def regression():
    rng = np.random.default_rng(0)
    design = rng.normal(size=(14, 5))
    return design, design @ [1, -1, 0.2, 0, 0.3] + rng.normal(size=14), rng


def test_replies_that_are_level_share_the_age_of_their_middle():
    assert ages(np.array([9, 0, 4, 4, 4])).tolist() == [1, 5, 3, 3, 3]


def test_changing_a_prior_needs_no_new_fit(regression):
    design, y, _ = regression
    mode, covariance = posterior(design, y, np.ones(5))
    changed = terms._reweighed(mode[None], covariance[None], np.array([2, 3]), np.array([24.0]))
    for quick, slow in zip(changed, posterior(design, y, np.r_[1, 1, 0.2, 0.2, 1]), strict=True):
        assert quick[0] == pytest.approx(slow)


def test_a_learnt_size_fits_as_freely_as_the_mixture_of_sizes(regression):
    design, y, _ = regression

    def prior(size):
        return np.r_[1, 1, np.full(3, size)]

    def freedom(size):
        return 3 - np.trace(posterior(design, y, prior(size))[1][2:, 2:]) / size**2

    odds = terms.SIZE_CHANCES * np.exp([log_evidence(design, y, prior(s)) for s in terms.SIZES])
    mode, covariance = posterior(design, y, prior(1))
    (size,) = terms._rescaling(mode[None, 2:], covariance[None, 2:, 2:], np.ones(1))
    wanted = np.average([freedom(each) for each in terms.SIZES], weights=odds)
    assert freedom(size) == pytest.approx(wanted, rel=0.03)


def test_an_events_bayes_factor_is_that_of_fitting_it(regression):
    design, y, rng = regression
    rises, profiles, sizes = rng.normal(size=(14, 2)), rng.normal(size=(3, 2, 14)), np.r_[0.5, 2]
    mode, covariance = posterior(design, y, np.ones(5))
    fitted = design @ np.linalg.cholesky(covariance)
    tangent = Tangent((y - design @ mode)[:, None], rises[:, None], fitted[:, None])
    slow = [
        log_evidence(np.hstack([design, *(g[:, None] * rises * sizes for g in own)]), y, np.ones(9))
        - log_evidence(design, y, np.ones(5))
        for own in profiles
    ]
    assert events._log_factors(tangent, profiles, sizes) == pytest.approx(slow)


def test_each_pick_is_the_best_after_conditioning_on_all_before_it():
    rng = np.random.default_rng(1)
    stakes, signals = rng.normal(size=(2, 9, 3)), rng.normal(size=(2, 9, 12, 2)) / 2
    worth, price = rng.random(3), rng.random(10) / 20

    def left(asked):
        variance = 0
        for stake, signal in zip(stakes, signals, strict=True):
            seen = signal[:, asked].reshape(9, -1)
            variance += np.diag(stake.T @ np.linalg.inv(np.eye(9) + seen @ seen.T) @ stake)
        return worth @ (variance / (stakes**2).sum(axis=(0, 1)))

    asked = [0, 1]
    for _ in range(4):
        asked.append(2 + int(np.argmin([left([*asked, 2 + k]) + price[k] for k in range(10)])))
    picked = information.pick(information.Menu(stakes, signals, 2), worth, 4, price)
    assert picked == [option - 2 for option in asked[2:]]
