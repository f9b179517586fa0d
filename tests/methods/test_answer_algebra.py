"""The dense algebra behind the kinds of answer, each against a slow and obvious version."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize
from scipy.special import expit, logsumexp

from firstmover.methods.surrogate import failures
from firstmover.methods.surrogate.answers import scatter, screening
from firstmover.methods.surrogate.answers.amount import POWERS, Amount
from firstmover.methods.surrogate.answers.choice import Choice
from firstmover.methods.surrogate.answers.count import EXCESS, Count
from firstmover.methods.surrogate.answers.individuals import offsets, traits
from firstmover.methods.surrogate.answers.rating import Rating
from firstmover.methods.surrogate.answers.replies import Places, Replies
from firstmover.methods.surrogate.answers.yes_no import YesNo
from firstmover.methods.surrogate.shapes import narrow
from firstmover.methods.surrogate.shapes.curves import links
from firstmover.methods.surrogate.shapes.curves.features import Features
from firstmover.methods.surrogate.shapes.curves.laplace import Pooled, Posterior
from firstmover.methods.surrogate.shapes.curves.priors import Curve
from firstmover.methods.surrogate.shapes.draws import Paths
from firstmover.methods.surrogate.sites import group, pool


def replies(u, y=None, follower=None):
    count, u = len(u), np.c_[u]
    return Replies(
        variables=[],
        columns=np.arange(1),
        rows=np.arange(count),
        places=Places(u, u[0], np.empty((count, 0))),
        y=np.zeros((count, 1)) if y is None else np.c_[y].astype(float),
        size=np.ones(count),
        follower=np.full(count, -1) if follower is None else follower,
        fresh=np.zeros(count, bool),
    )


NOBODY = replies([0.0])


class TestLikelihoods:
    @pytest.mark.parametrize(
        "kind",
        [
            YesNo(NOBODY),
            Rating(NOBODY, dispersion=0.3),
            *(Amount(NOBODY, power=power) for power in POWERS),
            *(Count(NOBODY, unit=7, dispersion=1.5, excess=excess) for excess in EXCESS),
        ],
    )
    def test_the_density_has_the_slope_that_the_variance_implies(self, kind):
        seen, mean = kind.cells(np.c_[[0.1, 0.7, 0.4]]), np.c_[[0.3, 0.2, 0.9]]
        up, down = (kind.log_density(seen, kind.cells(mean + h)).sum(axis=1) for h in (1e-6, -1e-6))
        slope = (seen[:, :1] - mean) / kind.spread(mean) ** 2
        assert (up - down) / 2e-6 == pytest.approx(slope.ravel(), rel=1e-5)

    @pytest.mark.parametrize(
        ("kind", "seen", "exact"),
        [
            (YesNo(NOBODY), [1], lambda p: stats.bernoulli.logpmf(1, p)),
            (
                Choice(NOBODY),
                [0, 0],
                lambda p: stats.multinomial.logpmf([0, 0, 1], 1, [p, p, 1 - 2 * p]),
            ),
            (Count(NOBODY, unit=8), [0.5], lambda p: stats.poisson.logpmf(4, 8 * p)),
            (
                Count(NOBODY, unit=8, excess=0.5),
                [0.5],
                lambda p: stats.nbinom.logpmf(4, 2, 1 / (1 + 4 * p)),
            ),
            (
                Amount(NOBODY, dispersion=0.25),
                [0.5],
                lambda p: stats.gamma.logpdf(0.5, 4, scale=p / 4),
            ),
        ],
    )
    def test_the_density_is_the_textbooks_up_to_a_constant(self, kind, seen, exact):
        def ours(p):
            return kind.log_density(
                kind.cells(np.array(seen)), kind.cells(np.full(len(seen), p))
            ).sum()

        assert ours(0.4) - ours(0.1) == pytest.approx(float(exact(0.4) - exact(0.1)), abs=1e-6)

    def test_the_dispersion_is_pearsons(self):
        rng = np.random.default_rng(0)
        mean, size = rng.uniform(0.2, 0.8, 30), rng.integers(1, 50, 30)
        y = rng.beta(4 * mean, 4 * (1 - mean))
        kind = Rating(replace(replies(mean, y), size=size), dispersion=0.7)
        total = sum(
            n * (seen - p) ** 2 / (p * (1 - p)) for n, seen, p in zip(size, y, mean, strict=True)
        )
        assert kind.pearson(np.c_[mean], 3, usual=0.2, doubt=1) == pytest.approx((total + 0.2) / 26)


class TestTiers:
    @pytest.mark.parametrize("count", [2, 3, 5])
    def test_with_little_rounding_each_taste_takes_its_best_option(self, count):
        index = np.random.default_rng(count).normal(0, 1.5, (20, count))
        shares = links.rising_tiers(index, np.array([[1.0, 0.5, -3.0, 0.8]]), 0.5)
        quality = np.cumsum([0, 1, *np.exp(0.4) * np.exp(0.2) ** np.arange(count - 1)])
        tastes = -stats.genlogistic(np.exp(0.4)).ppf((np.arange(4_000) + 0.5) / 4_000)
        taken = (np.c_[np.zeros(20), index] + tastes[:, None, None] * quality).argmax(axis=-1)
        slow = (taken[..., None] == np.arange(1, count + 1)).mean(axis=0)
        assert (slow == 0).any()
        assert shares == pytest.approx(slow, abs=0.012)

    @pytest.mark.parametrize("link", links.OF_TIERS)
    def test_any_numbers_give_shares(self, link):
        rng = np.random.default_rng(0)
        index = rng.normal(size=(500, 7, 4)) * np.geomspace(0.1, 1e4, 7)[:, None]
        with np.errstate(over="ignore"):
            shares = link.mean(index, rng.normal(0, 2, (500, 1, links.EXTRAS)), 0.5)
        assert (shares >= 0).all()
        assert (shares.sum(axis=-1) <= 1 + 1e-12).all()


class TestLaplace:
    """Two curves of a level and a slope, few enough numbers to sum over a grid."""

    u, size = np.linspace(-0.5, 0.5, 5), np.array([6.0, 10, 8, 12, 5])
    yeses = np.array([5, 7, 3, 1, 0])
    scales = (np.array([2.0, 6.0]), np.array([1.0, 2.0]))
    grid = np.mgrid[-5:5:201j, -5:5:201j].reshape(2, -1).T

    def chances(self, z, scale):
        return expit((z * scale) @ [np.ones(5), self.u])

    def log_posterior(self, z, scale):
        p = self.chances(z, scale)
        fit = np.log(p) @ self.yeses + np.log1p(-p) @ (self.size - self.yeses)
        return fit - (z**2).sum(axis=-1) / 2

    @pytest.fixture
    def posterior(self):
        link, features = links.Link(links.logit, 1), Features(np.ones((2, 1)), 0, False)
        curves = [Curve(link, np.zeros(1, int), (np.eye(3, 2) * s)[None], 0) for s in self.scales]
        sites = Pooled(np.c_[self.u], np.c_[self.yeses / self.size], self.size)
        return Posterior(curves, features, sites, YesNo(NOBODY))

    def test_the_mode_covariance_and_evidence(self, posterior):
        for curve, scale in enumerate(self.scales):
            mode = posterior.mode[curve, :2]
            best = minimize(lambda z, scale=scale: -self.log_posterior(z, scale), np.zeros(2))
            assert self.log_posterior(mode, scale) == pytest.approx(-best.fun, abs=0.03)
            p, design = self.chances(mode, scale), np.c_[np.ones(5), self.u] * scale
            information = np.eye(2) + design.T @ np.diag(self.size * p * (1 - p)) @ design
            covariance = (posterior.spread[curve] @ posterior.spread[curve].T)[:2, :2]
            assert covariance == pytest.approx(np.linalg.inv(information), rel=1e-3)
            integral = logsumexp(self.log_posterior(self.grid, scale)) + np.log(
                0.05**2 / (2 * np.pi)
            )
            laplace = self.log_posterior(mode, scale) - np.linalg.slogdet(information)[1] / 2
            assert posterior.evidence[curve] == pytest.approx(laplace, abs=1e-3)
            assert laplace == pytest.approx(integral, abs=0.2)

    def test_draws_follow_the_exact_mixture(self, posterior):
        weight = np.exp(np.concatenate([self.log_posterior(self.grid, s) for s in self.scales]))
        chances = np.vstack([self.chances(self.grid, scale) for scale in self.scales])
        exact = np.quantile(chances, [0.05, 0.5, 0.95], 0, weights=weight, method="inverted_cdf")
        draws = posterior.draw(4_000, np.random.default_rng(0)).responses(np.c_[self.u])[..., 0]
        assert np.quantile(draws, [0.05, 0.5, 0.95], axis=0) == pytest.approx(exact, abs=0.015)


class TestPeopleWhoReturn:
    @pytest.fixture
    def panel(self):
        rng = np.random.default_rng(0)
        site, person = rng.integers(5, size=60), rng.integers(7, size=60)
        return site, person, np.c_[rng.normal(size=7)[person] + rng.normal(size=60)]

    def test_pooling_is_generalised_least_squares(self, panel):
        site, person, y = panel
        crowd = offsets.Crowd(person, offset=1.7, quirk=0.4)
        groups = group(np.c_[site / 5], np.zeros(1))
        sites = offsets.pool_crowd(groups, y, np.ones(60), np.zeros(1), crowd)
        same = person == person[:, None]
        inverse = np.linalg.inv(np.eye(60) + 1.7 * same + 0.4 * same * (site == site[:, None]))
        design = np.eye(5)[site]
        precision = design.T @ inverse @ design
        means = np.linalg.solve(precision, design.T @ inverse @ y)
        assert sites.root.T @ sites.root == pytest.approx(precision)
        assert sites.y == pytest.approx(means)
        left = y - means[site]
        assert sites.spare == pytest.approx((left.T @ inverse @ left)[0])

    def test_offsets_and_quirks_are_told_from_noise(self):
        rng = np.random.default_rng(0)
        person, site, _ = np.indices((400, 6, 3)).reshape(3, -1)
        y = rng.normal(0, 2, 400)[person] + rng.normal(size=(400, 6))[person, site]
        y = np.c_[y + rng.normal(size=len(y)) + 3 * site]
        groups = group(np.c_[site / 5 - 0.5], np.zeros(1))
        crowd = offsets.find_crowd(groups, y, np.ones(len(y)), person, np.zeros(1))
        assert (crowd.offset, crowd.quirk) == pytest.approx((4, 1), rel=0.15)

    def test_traits_are_the_best_linear_unbiased_predictions(self, panel):
        site, person, y = panel
        found = traits.find(replies(site / 5, follower=person), y)
        y, same = y - y.mean(), person == person[:, None]
        alike = (y * y.T)[same & ~np.eye(60, dtype=bool)].mean() / y.var()
        inverse = np.linalg.inv(alike * same + (1 - alike) * np.eye(60))
        level = (inverse @ y).sum() / inverse.sum()
        assert found.offset == pytest.approx(alike * same @ inverse @ (y - level))
        # That of the offsets' mean over the answers, if each is drawn anew.
        assert found.doubt == pytest.approx(np.sqrt(alike * same.mean()), rel=0.1)


class TestScreening:
    def test_a_held_out_miss_is_that_of_a_fit_to_the_others(self, monkeypatch):
        """With the pilot's settings held fixed, its fit is linear in the answers."""
        rng = np.random.default_rng(0)
        own = replies(np.r_[np.linspace(-0.5, 0.5, 12), 0.5, 0.5])
        values = rng.normal(np.sin(4 * own.u[:, 0]), 0.1)
        fit = scatter.pilot(pool(own.groups, np.c_[values], own.size, np.zeros(1)))[0]

        def fixed(sites):
            again = type(fit)(sites, fit.spectra)
            again.score = fit.score
            return again, 0, 1

        monkeypatch.setattr(scatter, "pilot", fixed)
        fitted, misses = scatter._held_out(own, values)
        leverage = np.array([scatter._held_out(own, row)[0] @ row for row in np.eye(14)])
        assert misses == pytest.approx((values - fitted) / np.sqrt(1 - leverage), rel=1e-6)

    def test_an_exponential_tail_is_passed_as_seldom_as_it_claims(self):
        samples = np.random.default_rng(0).exponential(size=(2_000, 100))
        ends = np.array([screening.tail_end(sample, sample[:0]) for sample in samples])
        assert 100 * np.exp(-ends).mean() == pytest.approx(screening.FALSE_SUSPECTS, rel=0.2)

    def test_a_partner_is_another_answer_at_the_nearest_site(self):
        u = np.random.default_rng(0).integers(6, size=(40, 2)) / 6
        distance = np.linalg.norm(u - u[:, None], axis=-1) + np.diag(np.full(40, np.inf))
        assert distance[np.arange(40), replies(u).partner] == pytest.approx(distance.min(axis=1))


