import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cbd_core.data.tables import read_table
from cbd_core.data.tables.spelling import is_number
from cbd_core.errors import InputError
from cbd_core.settings import Reading


def column(cells, delimiter="\t", decimal=None):
    lines = [f"unit{delimiter}x", *(f'u{i}{delimiter}"{cell}"' for i, cell in enumerate(cells))]
    return read_table("\n".join(lines).encode(), reading=Reading(decimal=decimal))


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1\u202f234\u00a0567", 1234567),
        ("1'234.5", 1234.5),
        ("12,34,567", 1234567),
        ("1.234.567", 1234567),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        ("−2.5", -2.5),
        ("– 2,5", -2.5),
        ("+.5", 0.5),
        ("2.75-", -2.75),
        ("１２．５", 12.5),
        ("1,5E−3", 0.0015),
        ("12%", 12),
        ("12,5 %", 12.5),
        ("-$3.50", -3.5),
        ("$-3.50", -3.5),
        ("3,50 €", 3.5),
        ("CHF 7", 7),
        ("(1,234.50)", -1234.5),
        ("-Inf", -math.inf),
        ("∞", math.inf),
    ],
)
def test_spellings(cell, value):
    assert is_number(cell)
    assert column(["7", cell, "8"]).numbers("x").tolist() == [7, value, 8]


@pytest.mark.parametrize(
    "cell",
    [
        "<5",
        "1.2k",
        "3-5",
        "65-",
        "1.5 (0.2)",
        "1.2.3",
        "12 34",
        "0x10",
        "1_000",
        "10²",
        "#DIV/0!",
        "--5",
        "%",
    ],
)
def test_near_numbers_are_unreadable(cell):
    table = column(["7", cell, "8"])
    assert not is_number(cell)
    np.testing.assert_array_equal(table.numbers("x"), [7, np.nan, 8])
    assert table.unreadable("x").tolist() == [False, True, False]


@pytest.mark.parametrize("first", ["1.5", "1,5", "$1.5"])
@pytest.mark.parametrize("cell", ["", " ", "NA", "n/a", "NaN", "NULL", ".", "-", "—", "#N/A"])
def test_missing_is_not_unreadable(first, cell):
    table = column([first, cell, "8"])
    np.testing.assert_array_equal(table.numbers("x"), [1.5, np.nan, 8])
    assert not table.unreadable("x").any()


@given(st.lists(st.floats(allow_nan=False), min_size=1, max_size=8), st.sampled_from(".,"))
def test_floats_are_correctly_rounded(values, mark):
    cells = [repr(value).replace(".", mark) for value in [0.5, *values]]
    assert column(cells).numbers("x").tolist() == [0.5, *values]


@pytest.mark.parametrize(("cell", "delimiter"), [("1,234", "\t"), ("1.234", ";")])
def test_an_ambiguous_column_asks(cell, delimiter):
    table = column(["", cell, cell], delimiter)
    assert table.is_numeric("x")
    assert not table.unreadable("x").any()
    with pytest.raises(InputError, match=rf"Row 2 .*'{cell}'.*--decimal"):
        table.numbers("x")
    for mark in ".,":
        expected = 1.234 if mark in cell else 1234
        assert column([cell], delimiter, mark).numbers("x").tolist() == [expected]


@pytest.mark.parametrize(
    ("cells", "delimiter", "value"),
    [
        (["1.234"], ",", 1.234),
        (["1.234"], "\t", 1.234),
        (["1,234"], ",", 1234),
        (["1,234"], ";", 1.234),
        (["1,234", "987"], "\t", 1234),
        (["1.234", "987"], ";", 1234),
    ],
)
def test_the_usual_reading_comes_with_a_warning(cells, delimiter, value):
    table = column(cells, delimiter)
    assert table.numbers("x")[0] == value
    assert "--decimal" in table.warnings[0]


def test_another_column_settles_the_mark():
    table = read_table(b"n;se\n1.234;0,5\n2.500;0,25\n")
    assert table.numbers("n").tolist() == [1234, 2500]
    assert (table.detected.decimal, table.warnings) == (",", ())


def test_columns_that_disagree_settle_nothing():
    table = read_table(b"section;n;se\n1.1;1.234;0,5\n1.2;2.500;0,25\n")
    assert table.numbers("se").tolist() == [0.5, 0.25]
    with pytest.raises(InputError, match="--decimal"):
        table.numbers("n")


def test_one_far_off_cell_settles_the_mark():
    cells = ["1,234"] * 1001
    cells[502] = "0,5"
    table = column(cells)
    assert (table.numbers("x")[0], table.warnings) == (1.234, ())


def test_with_both_marks_the_rarer_is_unreadable():
    table = column(["1.5", "2.5", "3.5", "2,5", "1,234"])
    np.testing.assert_array_equal(table.numbers("x"), [1.5, 2.5, 3.5, np.nan, np.nan])
    assert table.unreadable("x").sum() == 2


def test_brackets_are_losses_only_among_gains():
    assert "brackets" in column(["1.5", "(0.5)"]).warnings[0]
    assert column(["(0.1)", "(0.5)"]).unreadable("x").all()
    assert column(["-1.5", "2", "(0.5)"]).unreadable("x").tolist() == [False, False, True]


def test_percent_signs():
    table = column(["12%", "0%", "NA"])
    assert table.is_percent("x") and not table.warnings
    assert not column(["12", "3"]).is_percent("x")
    assert "percent" in column(["12%", "0.3"]).warnings[0]


def test_a_code_for_missing_is_pointed_out():
    assert "-999" in column(["1.5", "-999", "2"]).warnings[0]
    assert not column(["-950", "-999", "2"]).warnings


def test_truth_values_count_as_in_typed_formats():
    np.testing.assert_array_equal(column(["TRUE", "false", "NA"]).numbers("x"), [1, 0, np.nan])
