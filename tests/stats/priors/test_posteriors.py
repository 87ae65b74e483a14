import numpy as np
import pytest
from scipy import stats

from cbd_core import KnownPrior
from cbd_core.stats.likelihoods.normal import Normal
from cbd_core.stats.priors.components import Shape
from cbd_core.stats.priors.mixture import Mixture
from cbd_core.stats.priors.model import Sample
from cbd_core.stats.priors.uncertainty import chances_above, intervals, ranks
from tests.stats.priors.oracle import bayes, exact_posterior, known_model, simulated_units, units

DATA = {
    "normal": units("normal", [-4, 0, 0.5, 1.1, 9], [1, 1e-7, 0.2, 300, 0.3]),
    "poisson": units(
        "poisson", [0, 0, 1, 12, 400, 1e9, 2e9, 300], [1, 900, 2, 9, 300, 2e9, 1e9, 1]
    ),
    "binomial": units("binomial", [0, 1, 7, 50, 3e8, 1e9 - 4], [1, 3, 9, 50, 1e9, 1e9]),
    "exponential": units("exponential", [1e-6, 0.5, 4, 3000]),
    "geometric": units("geometric", [0, 1, 30, 5000]),
    "table2x2": units(
        "table2x2", [0, 7, 60_000, 990], [5, 20, 1e6, 1000], [6, 25, 1e6, 1000], [3, 12, 1e5, 1000]
    ),
    "two rates": units("poisson", [[0, 5], [3, 1e9], [40, 0]], [[1, 2], [2, 1e9], [30, 4]]),
}


def mixture(data, tau, lower=-np.inf, upper=np.inf):
    centres = np.array([[-1.0, 0.5], [0.2, -1.0], [1.0, 1.0]])[:, : data.dimension]
    shape = Shape(*(np.full(data.dimension, part) for part in (tau, lower, upper)))
    return Mixture(centres, np.array([0.5, 0.2, 0.3]), shape, data.scale)


def model_of(data, prior, weights=None):
    return known_model(Sample(data, np.ones(len(data)) if weights is None else weights), prior)


@pytest.mark.parametrize("bounds", [(), (-1.0, 1.3)])
@pytest.mark.parametrize("tau", [0.01, 0.25, 1.0])
@pytest.mark.parametrize("name", DATA)
def test_posteriors_agree_with_quadrature(name, tau, bounds):
    data = DATA[name]
    prior = mixture(data, tau, *bounds)
    model, reference = model_of(data, prior), data.scale.to_latent(np.full(data.dimension, 0.3))
    lower, upper = intervals(model, 0.9)
    chance, found, j = chances_above(model, reference), model.posterior, data.dimension - 1
    for i in range(len(data)):
        log_marginal, mean, sd, cdf = exact_posterior(data.take([i]), prior, j)
        assert found.log_marginal[i] == pytest.approx(log_marginal, abs=1e-5, rel=1e-9)
        assert found.mean[i, j] == pytest.approx(mean, abs=1e-4 * sd, rel=1e-15)
        assert found.variance[i, j] ** 0.5 == pytest.approx(sd, rel=3e-4, abs=0)
        chances = [cdf(lower[i, j]), cdf(upper[i, j]), cdf(reference[j])]
        assert chances == pytest.approx([0.05, 0.95, 1 - chance[i, j]], abs=1e-3)


def test_scattered_precise_counts_agree_with_quadrature():
    data = units("poisson", np.round(1e9 * np.geomspace(0.2, 4, 40)), 1e9)
    found = mixture(data, 0.2).posterior(data)
    for i in (0, 17, 39):
        log_marginal, mean, sd, _ = exact_posterior(data.take([i]), mixture(data, 0.2))
        assert found.log_marginal[i] == pytest.approx(log_marginal, abs=1e-6)
        assert found.mean[i, 0] == pytest.approx(mean, abs=1e-4 * sd)
        assert found.variance[i, 0] ** 0.5 == pytest.approx(sd, rel=1e-4)


def test_a_unit_midway_between_far_components_belongs_to_both():
    data = units("normal", [0.0], [0.02])
    shape = Shape(np.array([0.02]), np.array([-5.0]), np.array([5.0]))
    found = Mixture(np.array([[-1.0], [1.0]]), np.array([0.25, 0.75]), shape).posterior(data)
    assert found.mean[0, 0] == pytest.approx(0.25)


