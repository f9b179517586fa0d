"""Each quick piece of the shapes' algebra, against a slow version that uses whole covariances."""

from itertools import islice

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import multivariate_normal

from firstmover.methods.surrogate.shapes import smooth
from firstmover.methods.surrogate.shapes.draws import Draws, Paths, complete
from firstmover.methods.surrogate.shapes.kernels import (
    Distant,
    Matern52,
    Spectrum,
    SquaredExponential,
)
from firstmover.methods.surrogate.shapes.kinks import proposals
from firstmover.methods.surrogate.shapes.kinks.planes import lifted, signals
from firstmover.methods.surrogate.shapes.kinks.regression import (
    AMPLITUDE_PRIORS,
    AMPLITUDES,
    HINGE_SCALE,
    Regression,
    linear_features,
)
from firstmover.methods.surrogate.shapes.market.averaging import STRAY_PRIORS, STRAYS, forms
from firstmover.methods.surrogate.shapes.market.shares import select
from firstmover.methods.surrogate.shapes.tailoring import Tailor, Tailored
from firstmover.methods.surrogate.sites import group, pool

KERNEL, NOISE = Matern52(0.4), 0.1


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def sites(rng):
    """One output, with a kink and a curve, and with uneven weights."""
    u = rng.uniform(-0.5, 0.5, (24, 2))
    y = rng.normal(3 * np.maximum(u[:, :1], 0) + np.sin(5 * u[:, 1:]), NOISE)
    return pool(group(u, u[0]), y, rng.uniform(0.5, 2, 24), np.zeros(1)).standardised()[0]


def gram(kernel, u):
    return kernel.against(u)(u)


def scale_free_evidence(sites, covariance, spare):
    """The log likelihood with the covariance's scale integrated out, up to a constant."""
    y = sites.y[:, 0]
    squares = y @ np.linalg.solve(covariance, y) + spare
    volume = np.linalg.slogdet(covariance)[1] - np.linalg.slogdet(sites.errors)[1]
    return -(volume + sites.count * np.log(squares)) / 2


def regression(sites, features):
    return Regression(sites, [Spectrum(KERNEL, sites)], np.array([NOISE]), features[None], 0)


def covariance_of(sites, features, amplitude):
    curve = amplitude**2 * gram(KERNEL, sites.u)
    return features @ features.T + curve + NOISE**2 * sites.errors


@pytest.mark.parametrize(
    "kernel",
    [
        KERNEL,
        SquaredExponential(0.4),
        Distant(0.3, np.zeros(2)),
        Tailored(np.array([[2, 0], [1, 0.5]]), np.array([1, -1]), 0.7, 0.4, 3),
    ],
)
def test_a_kernels_waves_have_its_covariance(kernel, rng):
    u = rng.uniform(-0.5, 0.5, (6, 2))
    waves = np.hstack([kernel.waves(2, rng)(u) for _ in range(300)])
    exact = gram(kernel, u)
    assert waves @ waves.T / 300 == pytest.approx(exact, abs=0.03 * exact.max())


def test_a_spectrum_makes_both_the_noise_and_the_curve_independent(sites):
    spectrum = Spectrum(KERNEL, sites)
    turn = spectrum.rotation
    assert turn @ sites.errors @ turn.T == pytest.approx(np.eye(24), abs=1e-9)
    assert turn @ gram(KERNEL, sites.u) @ turn.T == pytest.approx(
        np.diag(spectrum.values), abs=1e-9
    )


def test_pooling_keeps_the_squares_about_any_curve(rng):
    u, y, weight = rng.random((5, 2)).repeat(3, axis=0), rng.normal(size=(15, 1)), rng.random(15)
    sites = pool(group(u, u[0]), y, weight, np.zeros(1))
    pooled = (sites.whitened(sites.y - sites.u[:, :1]) ** 2).sum() + sites.spare[0]
    assert (sites.count, pooled) == (15, pytest.approx(weight @ (y[:, 0] - u[:, 0]) ** 2))


def test_the_smooth_fit_is_a_gaussian_process(sites):
    fit = smooth.SmoothFit(sites, [Spectrum(KERNEL, sites)])
    _, curve, slope = np.unravel_index(fit.score.argmax(), fit.errors.shape[:3])
    trend = smooth.trend(sites.u)
    prior = smooth.CURVE_RATIOS[curve] * gram(KERNEL, sites.u)
    prior += smooth.TREND_RATIOS[slope] * trend @ trend.T
    hat = prior @ np.linalg.inv(prior + sites.errors)
    assert fit.predict(sites.u) == pytest.approx(hat @ sites.y)
    assert fit.slack()[:, 0] == pytest.approx(1 - hat.diagonal())
    likelihood = fit.evidence - fit.log_prior()[0, curve, slope, 0]
    assert likelihood == pytest.approx(
        scale_free_evidence(sites, prior + sites.errors, sites.squares[0])
    )


