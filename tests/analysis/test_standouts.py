"""Calls, the best few, the funnel, groups, and the distribution constraint within groups."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import linear_sum_assignment

from cbd_core import KnownPrior, denoise
from cbd_core.analysis.funnel import funnel
from cbd_core.analysis.groups import difference, groups_of
from cbd_core.analysis.league import pick_top
from cbd_core.cli import main
from cbd_core.report.charts.description import Dots
from cbd_core.report.charts.standouts import funnel_chart
from cbd_core.report.listing import listing
from cbd_core.stats import Binomial, Poisson
from cbd_core.stats.funnel import raw_limits
from cbd_core.stats.priors.calls import Doubts, most_doubt
from tests.analysis.checks.cases import FAMILIES, case, measurements, result_of

COLUMNS = {"columns": {"value": "value", "se": "se"}, "methods": ["bayes"]}
CONJUGATE = {"prior": {"kind": "conjugate"}}


@given(
    st.lists(st.sampled_from([0.0, 0.01, 0.04, 0.07, 0.15, 0.3]), min_size=1), st.floats(0.01, 0.4)
)
def test_calls_average_no_more_than_the_rate_and_include_every_sure_one(wrong, rate):
    wrong = np.array(wrong)
    made = wrong <= most_doubt(Doubts(wrong, wrong), np.ones(len(wrong)), rate)
    assert wrong[made].sum() <= rate * made.sum() + 1e-12 and made[wrong <= rate].all()


@given(st.lists(st.tuples(st.floats(0, 0.5), st.floats(0, 0.5)), min_size=1), st.floats(0.01, 0.4))
def test_calls_keep_the_rate_with_the_margin_allowed_for(pairs, rate):
    plain, inside = np.transpose(pairs)
    found = Doubts(plain, plain + inside)
    made = found.within(most_doubt(found, np.ones(len(plain)), rate))
    assert found.blurred[made].sum() <= rate * made.sum() + 1e-12


def test_a_unit_with_no_effect_counts_against_a_call_either_way():
    rng = np.random.default_rng(0)
    truth = rng.choice([-3.0, 0.0, 3.0], 20_000, p=[0.1, 0.8, 0.1])
    frame = pd.DataFrame({"value": rng.normal(truth), "se": 1.0})
    known = KnownPrior([-3, 0, 3], [0.1, 0.8, 0.1])
    display = {"reference": 0, "false_discovery_rate": 0.1}
    call = denoise(frame, known_prior=known, display=display, **COLUMNS).estimates.call
    for side, sign in (("above", 1), ("below", -1)):
        assert (np.sign(truth[call == side]) != sign).mean() == pytest.approx(0.09, abs=0.025)


def test_a_crowd_of_units_on_the_line_is_not_called_wherever_the_line_is():
    rng = np.random.default_rng(0)
    truth = 7.3 + rng.normal(0, 3, 1000) * (rng.random(1000) < 0.15)
    frame = pd.DataFrame({"value": rng.normal(truth + 0.03), "se": 1.0})
    display = {"reference": 7.3, "false_discovery_rate": 0.2}
    call = denoise(frame, display=display, **COLUMNS).estimates.call
    assert (call != "unclear").sum() > 50 and (truth[call != "unclear"] == 7.3).mean() < 0.2


def test_the_command_calls_each_row_and_leaves_bad_ones_blank(tmp_path):
    frame = pd.DataFrame(measurements(60)).assign(value=lambda f: 3 * f.value)
    frame.loc[:1, "se"] = [np.nan, 0.0]
    frame.to_csv(tmp_path / "a.csv", index=False)
    called = []
    for rate in ("0.01", "0.3"):
        options = f"--prior conjugate --reference 0 --fdr {rate} --out".split()
        main(["denoise", str(tmp_path / "a.csv"), *options, str(tmp_path / "b.csv")])
        out = pd.read_csv(tmp_path / "b.csv")
        assert pd.isna(out.call[0]) and out.call[1] == ("above" if out.value[1] > 0 else "below")
        assert (out.bayes[out.call == "above"] > 0).all() and set(out.call[1:]) <= {
            "above",
            "below",
            "unclear",
        }
        called.append((out.call != "unclear").sum())
    assert called[0] < called[1]


def test_the_best_few_deliver_their_posterior_mean():
    frame = pd.DataFrame(measurements(200))
    result = denoise(
        frame, known_prior=KnownPrior([0], tau=1), display={"top": 20}, **COLUMNS
    )._result
    best = frame.nlargest(20, "value")
    kept = 1 / (1 + best.se**2)
    mean, sd = (kept * best.value).mean(), np.sqrt((kept * best.se**2).sum()) / 20
    by_raw = pick_top(result, 0, "raw", True)
    assert by_raw.raw == pytest.approx(best.value.mean())
    assert by_raw.true == pytest.approx((mean, mean - 1.96 * sd, mean + 1.96 * sd), abs=0.2 * sd)
    assert pick_top(result, 0, "bayes", True).true.estimate > mean


def test_funnel_limits_for_normal_noise_are_the_textbook_ones():
    result = result_of(measurements(300), **CONJUGATE)
    found, (mean,), (sd,) = funnel(result.model, 0, 0.7, 0.95), result.latent.mean, result.latent.sd
    for limits, centre, width in (
        (found.by_noise, 0.7, 1 / found.grid),
        (found.by_both, mean, np.hypot(1 / found.grid, sd)),
    ):
        np.testing.assert_allclose(
            (limits - centre) / width, [[-1.96], [1.96]] * np.ones_like(width), atol=0.05
        )


@pytest.mark.parametrize("size", [40.0, 3000.0])
def test_funnel_limits_for_counts_interpolate_the_exact_ones(size):
    for data, exact in (
        (Poisson([0], size), stats.poisson(0.3 * size)),
        (Binomial([0], size), stats.binom(size, 0.3)),
    ):
        counts = np.arange(size + 1)
        wanted = np.interp([0.025, 0.975], exact.cdf(counts), counts + 0.5)
        found = raw_limits(data, np.array([0.3]), 0.95)[:, 0] * size
        np.testing.assert_allclose(found, wanted, atol=0.05 * exact.std())


@pytest.mark.parametrize("name", FAMILIES)
def test_the_outer_limits_hold_most_units_of_every_likelihood(name):
    result = case(name)
    found = funnel(result.model, 0, result.reference[0], 0.8)
    outside = found.outside(found.by_both, result.baseline.sample.data.raw()[:, 0]) > 0
    assert np.average(outside, weights=result.baseline.weights) == pytest.approx(0.2, abs=0.13)


def test_a_funnel_does_not_grow_with_the_units():
    result = result_of(measurements(20_000), **CONJUGATE)
    chart = funnel_chart(listing(result), funnel(result.model, 0, 0.0, 0.95))
    dots = [mark for mark in chart.rows[0].panels[0].marks if isinstance(mark, Dots)]
    assert sum(len(mark.x) for mark in dots) <= 720 and "of the 20,000" in chart.notes[-1]


@pytest.fixture(scope="module")
def grouped():
    rng, side = np.random.default_rng(0), np.repeat(["bell", "humps"], 600)
    truth = np.where(
        side == "bell",
        rng.normal(0, 1, 1200),
        rng.choice([-1.0, 3.0], 1200) + rng.normal(0, 0.4, 1200),
    )
    se = np.where(side == "bell", 1.5, 0.6)
    frame = pd.DataFrame({"value": rng.normal(truth, se), "se": se, "side": side})
    methods = ["bayes", "distribution", "conditional-distribution"]
    settings = {
        **COLUMNS,
        "methods": methods,
        "prior": {"group": "side"},
        "display": {"reference": 2},
    }
    return truth, side, denoise(frame, **settings)


def test_ranges_for_the_differences_between_groups_hold_the_true_ones(grouped):
    truth, side, found = grouped
    bell, humps = (group.whole[0] for group in groups_of(found._result))
    for name, feature in (
        ("mean", np.mean),
        ("sd", np.std),
        ("share_above", lambda v: np.mean(v > 2)),
    ):
        gap = difference(getattr(humps, name), getattr(bell, name))
        assert (
            0
            < gap.lower
            < feature(truth[side == "humps"]) - feature(truth[side == "bell"])
            < gap.upper
        )


def test_each_group_gets_its_own_shape_by_the_shortest_moves(grouped):
    truth, side, found = grouped
    for name in ("bell", "humps"):
        own, true = found.estimates[side == name], np.sort(truth[side == name])
        within, overall = (
            np.sqrt(np.mean((np.sort(own[column]) - true) ** 2))
            for column in ("conditional_distribution_constrained", "distribution_constrained")
        )
        assert within < 0.25 and (name == "humps" or within < 0.7 * overall)
        moved = own.conditional_distribution_constrained.to_numpy()
        costs = np.subtract.outer(own.bayes.to_numpy(), moved) ** 2
        assert np.trace(costs) == pytest.approx(costs[linear_sum_assignment(costs)].sum())


def test_without_groups_each_band_of_noise_gets_the_prior():
    rng, se = np.random.default_rng(0), np.repeat([0.3, 3.0], 500)
    frame = pd.DataFrame({"value": rng.normal(0, np.hypot(1, se)), "se": se})
    settings = {**COLUMNS, "methods": ["conditional-distribution"]}
    fitted = denoise(frame, known_prior=KnownPrior([0], tau=1), **settings)
    edges = stats.norm.ppf(np.linspace(0, 1, 501))
    slices = -500 * np.diff(stats.norm.pdf(edges))
    for _, band in fitted.estimates.groupby("se"):
        np.testing.assert_allclose(
            np.sort(band.conditional_distribution_constrained), slices, atol=0.01
        )
    new = denoise(frame.assign(value=frame.value + 1e-6), apply=fitted).estimates
    np.testing.assert_allclose(
        new.conditional_distribution_constrained,
        fitted.estimates.conditional_distribution_constrained,
        atol=1e-2,
    )
