"""Estimated standard errors, overdispersion and suppressed counts, from a table to the result."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cbd_core import InputError, Settings, denoise
from cbd_core.data.tables.ranges import count_range
from cbd_core.options import apply_options, parse_options
from cbd_core.prior_kinds import PRIOR_KINDS
from cbd_core.report.methods import methods_paragraph
from cbd_core.stats import Normal, StudentT
from tests.data.units.helpers import units_of, warned

INPUTS = Path(__file__).parents[2] / "inputs"  # all simulated
SIZED = {"value": "mean", "sd": "sd", "size": "n"}
ABSENT = {"value": "absent", "trials": "enrolled"}


def newest(table, **settings):
    return units_of(table, version=2, **settings)


def bayes(name, **settings):
    return denoise(INPUTS / f"{name}.csv", methods=["bayes"], **settings)


def coverage(result):
    rows = result.estimates
    return rows["true_value"].between(rows["interval_lower"], rows["interval_upper"]).mean()


def observations(groups=40, each=3):
    """Rows whose variance differs from group to group, and each group's summary."""
    rng, group = np.random.default_rng(0), np.repeat(np.arange(groups), each)
    mean, sd = rng.normal(0, 2, groups)[group], rng.lognormal(0, 0.8, groups)[group]
    rows = pd.DataFrame({"group": group, "y": rng.normal(mean, sd)})
    return rows, rows.groupby("group")["y"].agg(mean="mean", sd="std", se="sem", n="size")


def test_pure_noise_from_three_replicates_shows_no_variation():
    result = bayes("three_replicates", columns=SIZED)
    assert result.estimates["bayes"].std() < 0.1 and coverage(result) > 0.97
    assert "limma" in methods_paragraph(result._result)


def test_rows_sample_sizes_and_degrees_of_freedom_give_one_likelihood():
    rows, summary = observations()
    expected = StudentT.moderated(summary["mean"], summary["se"], 2).as_rows()
    grouping = {"by": "group", "pooled": False}
    for units in (
        newest(summary, columns=SIZED),
        newest(rows, columns={"value": "y"}, grouping=grouping),
        units_of(summary, columns={"value": "mean", "se": "se", "df": 2}),
    ):
        assert units.data.as_rows() == pytest.approx(expected)
        assert "Student's t" in units.noise_model


def test_the_first_version_and_a_stated_sd_keep_known_noise():
    _, summary = observations()
    for units in (units_of(summary, columns=SIZED), newest(summary, columns=SIZED | {"sd": 2})):
        assert isinstance(units.data, Normal) and not units.noise_account


def test_a_shared_estimate_keeps_its_degrees_of_freedom():
    rows, summary = observations(groups=6)
    pooled = newest(rows, columns={"value": "y"}, grouping={"by": "group"}).data
    assert pooled.df == pytest.approx(12)
    assert pooled.se == pytest.approx(np.mean(summary["se"] ** 2) ** 0.5)
    stated = newest(summary, columns={"value": "mean", "se": 0.5, "df": 7}).data
    assert stated.as_rows()[0, 1:].tolist() == [0.5, 7]
    grouping = {"by": "group", "pooled": True}
    many = newest(observations(groups=60)[0], columns={"value": "y"}, grouping=grouping)
    assert isinstance(many.data, Normal)


def test_an_interval_with_degrees_of_freedom_is_a_t_interval():
    value = np.arange(5.0)
    low, high = stats.t.interval(0.95, 4, value, 0.5)
    columns = {"value": "v", "ci_lower": "low", "ci_upper": "high", "df": 4}
    units = newest({"v": value, "low": low, "high": high}, columns=columns)
    assert units.data.se == pytest.approx(0.5) and units.data.df == pytest.approx(4)


def test_groups_with_no_error_of_their_own_borrow_one():
    rows = pd.concat([observations()[0], pd.DataFrame({"group": [90, 91, 91], "y": 1.0})])
    units = newest(rows, columns={"value": "y"}, grouping={"by": "group", "pooled": False})
    assert len(units.used) == 42 and warned(units, "2 units", "from the other units")
    assert units.data.se[-2] == pytest.approx(units.data.se[-1] * 2**0.5)


def test_several_coordinates_get_normal_noise_with_the_variance_of_t():
    summary = observations()[1].assign(other=lambda frame: -frame["mean"])
    one = newest(summary, columns=SIZED).data
    two = newest(summary, columns=SIZED | {"value": ["mean", "other"], "correlation": 0.3}).data
    assert two.correlated and two.se[:, [1]] == pytest.approx(stats.t.std(one.df, scale=one.se))


def test_unusable_degrees_of_freedom_are_named():
    summary = observations()[1].assign(df=[0, *[2] * 39])
    units = newest(summary, columns={"value": "mean", "se": "se", "df": "df"})
    assert units.notes[0] == "Column 'df' is zero or negative"


def test_overdispersed_rows_set_their_own_noise():
    rows = pd.read_csv(INPUTS / "overdispersed_rows.csv")
    settings = {"likelihood": "poisson", "grouping": {"by": "ward"}}
    wards = rows.groupby("ward")["visits"]
    units = newest(rows, **settings)
    assert units.data.dispersion == pytest.approx((wards.var() / wards.mean()).mean(), rel=1e-5)
    assert warned(units, "overdispersion")
    assert bayes("overdispersed_rows", **settings).estimates["bayes"].std() < 0.5
    assert units_of(rows, **settings).data.dispersion is None
    assert newest(rows, noise={"dispersion": 1}, **settings).data.dispersion is None


