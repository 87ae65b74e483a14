"""The average over priors in one coordinate, against answers found another way."""

import json
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from cbd_core.stats import (
    Binomial,
    FittedPrior,
    Normal,
    Poisson,
    StudentT,
    fit_prior,
    match_conditional_variance,
)
from cbd_core.stats.likelihoods import LINEAR
from cbd_core.stats.priors.adaptive import sampler
from cbd_core.stats.priors.adaptive.dictionary import NO_EFFECT, Dictionary
from cbd_core.stats.priors.curves import Blurred, Histograms
from cbd_core.stats.priors.uncertainty import ranks
from cbd_core.stats.priors.whole_set import mean_and_sd, share_above


@cache
def example(name, count=25):
    rng = np.random.default_rng(3)
    score = rng.choice([-1.0, 1.0], count) + 0.3 * rng.normal(size=count) + 0.4
    size = rng.integers(2, 40, count)
    data = {
        "normal": Normal(rng.normal(score, 3 / size**0.5), 3 / size**0.5),
        "t": StudentT(score + rng.standard_t(4, count) / size**0.5, size**-0.5, 4),
        "poisson": Poisson(rng.poisson(np.exp(score) * size / 8), size / 8),
        "binomial": Binomial(rng.binomial(size, 1 / (1 + np.exp(-score))), size),
    }[name]
    return data, fit_prior(data)


def hyperprior_draws(dictionary, count, rng):
    """Components and weights, drawn as the manual describes them."""

    def drawn(chances):
        return rng.choice(len(chances), count, p=chances)

    shared = drawn(dictionary.centre_chances(sampler.SHARED_SCALE, NO_EFFECT))
    free = dictionary.centre_chances(sampler.FREE_SCALE, NO_EFFECT / 10)
    centres = np.column_stack([shared] * 4 + [drawn(free) for _ in range(4)])
    widths = np.column_stack([drawn(dictionary.width_chances(*each)) for each in sampler.WIDTHS])
    weights = rng.dirichlet([sampler.CONCENTRATION] * 8, count)
    first = rng.beta(*sampler.LEAD_SHAPES, (count, 1))
    led = np.hstack([first, (1 - first) * rng.dirichlet([sampler.CONCENTRATION] * 7, count)])
    weights = np.where(rng.random((count, 1)) < sampler.LEAD_CHANCE, led, weights)
    return centres * len(dictionary.widths) + widths, weights


@pytest.mark.parametrize("name", ["normal", "poisson"])
def test_the_sampler_matches_importance_sampling_from_the_hyperprior(name):
    data, ones = example(name)[0].take(np.arange(8)), np.ones(8)
    dictionary = Dictionary.of(data, ones, has_null=name == "normal")
    kernel, grid = dictionary.kernel(data), dictionary.grid
    marks = np.quantile(data.location_and_width()[0], [0.1, 0.3, 0.5, 0.7, 0.9])
    features = dictionary.masses @ np.column_stack([grid.middles[:, None] < marks, grid.atoms])

    def moments(components, weights, importance=None):
        shares = np.einsum("mk,mkf->mf", weights, features[components])
        mean = np.average(shares, axis=0, weights=importance)
        return mean, np.average((shares - mean) ** 2, axis=0, weights=importance) ** 0.5

    components, weights = hyperprior_draws(dictionary, 200_000, np.random.default_rng(0))
    importance = np.einsum("mk,mku->mu", weights, kernel.T[components]).prod(axis=1)
    assert importance.sum() ** 2 / (importance**2).sum() > 5000
    expected = moments(components, weights, importance)
    found = moments(*sampler.sample_mixtures(dictionary, np.log(kernel), ones))
    np.testing.assert_allclose(found, expected, atol=0.025)


