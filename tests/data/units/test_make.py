import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cbd_core.data.tables import as_table
from cbd_core.data.units import make_units
from cbd_core.data.units.measurements import MEASUREMENTS
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from tests.data.units.helpers import units_of, warned

CELLS = "treated_successes treated_failures control_successes control_failures"
GOOD = {
    "value se": (1.5, 0.5),
    "value exposure": (3, 2.5),
    "value trials": (3, 10),
    "value ci_lower ci_upper": (1.5, 1, 2),
    CELLS: (3, 4, 5, 6),
}


def with_row(roles, row):
    """Twenty good rows, with this one third."""
    rows = [GOOD[roles]] * 2 + [row] + [GOOD[roles]] * 18
    table = pd.DataFrame(rows, columns=roles.split(), dtype=object)
    return units_of(table.assign(name="a"), columns={role: role for role in roles.split()})


@pytest.mark.parametrize(
    ("roles", "row", "note"),
    [
        ("value se", (None, -1), "'value' is missing"),
        ("value se", ("oops", 1), "'value' cannot be read"),
        ("value se", (1, None), "'se' is missing"),
        ("value se", (1, -1), "'se' is negative"),
        ("value se", (1, np.inf), "'se' is infinite"),
        ("value se", (None, 0), "'value' is missing"),
        ("value ci_lower ci_upper", (5, 1, 2), "'value' lies outside"),
        ("value exposure", (0, 0), "'exposure' is zero"),
        ("value exposure", (-1, 1), "'value' is negative"),
        ("value exposure", (1.5, 1), "'value' is not a whole number"),
        ("value exposure", (1, 1e-300), "too extreme"),
        ("value trials", (0, 0), "'trials' is zero"),
        ("value trials", (11, 10), "'value' is above"),
        (CELLS, (0, 0, 5, 6), "empty arm"),
        (CELLS, (0, 4, 0, 6), "no successes"),
        (CELLS, (3, 0, 5, 0), "no failures"),
    ],
)
def test_a_bad_row_is_set_aside_and_the_others_are_unaffected(roles, row, note):
    units = with_row(roles, row)
    assert note in units.notes[2]
    assert units.used.tolist() == [0, 1, *range(3, 21)]
    assert (units.notes[units.used] == "").all()
    assert units.exact_rows.size == 0
    assert np.array_equal(units.data.as_rows(), with_row(roles, GOOD[roles]).data.as_rows()[1:])
    assert warned(units, "1 of 21 rows", note)


def test_a_single_zero_cell_is_fine():
    assert len(with_row(CELLS, (0, 4, 5, 6)).used) == 21


def test_a_standard_error_of_zero_keeps_the_raw_value():
    units = with_row("value se", (7.25, 0))
    assert units.exact_rows.tolist() == [2] and units.exact_values.tolist() == [[7.25]]
    assert 2 not in units.used
    assert "code for missing" in units.notes[2]


def test_a_row_is_exact_only_if_every_coordinate_is():
    table = {"x": np.arange(5) / 2, "y": np.arange(5) / 4}
    units = units_of(table | {"x_se": [1, 0, 1, 1, 1], "y_se": [1, 0, 0, 1, 1]})
    assert units.names == ("x", "y")
    assert units.exact_rows.tolist() == [1] and units.exact_values.tolist() == [[0.5, 0.25]]
    assert units.used.tolist() == [0, 3, 4]
    assert "'y_se'" in units.notes[2] and "only some" in units.notes[2]


def test_frequencies_are_weights_and_rows_can_be_left_out():
    table = {"k": [0, 1, 2, 3, 4, 5], "f": [50, 20, 0, 2.5, 3, 1]}
    units = units_of(table, columns={"value": "k"}, frequency="f", left_out=[6])
    assert units.used.tolist() == [0, 1, 4] and units.weights.tolist() == [50, 20, 3]
    assert units.notes[[2, 3, 5]].tolist() == [
        "Column 'f' is zero",
        "Column 'f' is not a whole number",
        "Left out by choice",
    ]
    assert not warned(units, "caution")
    with pytest.raises(InputError, match="Row 7 .* 6 rows"):
        units_of(table, columns={"value": "k"}, left_out=[7])


