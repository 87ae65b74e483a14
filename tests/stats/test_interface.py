"""`cbd_core.stats` as a caller with arrays meets it."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from cbd_core import denoise
from cbd_core.stats import (
    Binomial,
    FittedPrior,
    Moments,
    Normal,
    Poisson,
    Smooth,
    Status,
    fit_prior,
    match_conditional_variance,
    match_distribution,
    match_features,
    match_moments,
    match_variance,
)
from tests.browser import ROOT

RNG = np.random.default_rng(0)
X, SE = RNG.normal(5, 2, 200), RNG.uniform(0.5, 1.5, 200)
Z = RNG.normal(RNG.gamma(2, 1, 200), SE)
SIDE = np.resize(["west", "east"], 200)
DATA = Normal(Z, SE)
PRIOR = fit_prior(DATA, "smooth")
BAYES = PRIOR.posterior(DATA).mean


def test_it_loads_nothing_heavier_than_scipy_until_a_solver_is_needed():
    program = """
import sys
from cbd_core.stats import *
data = Normal([0, 1, 5, 7, -3, 2, 9], 1)
prior = fit_prior(data, "smooth")
match_distribution(match_variance(prior.posterior(data).mean, prior).estimates, prior)
print(*sys.modules)
"""
    ran = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, check=True)
    loaded = set(ran.stdout.decode().split())
    assert "cbd_core.stats" in loaded
    assert not loaded & {"pandas", "pydantic", "pyarrow", "streamlit", "plotly", "ot", "cvxpy"}


def test_it_gives_the_numbers_of_the_table_interface():
    frame = pd.DataFrame({"value": Z, "se": SE})
    methods = ["bayes", "variance", "distribution", "general", "conditional"]
    table, posteriors = denoise(frame, {"methods": methods}).estimates, PRIOR.posterior(DATA)
    found = {
        "bayes": BAYES,
        "posterior_sd": posteriors.sd,
        "interval_upper": posteriors.interval(0.95)[1],
        "variance_constrained": match_variance(BAYES, PRIOR).estimates,
        "distribution_constrained": match_distribution(BAYES, PRIOR).estimates,
        "general_constrained": match_moments(BAYES, PRIOR, 4).estimates,
        "conditional_variance_constrained": match_conditional_variance(posteriors).estimates,
    }
    for name, values in found.items():
        assert values.shape == (200,)
        assert values == pytest.approx(table[name].to_numpy(), abs=1e-7), name


def test_results_carry_targets_what_was_achieved_and_a_status():
    stretched, moved = match_variance(BAYES, PRIOR), match_distribution(BAYES, PRIOR)
    matched = match_moments(BAYES, PRIOR, 4)
    for found in (stretched, moved, matched):
        assert found.targets["Variance of x"] == pytest.approx(PRIOR.sd[0] ** 2)
        assert found.achieved["Variance of x"] == pytest.approx(found.estimates.var())
    assert [stretched.status, moved.status, matched.status] == [
        "optimal",
        "optimal",
        "local optimum",
    ]
    assert match_variance([1, 1, 1], Moments(0, 1)).status is Status.INCOMPLETE


@pytest.mark.parametrize("columns", [1, 2])
def test_columns_in_give_columns_out(columns):
    data = Normal(np.column_stack([Z, X][:columns])[:50], SE[:50, None])
    prior = fit_prior(data, "conjugate")
    bayes = prior.posterior(data).mean
    for match in (match_variance, match_distribution, match_features):
        assert match(bayes, prior).estimates.shape == bayes.shape == (50, columns)


def test_units_that_were_not_fitted_get_the_closed_form():
    prior = fit_prior(Normal(Z, 1.0), "conjugate")
    new, se, variance = np.array([-4.0, 9.0]), np.array([0.1, 3.0]), Z.var() - 1
    expected = Z.mean() + variance / (variance + se**2) * (new - Z.mean())
    assert prior.posterior(Normal(new, se)).mean == pytest.approx(expected)
    assert prior.posterior(Normal(new[:1], se[0])).mean == pytest.approx(expected[:1])


def test_covariate_coefficients_are_in_the_covariates_units_and_serve_new_units():
    value = Z + 3 * X
    prior = fit_prior(Normal(value, 1.0), "conjugate", covariates=X)
    slope, intercept = np.polyfit(X, value, 1)
    assert prior.fits[0].trend.slopes == pytest.approx([slope, 0])
    line, left = intercept + slope * 20, (value - slope * X).var()
    found = prior.posterior(Normal([50.0], 1.0), covariates=[20]).mean
    assert found == pytest.approx([50 - (50 - line) / left])


def test_weights_are_repeats_and_order_does_not_matter():
    times = np.arange(200) % 3 + 1
    rows = np.random.default_rng(1).permutation(np.repeat(np.arange(200), times))
    weighted, repeated = fit_prior(DATA, weights=times), fit_prior(Normal(Z[rows], SE[rows]))
    assert weighted.to_dict() == repeated.to_dict()
    for match in (match_variance, match_distribution, match_moments):
        expected = match(BAYES[rows], weighted).estimates
        assert match(BAYES, weighted, weights=times).estimates[rows] == pytest.approx(expected)


COUNTS = Poisson(np.round(abs(Z) * 3), SE)


@pytest.mark.parametrize(
    ("data", "family", "described"),
    [
        (DATA, Smooth(0.4, lower=0), {}),
        (DATA, "npmle", {"covariates": np.column_stack([X, X**2]), "groups": SIDE}),
        (COUNTS, "conjugate", {}),
        (COUNTS, "smooth", {"groups": SIDE}),
        (Normal(np.column_stack([Z, X]), 1, [[1, 0.3], [0.3, 1]]), "conjugate", {}),
    ],
)
def test_a_prior_survives_json(data, family, described):
    prior = fit_prior(data, family, **described, depends_on_noise="covariates" in described)
    again = FittedPrior.from_dict(json.loads(json.dumps(prior.to_dict(), allow_nan=False)))
    before, after = (each.posterior(data, **described).mean for each in (prior, again))
    assert (before == after).all() and again.to_dict() == prior.to_dict()
    assert (match_variance(after, again).estimates == match_variance(before, prior).estimates).all()


def test_each_group_has_its_own_prior_and_may_be_asked_for_alone():
    prior, west = fit_prior(DATA, groups=SIDE), Normal(Z[::2], SE[::2])
    found = prior.posterior(west, groups=SIDE[::2]).mean
    assert found == pytest.approx(fit_prior(west).posterior(west).mean)


def test_features_may_be_formulas_or_callables_within_a_support():
    found = match_features(BAYES, PRIOR, [("x > 2", 0.4), (np.sin, 0.5)], "x <= 6", lower=0.5)
    values = found.estimates
    assert [(values > 2).mean(), np.sin(values).mean()] == pytest.approx([0.4, 0.5])
    assert values.min() >= 0.5 and values.max() <= 6


def test_rates_stay_in_their_valid_range():
    data = Poisson(np.random.default_rng(0).poisson(np.linspace(0, 1.4, 300) ** 4 * SE[0]), SE[0])
    prior = fit_prior(data, "conjugate")
    bayes = prior.posterior(data).mean - 1
    assert bayes.min() < 0 <= match_moments(bayes, prior, 0).estimates.min()


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("value", lambda: Normal([], 1)),
        ("value", lambda: Normal(np.ones((3, 6)), 1)),
        ("value", lambda: Normal(np.ma.masked_less([1, 2], 2), 1)),
        ("se", lambda: Normal([1, 2], [1, 0])),
        ("correlation", lambda: Normal(np.eye(2), 1, [[1, 2], [2, 1]])),
        ("correlation", lambda: Normal(np.eye(2), 1, 0.5)),
        ("counts", lambda: Poisson([1.5, 2])),
        ("successes", lambda: Binomial([3, 2], 2)),
        ("data", lambda: fit_prior(Z)),
        ("family", lambda: fit_prior(DATA, "smoth")),
        ("tau", lambda: fit_prior(DATA, Smooth(-1))),
        ("weights", lambda: fit_prior(DATA, weights=[1, 2])),
        ("weights", lambda: fit_prior(DATA, weights=-SE)),
        ("covariates", lambda: fit_prior(DATA, covariates=X[:5])),
        ("covariates", lambda: PRIOR.posterior(DATA, covariates=X)),
        ("groups", lambda: PRIOR.posterior(DATA, groups=SIDE)),
        ("groups", lambda: fit_prior(DATA, groups=SIDE).posterior(DATA, groups=["north"] * 200)),
        ("data", lambda: PRIOR.posterior(COUNTS)),
        ("level", lambda: PRIOR.posterior(DATA).interval(95)),
        ("estimates", lambda: match_variance([1, np.nan], PRIOR)),
        ("estimates", lambda: match_distribution(np.eye(2), PRIOR)),
        ("prior", lambda: match_distribution(BAYES, Z)),
        ("order", lambda: match_moments(BAYES, PRIOR, 2.5)),
        ("functions", lambda: match_features(BAYES, PRIOR, lambda x: x > 0)),
        ("values", lambda: FittedPrior.from_dict({"class": "Path"})),
    ],
)
def test_bad_arguments_are_named(name, call):
    with pytest.raises(ValueError, match=f"'{name}'"):
        call()
