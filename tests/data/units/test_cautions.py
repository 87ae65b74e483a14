from dataclasses import replace

import numpy as np
import pytest

from cbd_core.data.units import make_units
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from tests.data.units.helpers import table_of, units_of, warned

RNG = np.random.default_rng(0)
VALUES = RNG.normal(0, 0.5, 40)
TRIALS = RNG.integers(20, 60, 40)
SHARES = RNG.binomial(TRIALS, 0.4) / TRIALS


def test_few_units():
    with pytest.raises(InputError, match="at least 3 usable units; this table has 2"):
        units_of({"estimate": VALUES[:2], "se": 0.5})
    assert warned(units_of({"estimate": VALUES[:29], "se": 0.5}), "only 29")
    assert units_of({"estimate": VALUES[:30], "se": 0.5}).warnings == ()


@pytest.mark.parametrize(
    ("table", "columns", "advice"),
    [
        ({"x": VALUES + 9, "se": 0.5}, {"value": "x", "exposure": 1}, "would fit x with se"),
        ({"x": VALUES + 9}, {"value": "x", "exposure": 1}, "'x' looks wrong.*normal"),
        ({"x": SHARES, "m": TRIALS}, {"value": "x", "trials": "m"}, "proportions"),
        ({"x": SHARES * 100, "m": TRIALS}, {"proportion": "x", "trials": "m"}, "percentages"),
        ({"x": TRIALS, "m": 3}, {"value": "x", "trials": "m"}, "Poisson"),
        ({"x": "word", "se": abs(VALUES)}, {"value": "x", "se": "se"}, "does not hold numbers"),
        ({"x": VALUES}, {"value": "x", "se": -1}, "-1 given as 'se' is negative"),
    ],
)
def test_no_usable_rows_says_what_would_fit(table, columns, advice):
    with pytest.raises(InputError, match=advice):
        units_of(table, columns=columns)


def test_most_rows_unusable_is_a_warning_while_some_remain():
    units = units_of({"x": np.arange(40) / 4}, likelihood="poisson", columns={"value": "x"})
    assert warned(units, "Most rows", "'x'", "normal likelihood")


def test_the_tables_warnings_and_totals_row_are_passed_on():
    table = table_of({"estimate": VALUES, "se": 0.5})
    table = replace(table, warnings=("A doubt.",), totals_rows=(40,))
    units = make_units(table, Settings())
    assert "A doubt." in units.warnings and warned(units, "Row 40", "total")
    assert not warned(make_units(table, Settings(left_out=(40,))), "total")


def test_lopsided_intervals():
    ends = {"estimate": VALUES, "lower": VALUES - 0.6, "upper": VALUES + 0.6}
    ratios = {name: np.exp(end).round(2) for name, end in ends.items()}
    given = {"value": "estimate", "ci_lower": "lower", "ci_upper": "upper"}
    assert warned(units_of(ratios, columns=given), "--ratio")
    assert "ratio" in units_of(ratios).settings.columns
    assert warned(units_of(ends | {"upper": VALUES + 2}), "lopsided", "symmetric")
    narrow = {"estimate": VALUES, "lower": VALUES - 0.13, "upper": VALUES + 0.13}
    assert units_of({name: end.round(1) for name, end in narrow.items()}).warnings == ()


def test_proportions_are_checked_against_their_sample_sizes():
    for places in (2, 3, 12):
        assert units_of({"proportion": SHARES.round(places), "n": TRIALS}).warnings == ()
    assert warned(units_of({"proportion": SHARES.round(4), "n": TRIALS + 7}), "no whole number")
    assert warned(units_of({"proportion": SHARES.round(2), "n": 10**6}), "rounded more coarsely")


def test_a_percentage_with_a_plain_standard_error():
    table = {"estimate": [f"{share:.1%}" for share in SHARES], "se": 0.05}
    assert warned(units_of(table), "same scale")
