"""The average over normal mixtures in several coordinates."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from cbd_core.stats import Binomial, Normal, Poisson
from cbd_core.stats.arrays import mean_and_covariance
from cbd_core.stats.priors import Fit
from cbd_core.stats.priors.joint import fit, fit_joint, sampler
from cbd_core.stats.priors.joint.average import JointAverage

pytestmark = pytest.mark.filterwarnings("error")

WEIGHTS = np.array([0.7, 0.3, 1.0])
CENTRES = np.array([[0.0, 0.5], [1.5, -1.0], [0.3, 0.0]])
COVARIANCES = np.array(
    [[[0.5, 0.4], [0.4, 0.6]], [[0.1, -0.05], [-0.05, 0.3]], [[2.0, 0.8], [0.8, 1.0]]]
)
MEMBERS = ([0, 1], [2])


def given(scale):
    return JointAverage((2, 1), WEIGHTS, CENTRES, COVARIANCES, scale, np.full(2, np.inf), 2)


def fitted(data, weights=None):
    return fit_joint(data, np.ones(len(data)) if weights is None else weights)


def ends(prior, data, j):
    blocks = [curves for _, curves in prior.curves(data, j)]
    return [np.concatenate([curves.quantile(p) for curves in blocks]) for p in (0.025, 0.975)]


@cache
def humps():
    rng = np.random.default_rng(0)
    truth = rng.choice([-2.0, 2.0], (60, 1)) + 0.3 * rng.normal(size=(60, 2))
    se = rng.uniform(0.3, 1, truth.shape)
    data = Normal(rng.normal(truth, se), se)
    return data, fitted(data)


def test_posteriors_under_correlated_noise_match_the_closed_form():
    data = Normal([[1.0, -2.0], [0.2, 0.4]], [[1, 0.5], [0.01, 3]], [[1, -0.6], [-0.6, 1]])
    prior = given(data.scale)
    found, ((_, curves),) = prior.posterior(data), prior.curves(data, 1)
    for unit, (value, noise) in enumerate(zip(data.value, data.covariances(), strict=True)):
        gains = COVARIANCES @ np.linalg.inv(COVARIANCES + noise)
        means = CENTRES + np.einsum("kij,kj->ki", gains, value - CENTRES)
        variances = np.einsum("kii->ki", gains @ noise)
        each = zip(CENTRES, COVARIANCES + noise, strict=True)
        densities = WEIGHTS * [stats.multivariate_normal(*pair).pdf(value) for pair in each]
        chances = np.concatenate([densities[m] / densities[m].sum() for m in MEMBERS]) / 2
        mean = chances @ means
        assert found.mean[unit] == pytest.approx(mean)
        assert found.variance[unit] == pytest.approx(chances @ (variances + (means - mean) ** 2))
        assert found.log_marginal[unit] == pytest.approx(np.log(densities.sum() / 2))
        below = stats.norm.cdf(curves.quantile(0.9)[unit], means[:, 1], variances[:, 1] ** 0.5)
        assert chances @ below == pytest.approx(0.9)
        values, masses = curves.nodes(61)
        assert values[unit] @ masses[unit] == pytest.approx(mean[1])


@pytest.mark.parametrize(
    "data",
    [
        Poisson([[0, 0], [0, 9], [1, 2], [40, 0], [1, 3]], [[1], [3], [1], [5], [0.01]]),
        Binomial([[0, 1], [1, 1], [0, 30], [4, 7], [0, 0]], [[1], [1], [30], [10], [50]]),
    ],
)
def test_posteriors_of_counts_match_a_fine_grid(data):
    prior, grid = given(data.scale), np.linspace(-9, 9, 601)
    plane, latent = np.dstack(np.meshgrid(grid, grid, indexing="ij")), data.scale.to_latent(grid)
    parts = [
        stats.multivariate_normal(*c).pdf(plane) for c in zip(CENTRES, COVARIANCES, strict=True)
    ]
    densities = [sum(WEIGHTS[k] * parts[k] for k in member) for member in MEMBERS]
    found, (lower, upper) = prior.posterior(data), ends(prior, data, 0)
    draws = prior.posterior_draws(data, 0, np.random.default_rng(0).random((20_000, len(data))))
    for unit, first in enumerate(np.exp(data.log_density(grid, 0))):
        joints = [g * np.outer(first, np.exp(data.log_density(grid, 1)[unit])) for g in densities]
        masses = sum(joint.sum(axis=1) / joint.sum() for joint in joints) / 2
        mean = masses @ latent
        sd = np.sqrt(masses @ (latent - mean) ** 2)
        marginal = sum(joint.sum() for joint in joints) / 2 * (grid[1] - grid[0]) ** 2
        assert found.mean[unit, 0] == pytest.approx(mean, abs=0.02 * sd)
        assert found.variance[unit, 0] ** 0.5 == pytest.approx(sd, rel=0.03)
        assert found.log_marginal[unit] == pytest.approx(np.log(marginal), abs=0.02)
        below = np.interp([lower[unit], upper[unit]], latent, np.cumsum(masses) - masses / 2)
        assert below == pytest.approx([0.025, 0.975], abs=0.005)
        assert draws[:, unit].mean() == pytest.approx(mean, abs=0.05 * sd)


def test_each_row_of_draws_comes_from_its_own_member():
    data = Normal([[1.0, -2.0], [0.2, 0.4]], 1.0)
    prior, uniforms = given(data.scale), np.random.default_rng(0).random((40_000, 2))
    draws = prior.posterior_draws(data, 1, uniforms)
    for index in range(2):
        own = prior.member(index).posterior(data)
        assert draws[index::2].mean(axis=0) == pytest.approx(own.mean[:, 1], abs=0.02)
        assert draws[index::2].var(axis=0) == pytest.approx(own.variance[:, 1], rel=0.05)


@pytest.mark.parametrize(
    "data",
    [Normal([[1.5, -1.0], [0.0, 0.5], [-2.0, -1.5]], 0.7), Binomial([[0, 1], [5, 4], [1, 0]], 5)],
)
def test_chains_match_importance_sampling_from_the_prior(data):
    rng, size, slots = np.random.default_rng(0), 200_000, 2
    df, tails = sampler.CENTRE_DF, (sampler.NARROW_TAIL, sampler.WIDE_TAIL)
    chains = sampler.Chains(data, np.ones(3), np.zeros(2), np.ones(2), 64, slots)
    pulls = rng.chisquare(df, (size, slots, 1)) / (df * sampler.CENTRE_SCALE**2)
    centres = 3 * rng.normal(size=(size, 1, 2)) + rng.normal(size=(size, slots, 2)) / pulls**0.5
    entries = chains.entry_variance * rng.f(2 * tails[0], 2 * tails[1], (size, slots, 1, 1))
    factors = entries**0.5 * rng.normal(size=(size, slots, 2, 2))
    shapes = rng.normal(size=(size, slots, 2, 2 + int(sampler.SHAPE_DF)))
    roots = factors @ np.linalg.cholesky(np.linalg.inv(shapes @ shapes.mT))
    share = rng.beta(*[sampler.CONCENTRATION / slots] * 2, (size, 1))
    own = np.arange(size)[:, None], (rng.random((size, 3)) < share).astype(int)
    truths = centres[own] + (roots[own] @ rng.normal(size=(size, 3, 2, 1)))[..., 0]
    chances = np.exp(sum(data.log_density(truths[..., j].T, j).sum(axis=0) for j in range(2)))
    expected = np.average(expit(truths), axis=0, weights=chances)

    drawn = []
    for sweep in range(200):
        chains.sweep(warming=sweep < 40)
        drawn.append(expit(chains.truths).mean(axis=1).T)
    assert np.mean(drawn[40:], axis=0) == pytest.approx(expected, abs=0.025)


def test_the_target_is_the_pooled_posterior_and_keeps_its_humps():
    data, fit = humps()
    found = fit.prior.posterior(data)
    mean, covariance = mean_and_covariance(found.mean, np.ones(len(data)))
    assert fit.prior.mean == pytest.approx(mean, abs=0.01)
    assert fit.prior.sd**2 == pytest.approx(np.diag(covariance) + found.variance.mean(0), rel=0.01)
    assert np.linalg.eigvalsh(fit.prior.covariance - covariance).min() > 0
    for count in (1024, 10_000):
        points, masses = fit.prior.points(count)
        assert len(points) == pytest.approx(count, rel=0.25)
        assert masses[abs(points.mean(axis=1)) < 1].sum() < 0.05
    assert not fit.stopped_early


def test_a_change_of_scale_and_origin_carries_through():
    (data, fit), stretch, shift = humps(), np.array([1e-7, 37.0]), np.array([3e-6, -500.0])
    moved = Normal(data.value * stretch + shift, data.se * stretch)
    prior = fitted(moved).prior
    assert (prior.posterior(moved).mean - shift) / stretch == pytest.approx(
        fit.prior.posterior(data).mean, abs=1e-7
    )
    assert prior.sd / stretch == pytest.approx(fit.prior.sd, rel=1e-7)


def test_rates_follow_the_unit_of_exposure_and_a_tiny_exposure_does_no_harm():
    rng = np.random.default_rng(0)
    exposure = np.where(np.arange(25)[:, None] < 2, 1e-8, np.full(2, 5.0))
    data = Poisson(rng.poisson(exposure * rng.lognormal(0, 0.5, (25, 2))), exposure)
    prior, other = fitted(data).prior, replace(data, exposure=exposure * [1000, 0.3])
    means = prior.posterior(data).mean
    assert fitted(other).prior.posterior(other).mean * [1000, 0.3] == pytest.approx(means, rel=1e-6)
    assert means[:2] == pytest.approx(np.tile(means[2:].mean(axis=0), (2, 1)), rel=0.2)
    assert (prior.sd < 1.5 * data.raw()[2:].std(axis=0)).all()


def test_a_fit_survives_json():
    data, fit = humps()
    back = Fit.from_dict(json.loads(json.dumps(fit.to_dict())))
    assert np.array_equal(back.prior.posterior(data).mean, fit.prior.posterior(data).mean)
    assert np.array_equal(back.prior.covariance, fit.prior.covariance)


def test_intervals_cover():
    rng, covered = np.random.default_rng(0), []
    for keep in (1, 1, 0.5, 0.5, 0.15, 0.15):
        truth = rng.normal(size=(50, 2)) @ [[1, 0.7], [0, 0.7]] * (rng.random((50, 1)) < keep) * 2
        data = Normal(rng.normal(truth), 1.0)
        lower, upper = np.transpose(
            [ends(p, data, j) for p in [fitted(data).prior] for j in (0, 1)], (1, 2, 0)
        )
        covered.append((lower < truth) & (truth < upper))
    assert 0.93 < np.mean(covered) < 0.985


def odd_cases():
    rng = np.random.default_rng(0)
    values, far = rng.normal(size=(20, 3)), np.eye(20, 1) * 1e12
    return {
        "three units": Normal(rng.normal(size=(3, 5)), 1.0),
        "identical": Normal(np.ones((5, 2)), 1.0),
        "precise, collinear and constant": Normal(values[:, [0, 0, 1]] * [1, 2, 0], 1e-9),
        "far outlier": Normal(values + far, 1.0),
        "wide range of noise": Normal(values, 10 ** rng.uniform(-3, 3, values.shape)),
        "no events": Poisson(np.zeros((4, 2)), 1.0),
    }


@pytest.mark.parametrize("name", odd_cases())
def test_odd_data_get_intervals_of_some_width(name):
    data = odd_cases()[name]
    fit = fitted(data)
    lower, upper = ends(fit.prior, data, 0)
    assert (lower < upper).all()
    assert np.isfinite([*fit.prior.covariance.flat, *fit.tau, fit.optimality_gap]).all()
    if data.additive:
        assert (abs(fit.prior.posterior(data).mean - data.value) < 5 * data.se).all()


def test_huge_weights_act_as_many_units():
    counts = np.array([(i, j) for i in range(9) for j in range(9)])
    low, high = (stats.poisson.pmf(counts, rate).prod(axis=1) for rate in (0.5, 2.5))
    data = Poisson(counts, 1.0)
    fit, weights = fitted(data, 1e12 * (low + high)), low + high
    errors = fit.prior.posterior(data).mean[:, 0] - (0.5 * low + 2.5 * high) / weights
    assert np.sqrt(np.average(errors**2, weights=weights)) < 0.1
    assert fit.approximations


def test_a_large_table_s_posteriors_use_the_likeliest_draws_of_each_chain(monkeypatch):
    monkeypatch.setattr(fit, "MOST_FITTED", 200)
    rng = np.random.default_rng(0)
    data = Normal(rng.normal(0, 1.2, (12_000, 2)), 1.0)
    prior = fit_joint(data, np.ones(12_000)).prior
    exact = stats.norm(0, 1.2).logpdf(data.observed).sum(axis=1, keepdims=True)
    losses = (exact - prior.log_marginals(data)).mean(axis=0)
    assert prior.members == 128
    assert losses[: prior.averaged].mean() < losses.mean() / 2