class TestFailures:
    @staticmethod
    def chance(point, u, failed, pull, overall):
        distance = np.linalg.norm(u - point, axis=1) + 1e-15
        weight = (distance.min() / distance) ** failures.POWER
        return (weight @ failed + pull * overall) / (weight.sum() + pull)

    @pytest.mark.parametrize("sharpness", [0, 6, 12, 1_000])
    def test_the_risk_is_shepards_mean_with_the_pull_that_predicts_best(self, sharpness):
        rng = np.random.default_rng(1)
        u = rng.uniform(-0.5, 0.5, (40, 2))[rng.integers(40, size=70)]
        failed = rng.random(70) < expit(sharpness * u[:, 0] - 0.5)
        scores = np.log(failures.PULL_CHANCES)
        for row in range(70):
            others = np.arange(70) != row
            overall = (failed[others].sum() + 0.5) / 70
            chance = self.chance(u[row], u[others], failed[others], failures.PULLS, overall)
            chance = chance.clip(0.05 * overall, 0.95 + 0.05 * overall)
            scores += np.log(chance if failed[row] else 1 - chance)
        pull, points = failures.PULLS[scores.argmax()], rng.uniform(-0.5, 0.5, (20, 2))
        chances, sound = (
            np.array([self.chance(point, u, failed, pull, failed.mean()) for point in each])
            for each in (points, np.unique(u[~failed], axis=0))
        )
        least, found = np.quantile(sound, 0.25), failures.Failures(replies(u), failed)
        assert found.local == (sharpness > 0)
        assert found.risk(points) == pytest.approx((chances - least) / (1 - least), abs=1e-6)


def test_slopes_freed_from_a_sliver_are_those_of_a_bayesian_regression():
    rng = np.random.default_rng(0)
    u = np.c_[np.linspace(0.1, 0.15, 9)]
    y = rng.normal(20 * u, 0.5)
    sites = pool(group(u, u[0]), y, np.ones(9), np.zeros(1))
    flat = Paths([], 4_000, np.zeros(1), np.ones((1, 1)), np.full(1, 0.5))
    planes = narrow.freeing_slopes(flat, sites, np.ones(1), flat.noise, rng).planes[..., 0]
    prior = (narrow.RISE * y.std()) ** 2 * (0.05**-2 - narrow.NARROW**-2)
    design = np.c_[u, np.ones(9)] / 0.5
    covariance = np.linalg.inv(design.T @ design + np.diag([1 / prior, 0]))
    assert planes.mean(axis=0) == pytest.approx(covariance @ design.T @ y[:, 0] / 0.5, rel=1e-3)
    assert np.cov(planes.T) == pytest.approx(covariance, rel=0.1)
