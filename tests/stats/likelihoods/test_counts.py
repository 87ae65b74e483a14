"""Overdispersed counts, and counts known only as a range."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logsumexp

from cbd_core.stats import Binomial, Conjugate, Poisson, fit_prior
from cbd_core.stats.likelihoods import EDGE
from cbd_core.stats.likelihoods.counts import NO_LIMIT
from cbd_core.stats.likelihoods.dispersion import scatter_of_rows
from cbd_core.stats.priors.components import Shape
from cbd_core.stats.priors.mixture import Mixture
from tests.stats.priors.oracle import exact_posterior

LOW, TOP = np.array([0, 1, 7, 100, 101, 0]), np.array([4, 9, 7, 199, NO_LIMIT, 600])
LOG_CHANCES = {
    Poisson: lambda count, working: stats.poisson.logpmf(count, 300 * np.exp(working)),
    Binomial: lambda count, working: stats.binom.logpmf(count, 300, expit(working)),
}
both = pytest.mark.parametrize("kind", [Poisson, Binomial])


@both
def test_a_range_has_the_summed_chance_of_its_counts(kind):
    data, points = kind(LOW, 300, up_to=TOP), np.linspace(-7, 0.5, 16)
    ranges = (np.arange(low, min(top, 3000) + 1) for low, top in zip(LOW, TOP, strict=True))
    expected = [logsumexp(LOG_CHANCES[kind](counts[:, None], points), axis=0) for counts in ranges]
    assert data.log_density(points) == pytest.approx(np.array(expected), abs=1e-8)
    assert data.log_density(np.tile(points, (6, 1))) == pytest.approx(data.log_density(points))
    far = data.log_density(np.array([-EDGE, 9.0]))
    assert np.isfinite(far).all() and abs(far[0, 0]) < 1e-9 and far[0, 1] < -2000


@both
@pytest.mark.parametrize("tau", [0.1, 1.0])
@pytest.mark.parametrize("dispersion", [None, 3.5])
def test_posteriors_agree_with_quadrature(kind, tau, dispersion):
    data, shape = kind(LOW, 300, dispersion, TOP), Shape.unbounded(np.array([tau]))
    prior = Mixture(np.array([[-3.0], [-1.0]]), np.array([0.4, 0.6]), shape, data.scale)
    found = prior.posterior(data)
    for i in range(len(data)):
        log_marginal, mean, sd, _ = exact_posterior(data.take([i]), prior)
        assert found.log_marginal[i] == pytest.approx(log_marginal, abs=3e-3)
        moments = [found.mean[i, 0], found.variance[i, 0] ** 0.5]
        assert moments == pytest.approx([mean, sd], abs=3e-3 * sd)


def test_a_range_is_not_merged_or_averaged_with_an_exact_count():
    data = Poisson([0, 0, 2, 2], [10, 12, 11, 11], up_to=[4, 4, 2, 3])
    assert data.raw()[:, 0] == pytest.approx([2 / 10, 2 / 12, 2 / 11, 2.5 / 11])
    assert len(np.unique(data.as_rows(), axis=0)) == 4
    pooled = data.pooled(np.ones(4), np.array([0, 0, 0, 1]))
    assert pooled.as_rows().tolist() == [[0, 11, 4], [2, 11, 3]]
    assert data.simulate(data.raw(), np.random.default_rng(0)).up_to is None


@both
def test_draws_have_the_stated_dispersion_and_the_prior_discounts_it(kind):
    rng, latent = np.random.default_rng(0), np.full((20_000, 1), 0.3)
    data = kind(np.zeros(len(latent)), 200, dispersion=4).simulate(latent, rng)
    plain = 60 * (0.7 if kind is Binomial else 1)
    assert [data.observed.mean(), data.observed.var()] == pytest.approx([60, 4 * plain], rel=0.03)
    assert data.observation_moments(latent)[1] ** 2 == pytest.approx(4 * plain)
    assert fit_prior(data, Conjugate()).sd[0] < 0.2 * data.raw().std()


@pytest.mark.parametrize("binomial", [False, True])
@pytest.mark.parametrize("rate", [0.02, 0.4])
def test_the_test_of_scatter_keeps_its_level(binomial, rate):
    rng, group = np.random.default_rng(0), np.repeat(np.arange(30), 5)
    sizes = rng.integers(5, 40, 150) * 1.0
    rates = rate * rng.uniform(0.5, 1.5, 30)[group]
    found = []
    for _ in range(1000):
        counts = rng.binomial(sizes.astype(int), rates) if binomial else rng.poisson(sizes * rates)
        found.append(scatter_of_rows(counts, sizes, np.ones(150), group, binomial))
    dispersion, p_value = np.transpose(found)
    assert dispersion.mean() == pytest.approx(1, abs=0.02)
    assert (p_value < 0.01).mean() < 0.025 and (p_value < 0.5).mean() > 0.4


def test_yes_no_rows_cannot_show_overdispersion():
    outcomes, ones = np.random.default_rng(0).integers(0, 2, 200), np.ones(200)
    assert scatter_of_rows(outcomes, ones, ones, np.arange(200) % 9, True) == (1, 1)