def test_a_stated_dispersion_divides_counts_and_exposure():
    rng = np.random.default_rng(0)
    exposure = rng.integers(5, 50, 40)
    frame = pd.DataFrame({"y": rng.poisson(exposure * rng.gamma(3, 1, 40)), "t": exposure})
    settings = {"columns": {"value": "y", "exposure": "t"}, "prior": {"kind": "conjugate"}}
    plain = denoise(frame, methods=["bayes"], **settings).estimates
    stated = denoise(3 * frame, methods=["bayes"], noise={"dispersion": 3}, **settings).estimates
    for column in ("bayes", "posterior_sd"):
        assert stated[column].to_numpy() == pytest.approx(plain[column], rel=1e-5)


@pytest.mark.parametrize(
    ("ends", "cells"),
    [
        ((0, 4), ["<5", "< 5", "＜5", "Fewer than 5", "<=4", "≤4", "4 or less"]),
        ((1, 9), ["1-9", "1–9", "1 to 9", " 1 - 9 "]),
        ((1000, np.inf), [">999", "1,000+", "≥1000", "1.000 or more"]),
        (None, ["<0", "9-1", "<0.5", "<5%", "-5", "5", "2020-01-05", "*"]),
    ],
)
def test_ways_to_write_a_range(ends, cells):
    assert [count_range(cell) for cell in cells] == [ends] * len(cells)


def test_suppressed_counts_inform_the_fit():
    result = bayes("suppressed_counts")
    assert result.summary["n_used"] == 60 and coverage(result) > 0.88
    assert result.summary["prior"]["mean"][0] == pytest.approx(0.108, abs=0.005)
    assert result.estimates["raw"][0] == 2 / 44
    assert "known only as a range" in methods_paragraph(result._result)
    assert len(units_of(pd.read_csv(INPUTS / "suppressed_counts.csv"), columns=ABSENT).used) == 37


@pytest.mark.parametrize("kind", PRIOR_KINDS)
def test_every_prior_answers_or_explains(kind):
    if PRIOR_KINDS[kind].by_f_rule:
        with pytest.raises(InputError, match="no ranges"):
            bayes("suppressed_counts", prior={"kind": kind})
    else:
        found = bayes("suppressed_counts", prior={"kind": kind}).estimates["bayes"]
        assert found.mean() == pytest.approx(0.108, abs=0.01)


def test_a_table_that_prints_zeros_does_not_hide_them():
    units = newest({"cases": ["0", "<5", "7", "12"]}, likelihood="poisson")
    assert units.data.as_rows()[1].tolist() == [1, 1, 4] and warned(units, "'<5' as 1 to 4")


@pytest.mark.parametrize("mark", ["*", "..", "[c]", "Suppressed"])
def test_a_mostly_hidden_column_is_found_and_its_mark_can_be_explained(mark):
    table = {"deaths": ["12", *[mark] * 6, "15", "31"], "population": np.arange(9) * 70 + 500}
    options = parse_options(["table.csv", "--suppressed", mark, "1-9"])
    units = units_of(table, **apply_options(Settings(), options).document())
    assert units.data.up_to[:, 0].tolist() == [12, *[9] * 6, 15, 31]
    assert mark == ".." or warned(newest(table), "--suppressed")


def test_age_bands_are_not_taken_for_counts():
    table = {"age": ["0", "1-4", "5-9", "10-14", "15+"], "cases": [3, 9, 4, 7, 12]}
    assert newest(table).settings.columns == {"value": ("cases",)}


def test_grouping_adds_up_both_ends():
    table = {"area": list("aabbcc"), "cases": ["<5", "7", "6", "9", "<5", "<5"]}
    data = newest(table, likelihood="poisson", grouping={"by": "area"}).data
    assert data.as_rows().tolist() == [[7, 2, 11], [15, 2, 15], [0, 2, 8]]


@pytest.mark.parametrize(
    ("columns", "noise", "message"),
    [
        ({"value": "y", "se": 1}, {"dispersion": 2}, "Poisson and binomial"),
        ({"value": "y", "exposure": 1}, {"dispersion": 0.5}, "noise.dispersion"),
        ({"value": "y", "exposure": 1}, {"marks": {"*": "few"}}, "Write it as 1-9"),
    ],
)
def test_settings_that_cannot_apply_are_refused(columns, noise, message):
    with pytest.raises(InputError, match=message):
        newest({"y": [3, 9, 4, 7]}, columns=columns, noise=noise)


@pytest.mark.parametrize("unevenness", [0.0, 0.6])
def test_groups_share_a_standard_deviation_unless_theirs_plainly_differ(unevenness):
    rng = np.random.default_rng(0)
    y = rng.normal(0, np.exp(unevenness * rng.normal(size=(80, 1))), (80, 6))
    rows = pd.DataFrame({"group": np.repeat(np.arange(80), 6), "y": y.ravel()})
    chosen = {"columns": {"value": "y"}, "grouping": {"by": "group"}}
    own, pooled = y.var(axis=1, ddof=1), y.var(axis=1, ddof=1).mean()
    assert (stats.bartlett(*y).pvalue < 0.001) == bool(unevenness)
    expected = np.sqrt((own if unevenness else pooled) / 6)
    np.testing.assert_allclose(newest(rows, **chosen).frame.y_se, expected)
    first_release = denoise(rows, chosen, methods="bayes").estimates
    np.testing.assert_allclose(first_release.y_se, np.sqrt(pooled / 6))
