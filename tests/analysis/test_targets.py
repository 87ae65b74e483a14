"""Other targets for the variance and distribution constraints."""

import numpy as np
import pandas as pd
import pytest

from tests.stats.constraints.cases import covariance, estimate, measured, run, two_groups


def test_moment_targets_subtract_the_noise():
    frame = two_groups(200, 2)
    raw = frame[["value0", "value1"]].to_numpy()
    values = estimate(frame, "variance", variance={"targets": "moments"}).values
    assert values.mean(axis=0) == pytest.approx(raw.mean(axis=0))
    assert covariance(values) == pytest.approx(covariance(raw) - np.eye(2) * (frame.se0**2).mean())


def test_moment_targets_for_counts_and_negative_rates_are_reported_not_clipped():
    rng = np.random.default_rng(0)
    exposure = rng.uniform(0.2, 3, 500)
    frame = pd.DataFrame({"k": rng.poisson(rng.gamma(2, 1, 500) * exposure), "e": exposure})
    counts = {"likelihood": "poisson", "columns": {"value": "k", "exposure": "e"}}
    found = estimate(frame, "variance", variance={"targets": "moments"}, **counts)
    rates = frame.k / exposure
    assert found.values.var() == pytest.approx(rates.var(ddof=0) - (rates / exposure).mean())
    found = estimate(frame, "variance", variance={"targets": "typed", "sd": 2.5}, **counts)
    assert found.cautions[0].startswith(f"{(found.values < 0).sum()} estimates fall below 0")


def test_moment_targets_of_pure_noise_give_one_value():
    frame = pd.DataFrame({"value": np.linspace(-1, 1, 30), "se": 1.0})
    found = estimate(frame, "variance", variance={"targets": "moments"})
    assert found.values == pytest.approx(0, abs=1e-12) and "spread is 0" in found.cautions[0]


def test_robust_targets_restore_the_spread_that_an_outlier_hides():
    rng = np.random.default_rng(0)
    frame = measured(np.append(500, rng.standard_normal(999)), 1.0, rng)
    plain = estimate(frame, "variance")
    robust = estimate(frame, "variance", variance={"targets": "robust"})
    assert plain.values[1:].std() < 0.8
    assert robust.values[1:].var() == pytest.approx(frame.value0[1:].var(ddof=0) - 1)
    assert robust.values[0, 0] == pytest.approx(500, abs=4) and "1 of 1,000" in robust.remarks[0]


def test_robust_targets_need_some_units_that_are_not_outlying():
    frame = measured(100 * np.eye(3), 1.0, np.random.default_rng(0))
    assert "too few are left" in estimate(frame, "variance", variance={"targets": "robust"}).failure


def test_typed_targets_keep_the_estimates_correlation():
    result = run(two_groups(60, 2), variance={"targets": "typed", "mean": [1, 2], "sd": [3, 4]})
    values, bayes = result.estimates["variance"], result.estimates["bayes"]
    assert [*values.mean(axis=0), *values.std(axis=0)] == pytest.approx([1, 2, 3, 4])
    assert np.corrcoef(values.T) == pytest.approx(np.corrcoef(bayes.T))


def test_a_typed_mean_alone_keeps_the_priors_spread():
    result = run(two_groups(60), variance={"targets": "typed", "mean": 5})
    values = result.estimates["variance"]
    assert [values.mean(), values.std()] == pytest.approx([5, result.latent.sd[0]])


@pytest.mark.parametrize(
    ("family", "name", "parameters"),
    [
        (None, "norm", (0.4, 0.1)),
        ("gamma", "gamma", (16, 0, 0.025)),
        ("lognormal", "lognorm", (np.log(17 / 16) ** 0.5, 0, 0.4 * (16 / 17) ** 0.5)),
        ("beta", "beta", (9.2, 13.8)),
        ("logistic", "logistic", (0.4, 0.1 * 3**0.5 / np.pi)),
        ("laplace", "laplace", (0.4, 0.1 / 2**0.5)),
        ("t", "t", (5, 0.4, 0.1 * 0.6**0.5)),
        ("uniform", "uniform", (0.4 - 0.1 * 3**0.5, 0.2 * 3**0.5)),
    ],
)
def test_named_families(family, name, parameters):
    from scipy import stats

    target = {"target": "family", "family": family} if family else {"target": "normal"}
    moments = {"targets": "typed", "mean": 0.4, "sd": 0.1}
    values = estimate(two_groups(200), "distribution", distribution=target, variance=moments).values
    chances = getattr(stats, name)(*parameters).cdf(np.sort(values[:, 0]))
    assert chances == pytest.approx((np.arange(200) + 0.5) / 200, abs=1.5e-3)


def test_a_family_that_cannot_have_the_moments_is_refused():
    found = estimate(
        two_groups(50), "distribution", distribution={"target": "family", "family": "beta"}
    )
    assert "No beta distribution has mean" in found.failure


@pytest.mark.parametrize("dimension", [1, 2])
def test_a_sample_of_the_same_size_is_dealt_out_whole(dimension):
    sample = np.random.default_rng(0).gamma(2, size=(30, dimension))
    target = {"target": "sample", "sample": sample.tolist()}
    values = estimate(two_groups(30, dimension), "distribution", distribution=target).values
    assert np.sort(values, axis=0) == pytest.approx(np.sort(sample, axis=0))


def test_eddingtons_target_takes_mild_noise_out():
    rng = np.random.default_rng(0)
    frame = measured(rng.standard_normal(20_000), 0.4, rng)
    values = estimate(frame, "distribution", distribution={"target": "eddington"}).values
    assert values.std() == pytest.approx(1, abs=0.025) and frame.value0.std() > 1.07
