import numpy as np
import pandas as pd
import pytest

from cbd_core.data.units.measurements import MEASUREMENTS
from cbd_core.stats.constraints import conditional
from cbd_core.stats.constraints.conditional import bayes_covariance, stretch_by_level
from cbd_core.stats.likelihoods.normal import Normal
from cbd_core.stats.priors.components import Shape
from cbd_core.stats.priors.mixture import Mixture
from tests.stats.constraints.cases import covariance, estimate, measured, run
from tests.stats.priors.oracle import read

STANDARD = Mixture.normal(np.zeros(1), np.eye(1))


def mixture(scale, dimension=1, tau=0.3, count=3):
    rng = np.random.default_rng(0)
    centres, weights = rng.normal(size=(count, dimension)), rng.dirichlet(np.ones(count))
    return Mixture(centres, weights, Shape.unbounded(np.full(dimension, tau)), scale)


def test_only_the_conditional_constraint_is_right_at_variances_of_a_half_and_eight():
    rng = np.random.default_rng(0)
    noise = rng.choice([0.5, 8.0], 20_000)
    frame = measured(rng.standard_normal(20_000), np.sqrt(noise), rng)
    found = run(frame, methods=["variance", "conditional"]).estimates
    for level, marginal in ((0.5, 12 / 7), (8.0, 2 / 7)):
        assert found["conditional"][noise == level].var() == pytest.approx(1, rel=0.07)
        assert found["variance"][noise == level].var() == pytest.approx(marginal, rel=0.07)


@pytest.mark.parametrize("levels", [5, 3000])
def test_a_normal_prior_gives_the_closed_form_at_exact_and_interpolated_levels(levels):
    frame = measured(np.zeros(levels), np.geomspace(1e-3, 30, levels), np.random.default_rng(0))
    found = estimate(frame, "conditional", STANDARD)
    assert found.values[:, 0] == pytest.approx(frame.value0 / np.hypot(1, frame.se0), rel=1e-4)
    assert bool(found.approximations) == (levels > 5)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("normal", {"value": 0, "se": 1.5}),
        ("poisson", {"value": 0, "exposure": 0.4}),
        ("poisson", {"value": 0, "exposure": 5000}),
        ("binomial", {"value": 0, "trials": 6}),
        ("exponential", {"value": 1}),
        ("geometric", {"value": 1}),
        (
            "table2x2",
            {
                "treated_successes": 9,
                "treated_size": 20,
                "control_successes": 6,
                "control_size": 25,
            },
        ),
    ],
)
def test_each_likelihood_gets_the_priors_variance_at_a_level(name, columns):
    data, _ = read(name, {role: np.full((40_000, 1), value) for role, value in columns.items()})
    prior, rng = mixture(data.scale), np.random.default_rng(1)
    data = data.simulate(prior.sample(len(data), rng), rng)
    values, _ = stretch_by_level(prior.posterior(data).mean, data, prior, np.ones(1))
    assert values.mean() == pytest.approx(prior.mean[0], abs=0.02 * prior.sd[0])
    assert values.std() == pytest.approx(prior.sd[0], rel=0.02)


def test_two_dimensions_with_correlated_noise_give_the_closed_form():
    latent, noise = np.array([[1, 0.6], [0.6, 2]]), np.array([[4, -0.5], [-0.5, 0.25]])
    level = Normal([[0, 0]], [2, 0.5], [[1, -0.5], [-0.5, 1]])
    found = bayes_covariance(level, Mixture.normal(np.zeros(2), latent))
    assert found == pytest.approx(latent @ np.linalg.solve(latent + noise, latent), rel=1e-3)


@pytest.mark.parametrize("tau", [0.0, 0.03])
@pytest.mark.parametrize(
    ("name", "noise"), [("normal", [1e-3, 1e-3]), ("normal", [1e-3, 5]), ("poisson", [1e6, 1e6])]
)
def test_precise_units_under_a_spiky_prior(name, noise, tau):
    level, rng = MEASUREMENTS[name].blank(np.array([noise])), np.random.default_rng(2)
    prior = mixture(level.scale, 2, tau, count=12)
    latent = prior.sample(10_000, rng)
    errors = prior.posterior(level.take(np.zeros(10_000, int)).simulate(latent, rng)).mean - latent
    gaps = bayes_covariance(level, prior) - (prior.covariance - covariance(errors))
    assert abs(gaps / np.outer(prior.sd, prior.sd)).max() < 0.02


@pytest.mark.parametrize(("name", "dimension"), [("poisson", 1), ("binomial", 1), ("normal", 2)])
def test_interpolated_levels_agree_with_exact_ones(name, dimension, monkeypatch):
    rng, count = np.random.default_rng(3), {1: 260, 2: 110}[dimension]
    noise = rng.uniform(0.3, 3, (count, dimension))
    noise = np.arange(1.0, count + 1)[:, None] if name == "binomial" else noise
    data = MEASUREMENTS[name].blank(noise)
    prior = mixture(data.scale, dimension)
    problem = (prior.sample(count, rng), data, prior, np.ones(dimension))
    quick, interpolated = stretch_by_level(*problem)
    monkeypatch.setitem(conditional.EXACT_LEVELS, dimension, count)
    exact, also = stretch_by_level(*problem)
    assert interpolated and not also
    assert abs(quick - exact).max() < 0.01 * abs(exact - prior.mean).max()


def test_each_group_gets_its_own_prior():
    rng, wide = np.random.default_rng(4), np.arange(6000) % 2 == 0
    latent = np.where(wide, 5 + 2 * rng.standard_normal(6000), rng.standard_normal(6000))
    frame = measured(latent, rng.choice([0.5, 1.2], 6000), rng).assign(
        kind=np.where(wide, "a", "b")
    )
    result = run(frame, methods=["variance", "conditional"], prior={"group": "kind"})
    cells = frame.assign(found=result.estimates["conditional"]).groupby(["kind", "se0"]).found
    assert cells.mean().tolist() == pytest.approx([5, 5, 0, 0], abs=0.15)
    assert cells.std().tolist() == pytest.approx([2, 2, 1, 1], rel=0.07)
    assert result.estimates["variance"].std() == pytest.approx(latent.std(), rel=0.02)


def test_a_prior_that_follows_a_covariate_is_centred_on_the_conditional_mean():
    rng = np.random.default_rng(5)
    size, se = rng.standard_normal(6000), rng.choice([0.5, 1.5], 6000)
    frame = measured(3 * size + rng.standard_normal(6000), se, rng).assign(size=size)
    values = estimate(frame, "conditional", prior={"covariates": "size"}).values[:, 0]
    assert np.polyfit(size, values, 1)[0] == pytest.approx(3, abs=0.05)
    assert pd.Series(values - 3 * size).groupby(se).std().tolist() == pytest.approx(
        [1, 1], abs=0.06
    )