@pytest.mark.parametrize("correlation", [None, np.array([[1, -0.6], [-0.6, 1]])])
def test_correlated_noise_agrees_with_a_grid(correlation):
    data = Normal([[0.3, -0.8]], [0.5, 1.2], [[1, 0.7], [0.7, 1]])
    prior = mixture(data, 0.0)
    shape = Shape(np.array([0.4, 0.7]), prior.shape.lower, prior.shape.upper, correlation)
    prior = Mixture(prior.centres, prior.weights, shape)
    axis = np.arange(-6, 6, 0.04) + 0.02
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    density = prior.weights @ [
        stats.multivariate_normal.pdf(grid, centre, shape.covariance) for centre in prior.centres
    ]
    masses = density * stats.multivariate_normal.pdf(
        grid, [0.3, -0.8], [[0.25, 0.42], [0.42, 1.44]]
    )
    found = prior.posterior(data)
    assert found.log_marginal[0] == pytest.approx(np.log(masses.sum() * 0.04**2))
    assert found.mean[0] == pytest.approx(np.average(grid, 0, masses))
    assert found.variance[0] == pytest.approx(np.diag(np.cov(grid.T, aweights=masses, ddof=0)))
    chance = chances_above(model_of(data, prior), np.zeros(2))[0]
    assert chance == pytest.approx(np.average(grid > 0, 0, masses), abs=3e-4)
    assert prior.covariance == pytest.approx(np.cov(grid.T, aweights=density, ddof=0))


@pytest.mark.parametrize("tau", [0.0, 0.3])
@pytest.mark.parametrize("name", ["normal", "poisson", "table2x2"])
def test_expected_ranks_agree_with_simulation(name, tau):
    data, rng = simulated_units(name, 8), np.random.default_rng(0)
    prior, weights = mixture(data, tau), np.array([1, 3, 1, 1, 2, 1, 1, 1])
    grid = np.linspace(-3, 3, 601) if tau else prior.centres[:, 0]
    mass = stats.norm.pdf(grid[:, None], prior.centres.T, tau) if tau else np.eye(3)
    chances = np.repeat(np.exp(data.log_density(grid)) * (mass @ prior.weights), weights, axis=0)
    draws = np.array([rng.choice(grid, 20_000, p=own / own.sum()) for own in chances])
    expected = stats.rankdata(-draws, axis=0).mean(axis=1)[np.cumsum(weights) - 1]
    found = ranks(model_of(data, prior, weights * 1.0), 0.95)[0]
    assert found[:, 0] == pytest.approx(expected, abs=0.06)


def test_ranks_of_many_units_agree_with_the_closed_form():
    rng = np.random.default_rng(0)
    data = units("normal", rng.normal(0, 1.5, 8000), rng.uniform(0.05, 1.5, 8000))
    model = model_of(data, Mixture.normal(np.zeros(1), np.eye(1)))
    mean, variance = model.posterior.mean, model.posterior.variance
    expected = 0.5 + stats.norm.cdf((mean.T - mean[:50]) / (variance.T + variance[:50]) ** 0.5).sum(
        1
    )
    assert ranks(model, 0.95)[0][:50, 0] == pytest.approx(expected, abs=0.004 * 8000)


def test_known_priors_give_the_textbook_answers():
    value = np.array([-2.0, 0.3, 1.0, 50.0])
    columns = {"value": value, "se": np.ones(4)}
    found = bayes("normal", columns, known_prior=KnownPrior([-1, 1])).estimates
    assert found["bayes"].to_numpy() == pytest.approx(np.tanh(value))
    found = bayes("normal", columns, known_prior=KnownPrior([0], tau=1)).estimates
    upper = value / 2 + stats.norm.ppf(0.975) / 2**0.5
    assert found["interval_upper"].to_numpy() == pytest.approx(upper)
    found = bayes("poisson", {"value": [0, 1, 9]}, known_prior=KnownPrior([0, 2], [3, 1])).estimates
    assert found["bayes"].to_numpy() == pytest.approx([2 / (1 + 3 * np.exp(2)), 2, 2])