@pytest.mark.parametrize("name", ["normal", "t", "poisson", "binomial"])
def test_posteriors_match_a_fine_sum_under_each_member(name):
    data, fitted = example(name)
    prior, found = fitted.fits[0].prior, fitted.posterior(data)
    edges, parts = prior.grid.edges, 40
    points = (edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(parts) + 0.5) / parts).ravel()
    members = np.repeat(prior.masses, parts, axis=1) / parts
    values, (lower, upper) = data.scale.to_latent(points), found.interval(0.9)
    for unit, likelihood in enumerate(np.exp(data.log_density(points))):
        joint = members * likelihood
        masses = (joint / joint.sum(axis=1, keepdims=True)).mean(axis=0)
        mean = masses @ values
        sd = np.sqrt(masses @ (values - mean) ** 2)
        assert found.mean[unit] == pytest.approx(mean, abs=0.01 * sd)
        assert found.sd[unit] == pytest.approx(sd, rel=0.01)
        assert found.log_marginal[unit] == pytest.approx(np.log(joint.sum(1).mean()), abs=0.01)
        for end, chance in ((lower[unit], 0.05), (upper[unit], 0.95)):
            assert masses[values < end].sum() - 0.005 < chance < masses[values <= end].sum() + 0.005


def test_many_units_get_the_posteriors_of_the_true_prior():
    rng = np.random.default_rng(0)
    se = rng.uniform(0.5, 1.5, 40_000)
    data, pull = Normal(rng.normal(5, np.hypot(1, se)), se), 1 / (1 + se**2)
    prior = fit_prior(data)
    found, sd = prior.posterior(data), pull**0.5 * se
    misses = (found.mean - 5 - pull * (data.value[:, 0] - 5)) / sd
    assert misses.std() < 0.02 and np.mean(found.sd / sd) == pytest.approx(1, abs=0.02)
    # Alone, units take the plain sum instead of the rule that a crowd shares.
    alone = prior.posterior(data.take(np.arange(100)))
    np.testing.assert_allclose(found.mean[:100], alone.mean.ravel(), atol=0.003)
    np.testing.assert_allclose(found.sd[:100], alone.sd.ravel(), rtol=0.003)


@settings(max_examples=5)
@given(st.floats(-12, 12), st.randoms(use_true_random=False))
def test_scale_and_row_order_carry_through(power, random):
    (data, prior), factor = example("normal"), 10**power
    order = random.sample(range(len(data)), len(data))
    moved = Normal(data.value[order, 0] * factor, data.se[order, 0] * factor)
    found, expected = fit_prior(moved), prior.posterior(data)
    assert found.posterior(moved).mean / factor == pytest.approx(expected.mean[order], abs=1e-6)
    assert found.sd / factor == pytest.approx(prior.sd, rel=1e-6)


def test_the_origin_carries_through_away_from_zero():
    data = example("normal")[0]
    first, second = (Normal(data.value + shift, data.se) for shift in (40, -1234.5))
    means = [fit_prior(each).posterior(each).mean for each in (first, second)]
    assert means[0] - 40 == pytest.approx(means[1] + 1234.5, abs=1e-6)


@pytest.mark.parametrize("name", ["normal", "poisson"])
def test_the_whole_set_and_the_ranks_match_plain_draws(name):
    data, fitted = example(name)
    model, rng = fitted.posterior(data).model, np.random.default_rng(1)
    prior, data = fitted.fits[0].prior, model.sample.data
    units = np.repeat(np.arange(len(data)), model.sample.weights.astype(int))
    likelihood = prior.grid.likelihoods(data)[units]
    cumulative = np.cumsum(np.tile(prior.masses, (6, 1))[:, None] * likelihood, axis=2)
    cell = (cumulative < rng.random((*cumulative.shape[:2], 1)) * cumulative[..., -1:]).sum(axis=2)
    working = prior.grid.edges[cell] + rng.random(cell.shape) * prior.grid.widths[cell]
    truths, line = data.scale.to_latent(working), float(fitted.mean[0])

    mean, sd = mean_and_sd(model, 0, 0.9)
    share, length = share_above(model, 0, line, 0.9), truths.mean(axis=1).std()
    assert mean[1:] == pytest.approx(np.quantile(truths.mean(1), [0.05, 0.95]), abs=0.25 * length)
    assert share.estimate == pytest.approx(np.mean(truths > line), abs=0.01)
    for found, drawn in ((sd, truths.std(axis=1)), (share, np.mean(truths > line, axis=1))):
        assert 0.88 < np.mean((found.lower <= drawn) & (drawn <= found.upper)) < 0.995

    expected, best, worst = (part[units, 0] for part in ranks(model, 0.9))
    drawn = stats.rankdata(rng.normal(-truths, 1e-9), axis=1)
    assert expected == pytest.approx(drawn.mean(axis=0), abs=0.4)
    assert 0.89 < np.mean((best <= drawn) & (drawn <= worst)) < 0.95


