"""Whole fits, through `denoise`."""

import numpy as np
import pytest
from scipy import stats

from cbd_core import InputError, denoise
from cbd_core.stats.priors.trend import fit_trend
from tests.stats.priors.odd_data import odd_case
from tests.stats.priors.oracle import NAMES, bayes, simulated, units

KINDS = ["smooth", "npmle", "conjugate"]
NO_VARIATION = "no detectable variation"


def means(*arguments, **settings):
    return bayes(*arguments, **settings).estimates.filter(regex="^bayes").to_numpy().squeeze()


def warned(result, text):
    return any(text in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize("name", NAMES)
def test_row_order_and_frequencies_change_nothing(name):
    columns, rng = simulated(name, 30), np.random.default_rng(0)
    frequency = rng.integers(1, 4, 30)
    rows = rng.permutation(np.repeat(np.arange(30), frequency))
    weighted = bayes(name, columns, {"f": frequency}, frequency="f").estimates
    repeated = bayes(name, {role: own[rows] for role, own in columns.items()}).estimates
    for column in ("bayes", "posterior_sd", "interval_lower", "expected_rank"):
        assert repeated[column].tolist() == weighted[column][rows].tolist()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["normal", "poisson", "exponential", "pairs"])
def test_units_of_measure_change_nothing(name, kind):
    def rescaled(factor):
        if name == "pairs":
            parts = [simulated("normal", 60, seed) for seed in (0, 1)]
            factor = np.array([factor, 1.0])
            columns = {role: np.transpose([p[role] for p in parts]) * factor for role in parts[0]}
            return means("normal", columns, prior={"kind": kind}) / factor
        columns = simulated(name, 60)
        if name == "poisson":
            columns["exposure"] /= factor
        else:
            columns = {role: own * factor for role, own in columns.items()}
        return means(name, columns, prior={"kind": kind}) / factor

    usual = rescaled(1.0)
    for factor in (1e8, 1e-8):
        assert rescaled(factor) == pytest.approx(usual, abs=1e-4 * usual.std())


@pytest.mark.parametrize("kind", ["smooth", "npmle"])
@pytest.mark.parametrize("name", ["normal", "poisson"])
def test_a_far_outlier_is_named_and_spoils_nobody(name, kind):
    columns = simulated(name, 200)
    usual = means(name, columns, prior={"kind": kind})
    spoiled = {role: np.append(own, 1e9 if role == "value" else 1) for role, own in columns.items()}
    result = bayes(name, spoiled, prior={"kind": kind})
    found = result.estimates["bayes"].to_numpy()
    assert found[:-1] == pytest.approx(usual, abs=0.02 * usual.std())
    assert found[-1] == pytest.approx(1e9, rel=1e-6)
    assert warned(result, "1 unit: Row 201")


@pytest.mark.parametrize("kind", KINDS)
def test_precise_units_keep_their_values_among_noisy_ones(kind):
    rng = np.random.default_rng(0)
    se = np.repeat([1e-6, 1.0], 40)
    value = rng.normal(rng.normal(size=80), se)
    found = means("normal", {"value": value, "se": se}, prior={"kind": kind})
    assert found[:40] == pytest.approx(value[:40], abs=1e-7)
    assert found[40:].std() < 0.8 * value[40:].std()
    counts, exposure = rng.integers(1e9, 2e9, 40), rng.uniform(1, 2, 40)
    found = means("poisson", {"value": counts, "exposure": exposure}, prior={"kind": kind})
    assert found == pytest.approx(counts / exposure, rel=3e-5)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("name", "columns", "common"),
    [
        ("normal", {"value": [0.1] * 5, "se": [1, 2, 3, 4, 5]}, 0.1),
        ("poisson", {"value": [0] * 5, "exposure": [1, 2, 3, 4, 5]}, 0),
        ("poisson", {"value": [2, 4, 7, 8, 9], "exposure": [1, 2, 3, 4, 5]}, 2),
        ("poisson", {"value": [1e9, 2e9, 3e9], "exposure": [1, 2, 3]}, 1e9),
        ("binomial", {"value": [3, 4, 5], "trials": [3, 4, 5]}, 1),
        ("geometric", {"value": [0] * 5}, 0),
        ("exponential", {"value": [3] * 5}, 3),
    ],
)
def test_one_shared_value_is_found_and_said(name, columns, common, kind):
    result = bayes(name, columns, prior={"kind": kind})
    found = result.estimates["bayes"].to_numpy()
    assert np.ptp(found) == 0
    assert found[0] == pytest.approx(common, rel=1e-6, abs=1e-12)
    assert warned(result, NO_VARIATION)