def test_a_percent_sign_is_honoured_in_a_proportion():
    table = {"p": ["0.5%", "0.2%", "0.9%"], "n": [1000] * 3}
    units = units_of(table, columns={"proportion": "p", "trials": "n"})
    assert units.data.observed[:, 0].tolist() == [5, 2, 9]


DESCRIBED = {
    "x": [0.5, 1.5, 2.5, 3.5, 4.5, 5.5],
    "se": [1.0] * 6,
    "kind": ["b", "a", None, "c", "a", "z"],
    "age": [30, 41, 52, 63, 74, None],
    "state": ["ill", "well", "well", "ill", "well", "ill"],
    "shrunk": [1.1, 1.6, 2.2, 3.1, 4.0, 5.0],
    "spread": [0.5, 0.6, 0.7, 0.8, -1, 0.9],
}


def test_groups_covariates_and_outcome_cover_the_usable_rows():
    prior = {"group": "kind", "covariates": ["age", "kind"]}
    units = units_of(DESCRIBED, prior=prior, outcome="state")
    assert units.used.tolist() == [0, 1, 3, 4]
    assert units.notes[[2, 5]].tolist() == ["Column 'kind' is missing", "Column 'age' is missing"]
    assert units.group_names == ("a", "b", "c") and units.groups.tolist() == [1, 0, 2, 0]
    assert units.covariates.tolist() == [[30, 1, 0], [41, 0, 0], [63, 0, 1], [74, 0, 0]]
    assert units.outcome.tolist() == [0, 1, 0, 1]
    assert warned(units, "'well' is 1")
    with pytest.raises(InputError, match="exactly two values"):
        units_of(DESCRIBED, outcome="kind")


def test_a_yes_no_outcome_with_a_gap():
    units = units_of(DESCRIBED | {"state": ["Yes", "no", "NA", "yes", "no", "no"]}, outcome="state")
    assert units.outcome.tolist() == [1, 0, 1, 0, 0]
    assert units.notes[2] == "Column 'state' is missing"


def test_own_estimates_with_and_without_raw_data():
    own = {"columns": "shrunk", "sd": "spread"}
    alone = units_of(DESCRIBED, own=own)
    assert not alone.has_raw and alone.settings.likelihood is None and not alone.settings.columns
    assert (
        alone.supplied[:, 0].tolist() == alone.data.raw()[:, 0].tolist() == [1.1, 1.6, 2.2, 3.1, 5]
    )
    assert alone.supplied_sd[:, 0].tolist() == [0.5, 0.6, 0.7, 0.8, 0.9]
    both = units_of(DESCRIBED, own=own, columns={"value": "x"})
    assert both.has_raw and both.data.raw()[0, 0] == 0.5 and both.supplied[0, 0] == 1.1
    with pytest.raises(InputError, match="one column per coordinate"):
        units_of(DESCRIBED, own={"columns": ["shrunk", "age"]}, columns={"value": "x"})


FORMS = [(family, form) for family in MEASUREMENTS.values() for form in family.layouts]
CELL = st.sampled_from([0, 1, 1, 2, 2, 5, 5, 0.5, -1, 1e9, 1e300, 1e-300, np.nan, np.inf])


@settings(max_examples=150)
@given(st.sampled_from(FORMS), st.lists(st.tuples(*[CELL] * 6), min_size=1, max_size=30))
def test_any_numbers_give_finite_units_or_a_refusal(pair, rows):
    family, form = pair
    roles = [role.name for role in form.roles if not role.optional or role.name == "exposure"]
    frame = pd.DataFrame([row[: len(roles)] for row in rows], columns=roles, dtype=float)
    chosen = Settings(likelihood=family.name, columns={role: role for role in roles})
    try:
        units = make_units(as_table(frame), chosen)
    except InputError as error:
        assert "at least 3" in str(error)
        return
    assert np.array_equal(np.flatnonzero(units.notes == ""), units.used)
    assert np.isfinite(units.data.location_and_width()).all()
    assert np.isfinite(units.exact_values).all()
    backwards = make_units(as_table(frame[::-1]), chosen)
    assert backwards.notes.tolist() == units.notes.tolist()[::-1]