def test_completed_draws_have_the_posteriors_mean_and_deviation(sites, rng):
    pairs, points = 100, rng.uniform(-0.5, 0.5, (5, 2))
    one = np.ones((pairs, 1))
    draws = Draws(
        lifted,
        np.zeros((2 * pairs, 1, 3)),
        [Spectrum(KERNEL, sites)],
        np.zeros((pairs, 1), int),
        one,
        NOISE * one,
    )
    values = []
    for _ in range(30):
        terms = complete(draws, sites, np.arange(1), rng)
        values += [*Paths(terms, 2 * pairs, np.zeros(1), np.eye(1), one[0]).responses(points)]
    cross = KERNEL.against(sites.u)(points)
    gain = cross @ np.linalg.inv(gram(KERNEL, sites.u) + NOISE**2 * sites.errors)
    deviation = np.sqrt((gram(KERNEL, points) - gain @ cross.T).diagonal())
    assert np.mean(values, axis=0) == pytest.approx(gain @ sites.y)
    assert np.std(values, axis=0)[:, 0] == pytest.approx(deviation, rel=0.07)


def test_a_regression_is_a_gaussian_process_at_each_amplitude(sites):
    features, y = linear_features(sites.u), sites.y[:, 0]
    fit = regression(sites, features)
    for level, amplitude in enumerate(AMPLITUDES):
        covariance = covariance_of(sites, features, amplitude)
        slow = scale_free_evidence(sites, covariance, sites.squares[0] / NOISE**2)
        slow += sites.count * np.log(NOISE) + AMPLITUDE_PRIORS[0, level]
        assert fit.evidence[0] + fit.chance[0, level] == pytest.approx(slow)
        weights = np.linalg.solve(covariance, y)
        assert fit.coefficients(np.array([level]))[0] == pytest.approx(features.T @ weights)
    squares, freedom = fit.noise_squares(fit.root[:, -1], np.ones((1, 4), bool), np.array([level]))
    residuals = sites.root @ (NOISE**2 * sites.errors @ weights)
    assert squares[0] == pytest.approx(residuals @ residuals)
    assert freedom[0] == pytest.approx(np.linalg.solve(covariance, NOISE**2 * sites.errors).trace())


def test_a_hinges_gain_is_what_a_refit_with_it_gains(sites):
    features, signal = linear_features(sites.u), sites.u[:, :1] - 0.1
    before = regression(sites, features)
    gains = before.gains(signal, np.zeros(1))
    for place, side in enumerate((1, -1)):
        after = regression(sites, np.c_[features, HINGE_SCALE * np.maximum(side * signal, 0)])
        refitted = after.chance + after.evidence - before.evidence
        assert gains[..., place, 0] == pytest.approx(refitted)


def test_the_slope_for_moving_a_hinge_is_that_of_its_gain(sites):
    fit, inputs = regression(sites, linear_features(sites.u)), lifted(sites.u)
    numbers = np.array([1, 0.05, -0.1])

    def gains(numbers):
        return fit.gains(inputs @ numbers[:, None], np.zeros(1))[..., 0]

    best = gains(numbers).argmax()
    slope = fit.hinge_slopes(inputs, numbers, gains(numbers))[0]
    rises = [(gains(numbers + 1e-6 * h) - gains(numbers)).flat[best] / 1e-6 for h in np.eye(3)[1:]]
    # It counts by the chance that the hinge is used, and leaves out the determinant's small part.
    assert slope[1:] / expit(gains(numbers).max()) == pytest.approx(
        rises, abs=0.1 * np.abs(rises).max()
    )


def test_the_slope_for_moving_the_fit_is_that_of_the_evidence(sites, rng):
    features, move, level = linear_features(sites.u), rng.normal(size=(24, 1)), 2
    slope = regression(sites, features).slopes(move[None], np.array([level]))[0]
    inverse, y = np.linalg.inv(covariance_of(sites, features, AMPLITUDES[level])), sites.y[:, 0]
    squares = y @ inverse @ y + sites.squares[0] / NOISE**2
    assert slope == pytest.approx(sites.count * y @ inverse @ move / squares)