def test_pure_noise_seldom_passes_for_variation_and_real_variation_does():
    def alarms(sd, seeds):
        draws = (np.random.default_rng(seed).normal(0, sd, 200) for seed in range(seeds))
        results = (bayes("normal", {"value": own, "se": np.ones(200)}) for own in draws)
        return sum(not warned(result, NO_VARIATION) for result in results)

    assert alarms(1.0, 30) <= stats.binom.ppf(0.99, 30, 0.05)
    assert alarms(1.4, 5) == 5


def test_tables_with_no_maximum_report_mass_at_the_edge():
    columns = simulated("table2x2", 40)
    columns["treated_successes"][:15] = 0
    assert warned(bayes("table2x2", columns, prior={"kind": "smooth"}), "at the edge")


@pytest.mark.parametrize(("kind", "size"), [("smooth", 40), ("adaptive", 100)])
def test_each_group_that_is_large_enough_gets_its_own_fit(kind, size):
    columns, group = simulated("poisson", 2 * size), np.tile(["a", "b"], size)
    found = means("poisson", columns, {"g": group}, prior={"kind": kind, "group": "g"})
    alone = means(
        "poisson", {role: own[1::2] for role, own in columns.items()}, prior={"kind": kind}
    )
    assert found[1::2] == pytest.approx(alone)


def test_covariates_give_the_regression_closed_form():
    rng = np.random.default_rng(0)
    x = rng.normal(size=100)
    value = rng.normal(1 + 2 * x, 1.6)
    line = np.polyval(np.polyfit(x, value, 1), x)
    prior = {"kind": "conjugate", "covariates": "x"}
    result = bayes("normal", {"value": value, "se": np.ones(100)}, {"x": x}, prior=prior)
    expected = value - (value - line) / (value - line).var()
    assert result.estimates["bayes"].to_numpy() == pytest.approx(expected)
    assert result.summary["prior"]["covariance"][0][0] == pytest.approx(value.var() - 1)


def test_a_trend_survives_one_unit_far_more_precise_than_the_rest():
    x, se = np.linspace(0, 1, 30), np.append(1e-8, np.ones(29))
    data = units("normal", 3 * x, se)
    trend = fit_trend(data, np.ones(30), x[:, None], False)
    assert trend.placement(data, x[:, None]).shift[:, 0] == pytest.approx(3 * x, abs=1e-6)


@pytest.mark.parametrize("outlier", [1e3, 1e20])
def test_a_far_outlier_does_not_drag_the_trend(outlier):
    x = np.linspace(0, 1, 61)
    value = np.append(3 * x[:-1] + np.sin(np.arange(60)), outlier)
    data = units("normal", value, 0.5)
    trend = fit_trend(data, np.ones(61), x[:, None], False)
    assert trend.placement(data, x[:, None]).shift[:, 0] == pytest.approx(
        np.polyval(np.polyfit(x[:-1], value[:-1], 1), x)
    )


def test_a_value_beyond_the_precision_of_a_bounded_prior_is_refused():
    with pytest.raises(InputError, match="too large beside its standard error"):
        bayes("normal", {"value": [0, 1, 2, 1e20], "se": [1] * 4}, prior={"lower": 0})


def test_a_prior_that_follows_the_noise_nears_the_oracle():
    rng = np.random.default_rng(0)
    se = np.exp(rng.uniform(-1, 1, 2500))
    centre, sd = 2 * np.log(se), se**0.5
    value = rng.normal(rng.normal(centre, sd), se)
    result = bayes("normal", {"value": value, "se": se}, prior={"depends_on_noise": True})
    oracle = centre + sd**2 / (sd**2 + se**2) * (value - centre)
    assert np.sqrt(((result.estimates["bayes"] - oracle) ** 2).mean()) < 0.08
    truth = stats.norm.logpdf(value, centre, np.hypot(sd, se)).mean()
    assert result.summary["prior"]["mean_log_likelihood"] == pytest.approx(truth, abs=0.004)


def test_the_marketing_study_meets_its_reference(studies):
    prior = denoise(studies / "marketing.csv", methods="bayes", prior={"tau": 0.1}).summary["prior"]
    assert prior["mean_log_likelihood"] == pytest.approx(-1.699154, abs=2e-6)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(50))
def test_odd_data_give_finite_numbers_or_a_reason(seed):
    name, columns, extra, settings = odd_case(seed)
    try:
        result = bayes(name, columns, extra, **settings)
    except InputError as error:
        assert "converge" not in str(error)
        return
    estimates = result.estimates[result.estimates["note"] == ""]
    assert np.isfinite(estimates.select_dtypes("number").to_numpy(float)).all()
    if settings["prior"]["kind"] == "adaptive":
        assert not warned(result, "did not converge")
    else:
        assert (result.summary["prior"]["optimality_gap"] or 0) <= 1e-6
