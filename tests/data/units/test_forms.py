import pytest

from cbd_core.data.units.matching import layout_of
from cbd_core.data.units.measurements import MEASUREMENTS
from cbd_core.errors import InputError
from tests.data.units.helpers import units_of


@pytest.mark.parametrize("family", MEASUREMENTS.values())
def test_every_declared_form_is_found(family):
    for form in family.layouts:
        columns = {role.name: (role.name,) for role in form.roles if not role.optional}
        assert layout_of(family, columns) is form


@pytest.mark.parametrize(
    ("likelihood", "columns", "message"),
    [
        ("normal", {"value": ("a",), "se": ("b",), "variance": ("c",)}, "cannot be used together"),
        ("poisson", {"value": ("a",), "se": ("b",)}, "cannot be used together"),
        ("normal", {"value": ("a",), "sd": ("b",)}, "Choose 'size'"),
        ("normal", {"value": ("a", "b", "c"), "se": ("d", "e")}, "2 entries for 3 coordinates"),
        ("normal", {"value": ("a",), "se": ("d", "e")}, "2 entries for 1 coordinate"),
        ("normal", {"value": ("a",), "se": (1.0,), "correlation": (0.5,)}, "two or more"),
        ("normal", {"value": tuple("abcdef"), "se": (1.0,)}, "at most 5"),
        ("normal", {"value": ("a", "a"), "se": (1.0,)}, "repeat"),
        ("normal", {"value": (3.0,), "se": (1.0,)}, "must be a column"),
        ("geometric", {"value": ("a", "b")}, "at most 1 coordinate"),
    ],
)
def test_roles_that_fit_no_form(likelihood, columns, message):
    with pytest.raises(InputError, match=message):
        layout_of(MEASUREMENTS[likelihood], columns)


def test_text_is_a_column_first_and_a_number_second():
    table = {"x": [1.5, 2.5, 4.0], "y": [0.1, 0.7, 0.2], "2": [0.3, 0.4, 0.5]}
    by_name = units_of(table, columns={"value": ["x", "y"], "se": "2"})
    assert by_name.data.se.tolist() == [[0.3, 0.3], [0.4, 0.4], [0.5, 0.5]]
    assert (units_of(table, columns={"value": ["x", "y"], "se": "3"}).data.se == 3).all()
    with pytest.raises(InputError, match="nan"):
        units_of(table, columns={"value": "x", "se": "nan"})