def test_proposals_centre_on_the_newton_step(rng):
    numbers, slope, curvature = np.array([[1, 0.1]]), np.array([0, 30.0]), np.diag([0, 996.0])
    near = proposals.near(rng, numbers, 1, slope, curvature, 4000)[0][1:, 0, 1]
    # Those neither cut short nor drawn wide.
    plain = near[(np.arange(4000) % 4 != 1) & (np.arange(4000) % 3 != 2)]
    precision = 996 + proposals.PRECISION
    assert plain.mean() == pytest.approx(0.1 + 30 / precision, abs=0.002)
    assert plain.std() == pytest.approx(precision**-0.5, rel=0.05)


def test_linked_signals_solve_their_equations(rng):
    planes, u = rng.normal(size=(1, 4, 3)), rng.uniform(-0.5, 0.5, (50, 2))
    links = rng.uniform(-0.3, 0.3, (1, 4, 4)) * (1 - np.eye(4))
    slow = np.zeros((50, 4))
    for _ in range(200):
        slow = lifted(u) @ planes[0].T + np.maximum(slow, 0) @ links[0].T
    assert signals(planes, links, u)[0] == pytest.approx(slow)


def test_sweeping_ends_where_no_single_change_adds_evidence(rng):
    design = rng.normal(size=(30, 7)) + rng.normal(size=(30, 1))
    y, odds = rng.normal(design[:, :3].sum(axis=1)), np.full(7, -1.0)

    def evidence(used):
        covariance = design[:, used] @ design[:, used].T + np.eye(30)
        return multivariate_normal(cov=covariance).logpdf(y) + odds[used].sum()

    used = select(design.T @ design + np.eye(7), design.T @ y, odds)
    assert 0 < used.sum() < 7
    assert all(evidence(used ^ flip) < evidence(used) for flip in np.eye(7, dtype=bool))


def test_a_markets_forms_are_visited_as_often_as_their_evidence_says(rng):
    design, curve = rng.normal(size=(12, 2)), rng.normal(size=(12, 1))
    y = rng.normal(0.5 * design[:, 0] + 0.8 * curve[:, 0])
    errors = np.eye(12) + STRAYS[:, None, None] ** 2 * (curve @ curve.T)
    both = np.c_[design, y]
    grams, volumes = both.T @ np.linalg.solve(errors, both), -np.linalg.slogdet(errors)[1] / 2
    visited = list(islice(forms(grams[None], volumes[None], np.zeros(1, int), rng), 2000))
    seen = np.bincount([form.stray[0] for form in visited], minlength=len(STRAYS)) / 2000
    covariances = errors + design @ design.T
    exact = [multivariate_normal(cov=covariance).pdf(y) for covariance in covariances]
    exact *= np.exp(STRAY_PRIORS).sum(axis=0)
    assert seen == pytest.approx(exact / exact.sum(), abs=0.07)
    last = visited[-1]
    assert last.mean == pytest.approx(design.T @ np.linalg.solve(covariances[last.stray[0]], y))


def test_tailoring_climbs_the_posterior_of_the_kernel_that_it_returns(sites, rng):
    trend = linear_features(sites.u)
    tailor = Tailor(sites, 0, trend)

    def slow(settings):
        noise, plain, rough, fineness = np.exp(settings[:4])
        lengths, tilt, ridge, uneven = np.split(settings[4:], 4)
        errors = noise * sites.errors * np.exp(2 * sites.u @ uneven)
        metric = np.c_[np.diag(np.exp(lengths / 2)), ridge]
        total = plain + rough
        kernel = Tailored(metric, tilt, total**0.5, rough / total, fineness**0.5)
        covariance = trend @ trend.T + gram(kernel, sites.u) + errors
        prior = multivariate_normal(tailor.usual, np.linalg.inv(tailor.precision)).logpdf(settings)
        fit = multivariate_normal(cov=covariance).logpdf(sites.y[:, 0])
        return fit + prior - sites.squares[0] / noise / 2

    settings = tailor.usual + rng.normal(size=12) / 2
    score, steps = tailor.score(settings), 1e-3 * np.eye(12)
    rise = score.value - tailor.score(tailor.usual).value
    assert rise == pytest.approx(slow(settings) - slow(tailor.usual), rel=1e-4)
    slopes = [(slow(settings + step) - slow(settings - step)) / 2e-3 for step in steps]
    assert score.gradient == pytest.approx(slopes, abs=2e-3)
