import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cbd_core.analysis import analyse
from cbd_core.analysis.checks import bootstrap, resampling, smoothing
from cbd_core.analysis.checks.headlines import Outline
from cbd_core.data.tables import read_file
from cbd_core.settings import Settings
from cbd_core.stats.likelihoods.base import Effort
from cbd_core.stats.priors.components import Shape
from cbd_core.stats.priors.mixture import Mixture
from tests.analysis.checks.cases import case, measurements, result_of, two_groups


def said(result):
    found = smoothing.sensitivity(result)
    return found, " ".join(smoothing.sensitivity_sentences(result, found, 0))


@pytest.mark.parametrize("tau", [[0.1], []])
def test_marketing_groups_fit_hardly_better_than_one_bell_curve(studies, tau):
    settings = Settings().changed(prior={"tau": tau}, methods=["bayes"])
    result = analyse(read_file(studies / "marketing.csv", settings.reading), settings)
    found, text = said(result)
    assert "Two groups fit hardly better than one bell curve" in text
    assert found.loss(found.candidates[-1]) == pytest.approx(1.1, abs=0.15)
    low, high = found.share_range(result, 0)
    assert low == pytest.approx(0.14, abs=0.01) and high == pytest.approx(0.42, abs=0.03)
    assert f"share below 0 runs from {low:.0%} to {high:.0%}" in text


def test_real_groups_rule_out_the_bell_and_too_much_smoothing():
    _, text = said(result_of(measurements(truth=two_groups), prior={"tau": 2.0}))
    assert "One bell curve fits worse" in text and "several peaks" in text
    assert "Your prior fits worse" in text


@pytest.mark.parametrize("count, se", [(300, 0.2), (60, 1e-6)])
def test_precise_data_do_not_rule_out_a_true_bell(count, se):
    values = np.random.default_rng(0).normal(size=count)
    found, text = said(result_of({"value": values, "se": se}))
    bell = found.candidates[-1]
    assert found.loss(bell) > smoothing.LEAST_ALLOWANCE and "fits worse" not in text
    exact = stats.norm(values.mean(), values.std()).logpdf(values).sum()
    assert bell.log_likelihood == pytest.approx(exact)


@pytest.mark.parametrize("gap, peaks", [(0.0, 1), (1.8, 1), (3.0, 2), (50.0, 2)])
def test_equal_normals_part_beyond_two_standard_deviations(gap, peaks):
    prior = Mixture(np.array([[0.0], [gap]]), np.full(2, 0.5), Shape.unbounded(np.ones(1)))
    assert Outline.of(prior).peaks == peaks


def test_the_bootstrap_matches_the_delta_method():
    values = stats.norm.ppf((np.arange(500) + 0.5) / 500) * np.sqrt(2)
    result = result_of({"value": values, "se": 1.0}, prior={"kind": "conjugate"})
    found = bootstrap.bootstrap(result, refits=200)
    # The total variance, 2, has standard error 2 sqrt(2 / n), and the SD's is half of that.
    assert found.sd_range == pytest.approx(
        1 + 1.645 * np.sqrt(2 / 500) * np.array([-1, 1]), abs=0.03
    )
    lower, upper = found.band(lambda marginal: 100 * marginal.cdf([0.0]))[:, 0]
    assert upper - lower == pytest.approx(
        100 * 3.29 * np.sqrt(2 / 500) * stats.norm.pdf(0), rel=0.2
    )


def test_the_bootstrap_follows_the_seed_and_counts_frequencies():
    table = pd.DataFrame(measurements(40)).assign(times=5)

    def spreads(data, **settings):
        result = result_of(data, prior={"kind": "conjugate"}, **settings)
        return [own.sd for own in bootstrap.bootstrap(result, refits=3).outlines]

    counted = spreads(table, frequency="times")
    assert counted == spreads(pd.concat([table] * 5)[::-1])
    assert counted != spreads(table, frequency="times", seed=1)


def test_large_data_are_sampled_and_the_notes_say_so(monkeypatch):
    monkeypatch.setitem(bootstrap.MOST_UNITS, Effort.CLOSED_FORM, 40)
    found = bootstrap.bootstrap(case("groups"), refits=2)
    assert "sample of 40 of the 80 units" in bootstrap.bootstrap_notes(case("groups"), found)[-1]


def test_a_coordinate_keeps_its_own_smoothing():
    sample, prior = resampling.one_coordinate(case("two coordinates"), 1, 1000)
    assert prior.tau == (0.8,)
    assert set(sample.data.observed[:, 0]) == set(case("two coordinates").units.frame["second"])


def test_slow_work_stops_early_but_not_before_the_fewest_rounds(monkeypatch):
    clock, shares = iter(range(0, 10_000, 100)), []
    monkeypatch.setattr(resampling, "thread_time", lambda: next(clock))
    assert list(resampling.paced(50, 4, shares.append)) == [0, 1, 2, 3]
    assert shares == [0, 0.25, 0.5, 0.75]
