"""Each layout's estimates and errors, against R's `metafor::escalc` or from known errors."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from cbd_core import InputError, Settings, denoise
from cbd_core.data.tables import as_table
from cbd_core.data.units import guess_with_doubts, make_units
from cbd_core.data.units.fit_scales import CORRELATIONS, RATIOS
from cbd_core.options import apply_options, parse_options
from cbd_core.report.documents.report import html_report
from cbd_core.report.documents.slides import slide_deck
from cbd_core.report.explanation import explain
from cbd_core.report.findings import comparison_table
from cbd_core.report.listing import listing
from tests.data.units.helpers import warned
from tests.data.units.published import published

RATIO, EFFECT = [1.5, 0.62, 2.4], [1.5, -0.62, 2.4]
LOGS, SE = np.log(RATIO), np.array([0.16, 0.4, 0.5])
P = 2 * stats.norm.sf(abs(LOGS / SE))
# Flags, the columns a, b, c, ..., the estimates and their standard errors.
CASES = [
    (
        "--r a --size b",
        [[0.3, -0.55, 0.92], [20, 104, 9]],
        [0.309519604, -0.618381314, 1.58902692],
        [0.242535625, 0.099503719, 0.40824829],
    ),
    (
        "--arm-means a b c d e f",
        [[10.2, 7.5, 3], [2, 3.1, 0.4], [12, 40, 7], [9, 8.25, 2.1], [2.5, 2.2, 0.9], [15, 33, 21]],
        [1.2, -0.75, 0.9],
        [0.866025404, 0.622026259, 0.24784788],
    ),
    (
        "--arm-events a b c d",
        [[12, 0, 40], [310.5, 88, 1200], [20, 3, 31], [290, 95.5, 1310]],
        [-0.579128602, -1.86412072, 0.34259783],
        [0.365148372, 1.51185789, 0.239286574],
    ),
    (
        "--ratio a --ci-lower b --ci-upper c",
        [RATIO, *np.exp(stats.norm.interval(0.95, LOGS, SE))],
        LOGS,
        SE,
    ),
    ("--ratio a --log-se b", [RATIO, SE], LOGS, SE),
    ("--ratio a --statistic b", [RATIO, LOGS / SE], LOGS, SE),
    ("--ratio a --p-value b", [RATIO, P], LOGS, SE),
    ("--value a --statistic b", [EFFECT, EFFECT / SE], EFFECT, SE),
    ("--value a --p-value b", [LOGS, P], LOGS, SE),
    (
        "--value a --margin b --ci-level 90",
        [EFFECT, stats.norm.interval(0.9, 0, SE)[1]],
        EFFECT,
        SE,
    ),
    ("--z-score a", [EFFECT], EFFECT, [1, 1, 1]),
]


def units_with(flags, table):
    chosen = apply_options(Settings(), parse_options(["file", *flags.split()]))
    return make_units(as_table(pd.DataFrame(table)), chosen)


@pytest.mark.parametrize(("flags", "columns", "values", "errors"), CASES)
def test_estimates_and_errors(flags, columns, values, errors):
    data = units_with(f"{flags} --known-errors", dict(zip("abcdef", columns, strict=False))).data
    assert data.raw()[:, 0] == pytest.approx(values, rel=1e-7)
    assert data.se[:, 0] == pytest.approx(errors, rel=1e-7)


def test_a_p_value_of_0_or_1_is_no_standard_error():
    units = units_with("--value a --p-value b", {"a": [3.0, 0.01, *EFFECT], "b": [0, 1, *P]})
    assert units.used.tolist() == [2, 3, 4] and not len(units.exact_rows)
    assert warned(units, "rounded to 0 or 1", "biases")


@pytest.mark.parametrize(
    ("name", "scale", "line"), [("hazard_ratios", RATIOS, 1), ("correlations", CORRELATIONS, 0)]
)
def test_the_fit_is_on_one_scale_and_is_shown_on_the_other(name, scale, line):
    frame, roles = published(name)
    found = denoise(frame, columns=roles)
    data = found._result.units.data
    plain = denoise(
        pd.DataFrame({"value": data.value[:, 0], "se": data.se[:, 0]}), display={"reference": 0}
    )
    for column in ("raw", "bayes", "general_constrained", "interval_lower"):
        assert found.estimates[column].to_numpy() == pytest.approx(
            scale.shown(plain.estimates[column])
        )
    for column in ("posterior_sd", "chance_above_reference"):
        assert found.estimates[column].to_numpy() == pytest.approx(plain.estimates[column])
    assert (found.summary["reference"], found.summary["scale"]) == ([line], scale.name)
    assert f"on the {scale.name} scale" in comparison_table(found._result).columns[2]
    assert f"above no effect ({line}) is" in explain(listing(found._result), 0)[0]
    assert "every constraint" in html_report(found._result, "file", "").decode()
    assert slide_deck(found._result, "file", "")
    axis = found.figure().layout.xaxis
    ticks = [float(text.replace("−", "-")) for text in axis.ticktext]
    assert len(ticks) > 2 and scale.shown(np.array(axis.tickvals)) == pytest.approx(ticks)
    with pytest.raises(InputError, match="not possible"):
        denoise(frame, columns=roles, display={"reference": -2})


def customers():
    rng, rows = np.random.default_rng(0), 1200
    frame = pd.DataFrame(
        {"shop": rng.integers(12, size=rows), "variant": rng.choice(["control", "new"], rows)}
    )
    return frame.assign(revenue=rng.gamma(2, 20, rows) * (rng.random(rows) < 0.4))


def test_arms_are_compared_on_an_amount_as_welch_does():
    frame, arms = customers(), "--group-by shop --arm variant new control --known-errors"
    by_arm = frame.groupby(["shop", "variant"]).revenue
    rows = by_arm.agg(mean="mean", sd="std", n="size", se="sem").reset_index()
    new, old = (rows[rows.variant == arm] for arm in ("new", "control"))
    welch = stats.ttest_ind_from_stats(
        *(a[k].to_numpy() for a in (new, old) for k in ("mean", "sd", "n")), equal_var=False
    )
    for data in (
        units_with(f"{arms} --value revenue", frame).data,
        units_with(f"{arms} --value mean --sd sd --size n", rows).data,
        units_with(f"{arms} --value mean --se se", rows).data,
    ):
        assert (data.value / data.se)[:, 0] == pytest.approx(welch.statistic)
    with pytest.raises(InputError, match="needs 'sd' and 'size'"):
        units_with(f"{arms} --value mean --sd sd", rows)


def test_one_row_per_arm_is_read_as_one_comparison_each():
    by_arm = customers().groupby(["shop", "variant"]).revenue
    rows = by_arm.agg(visitors="size", conversions=np.count_nonzero).reset_index()
    table = as_table(rows.rename(columns={"shop": "experiment_id"}))
    usual, doubts = guess_with_doubts(table, Settings())
    assert (usual.likelihood, usual.grouping.arm.control, doubts) == ("table2x2", "control", [])
    treated = make_units(table, usual).frame.treated_successes
    assert treated.tolist() == rows.conversions[1::2].tolist()


def test_rates_of_grouped_rows_can_be_per_100000():
    frame = customers().assign(cases=lambda f: (f.revenue > 50) * 2, people=900)
    flags = "--likelihood poisson --group-by shop --value cases --exposure people --per 100000"
    sums = frame.groupby("shop")[["cases", "people"]].sum()
    assert units_with(flags, frame).data.raw()[:, 0] == pytest.approx(
        1e5 * sums.cases / sums.people
    )