def test_a_fit_with_groups_and_a_covariate_survives_json():
    rng = np.random.default_rng(0)
    x, groups = rng.normal(size=60), np.arange(60) % 5
    data = Poisson(rng.poisson(20 * np.exp(0.5 * x + 0.2 * groups)), 20)
    prior = fit_prior(data, covariates=x, groups=groups)
    back = FittedPrior.from_dict(json.loads(json.dumps(prior.to_dict())))
    new = {"covariates": [-1.0, 1.0], "groups": [0, 4]}
    found = back.posterior(Poisson([0, 0], 1e-6), **new)
    assert found.mean.tolist() == prior.posterior(Poisson([0, 0], 1e-6), **new).mean.tolist()
    assert found.mean == pytest.approx(np.exp([-0.5, 1.3]), rel=0.2)


def test_a_group_of_one_borrows_from_the_others():
    rng = np.random.default_rng(0)
    groups = np.append(np.arange(120) % 12, 12)
    value = np.append(10 + rng.normal(0, 0.5, 12)[groups[:-1]] + rng.normal(0, 1.1, 120), 12.0)
    data = Normal(value, 1.0)
    found = fit_prior(data, groups=groups).posterior(data, groups=groups)
    assert 10.3 < found.mean[-1] < 11.2 and found.sd[-1] > np.median(found.sd)


def test_a_sampler_that_has_not_converged_says_so(monkeypatch):
    data, fitted = example("normal", 200)
    assert not fitted.fits[0].stopped_early
    for name, value in {"FEWEST": 4, "MOST": 4, "SWEEPS_PER_STEP": 0, "ROUNDS_KEPT": 1}.items():
        monkeypatch.setattr(sampler, name, value)
    assert fit_prior(data).fits[0].stopped_early


def test_doubt_about_a_trend_is_added_exactly_to_a_normal_curve_and_to_a_spike():
    edges = np.sort(np.append(2 + np.arange(-30_000, 30_001) / 1000, 2.0))
    masses = np.array([np.diff(stats.norm(2, 3).cdf(edges)), np.diff(edges) == 0])
    inner = Histograms(edges[:-1], edges[1:], masses)
    blurred, exact = Blurred(inner, np.full(2, 4.0), LINEAR), stats.norm(2, [5, 4])
    assert blurred.quantile(0.03) == pytest.approx(exact.ppf(0.03))
    assert blurred.cdf(np.array([7.7, -20.0])) == pytest.approx(exact.cdf([7.7, -20.0]), rel=1e-4)


def test_the_conditional_constraint_follows_a_trend_in_counts():
    rng = np.random.default_rng(0)
    x, exposure = rng.integers(0, 2, 3000), rng.choice([2.0, 20.0], 3000)
    truth = np.exp(x + rng.normal(0, 0.4, 3000))
    data = Poisson(rng.poisson(truth * exposure), exposure)
    found = match_conditional_variance(fit_prior(data, covariates=x).posterior(data, covariates=x))
    for level in np.unique(x + exposure):
        among = x + exposure == level
        assert found.estimates[among].std() == pytest.approx(truth[among].std(), rel=0.12)
