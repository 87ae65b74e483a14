import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cbd_core.analysis.cautions import model_cautions
from cbd_core.prior_kinds import PRIOR_KINDS
from cbd_core.stats.arrays import systematic_sample
from cbd_core.stats.diagnostics import diagnose, reliability
from cbd_core.stats.likelihoods.normal import Normal
from cbd_core.stats.likelihoods.poisson import Poisson
from cbd_core.stats.likelihoods.scale import LOG
from cbd_core.stats.likelihoods.table2x2 import Table2x2
from cbd_core.stats.priors.mixture import Mixture
from cbd_core.stats.priors.model import Sample
from tests.analysis.checks.cases import measurements, result_of, two_groups
from tests.stats.priors.oracle import known_model


def warned(result, phrase):
    return any(phrase in text for text in result.warnings)


def standard_model(values, se):
    sample = Sample(Normal(values, se), np.ones(len(se)))
    return known_model(sample, Mixture.normal(np.zeros(1), np.eye(1)))


def test_the_tests_are_calibrated_under_the_true_prior():
    found = []
    for seed in range(1, 301):
        # Each size gets its own replicates.
        data = measurements(150 + seed % 300, seed)
        found += diagnose(standard_model(data["value"], data["se"]))
    assert stats.kstest([own.fit_p for own in found], "uniform").pvalue > 0.01
    for name in ("level_score", "spread_score"):
        assert np.std([getattr(own, name) for own in found]) == pytest.approx(1, abs=0.12)
    assert sum(own.fits_poorly or own.depends_on_noise for own in found) <= 10


def test_percentiles_follow_the_exact_marginal():
    data = measurements(1000)
    exact = stats.norm.cdf(data["value"] / np.hypot(1, data["se"]))
    found = diagnose(standard_model(data["value"], data["se"]))[0].percentiles
    assert np.corrcoef(exact, found)[0, 1] > 0.94


def test_ties_in_counts_still_give_uniform_percentiles():
    counts = np.random.default_rng(1).poisson(0.3, (1200, 1))
    prior = Mixture.spikes(np.array([[0.3]]), np.ones(1), LOG)
    model = known_model(Sample(Poisson(counts), np.ones(1200)), prior)
    assert stats.kstest(diagnose(model)[0].percentiles, "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    "margins, log_odds",
    [
        ((3, 2, 4), 0.5),
        ((20, 25, 12), -1.0),
        ((60, 60, 60), 0.0),
        ((900, 5, 890), 2.0),
        ((400, 300, 200), 0.7),
        ((30, 30, 30), 9.0),
        ((30, 30, 30), -9.0),
    ],
)
def test_quick_table_draws_match_scipy(margins, log_odds):
    treated, control, successes = margins
    data = Table2x2(
        np.full(20_000, min(treated, successes)), treated, max(successes - treated, 0), control
    )
    drawn = data.draw_quickly(np.full((20_000, 1), log_odds), np.random.default_rng(0))
    exact = stats.nchypergeom_fisher(treated + control, treated, successes, np.exp(log_odds))
    outcomes = np.arange(exact.support()[0], exact.support()[1] + 1)
    seen = np.searchsorted(np.sort(drawn[:, 0]), outcomes, "right") / len(drawn)
    assert abs(seen - np.cumsum(exact.pmf(outcomes))).max() < 0.015


def test_one_curve_through_two_groups_is_a_poor_fit_and_the_remedy_works():
    data = measurements(400, truth=two_groups)
    assert warned(result_of(data, prior={"kind": "conjugate"}), "choose the adaptive prior")
    assert result_of(data).warnings == []


@pytest.mark.parametrize(
    "truth, pattern",
    [
        (lambda se, rng: rng.normal(3 * se), "are higher"),
        (lambda se, rng: rng.normal(-3 * se), "are lower"),
        (lambda se, rng: rng.normal(0, 3 * se**2), "are more spread out"),
    ],
)
def test_a_link_with_the_noise_is_named_and_the_remedy_works(truth, pattern):
    data = measurements(600, truth=truth)
    assert warned(result_of(data), f"noisier units {pattern}")
    assert not warned(result_of(data, prior={"depends_on_noise": True}), "noise level")


def test_the_coordinate_at_fault_is_named():
    data = measurements(400)
    data["linked"] = measurements(400, 1)["value"] * 0.8 + 4 * data["se"]
    columns = {"value": ["value", "linked"], "se": ["se", "se"]}
    result = result_of(data, columns=columns, prior={"kind": "conjugate"})
    assert warned(result, "'linked': Values depend")


@pytest.mark.parametrize("se, weak", [(1.0, False), (2.5, True)])
def test_reliability_is_the_textbook_ratio(se, weak):
    values = stats.norm.ppf((np.arange(2000) + 0.5) / 2000) * np.hypot(1, se)
    model = standard_model(values, np.full(2000, se))
    assert reliability(model)[0] == pytest.approx(1 / (1 + se**2), rel=0.002)
    assert (
        any(
            "magnify noise" in text
            for text in model_cautions(model, PRIOR_KINDS["smooth"], ["x"], True)
        )
        == weak
    )


def test_row_order_and_frequencies_change_nothing():
    table = pd.DataFrame(measurements(500)).assign(times=np.arange(500) % 4 + 1)
    table["side"] = np.where(table.index % 3, "b", "a")
    spelled_out = table.loc[table.index.repeat(table["times"])].sample(frac=1, random_state=0)
    prior = {"kind": "conjugate", "group": "side"}
    first = diagnose(result_of(table, frequency="times", prior=prior).model)[0]
    second = diagnose(result_of(spelled_out, prior=prior).model)[0]
    np.testing.assert_array_equal(first.percentiles, second.percentiles)


def test_a_systematic_sample_follows_the_weights():
    assert systematic_sample(np.array([1.0, 3.0, 1.0]), 100).tolist() == [0, 1, 1, 1, 2]
    assert np.bincount(systematic_sample(np.array([1e6, 3e6]), 100)).tolist() == [25, 75]


def test_counts_too_large_to_draw_are_not_checked():
    prior = Mixture.spikes(np.array([[1e20]]), np.ones(1), LOG)
    data = Poisson(np.full(20, 1e14))
    assert diagnose(known_model(Sample(data, np.ones(20)), prior)) == []


def test_overstated_errors_are_a_poor_fit_as_well_as_no_variation():
    values = np.random.default_rng(0).normal(0, 0.3, 400)
    result = result_of({"value": values, "se": np.ones(400)})
    assert warned(result, "no detectable variation")
    assert warned(result, "fits poorly")
    assert not warned(result, "magnify noise")
