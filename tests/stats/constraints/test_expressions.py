import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cbd_core.errors import InputError
from cbd_core.stats.constraints.general.formulas import Kind, parse

POINTS = np.array([[2.0, 3.0], [-1.0, 0.0], [4.0, 1.0]])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x*y", [6, 0, 4]),
        ("-x^2 + 1", [-3, 0, -15]),
        ("X1 ** 2 / 2 − x2", [-1, 0.5, 7]),
        ("x² × 1e-1", [0.4, 0.1, 1.6]),
        ("abs(x) + sqrt(y^2) + log(exp(1))", [6, 2, 6]),
        ("max(x, y) - min(x, y)", [1, 1, 3]),
        ("0 <= y <= x", [0, 0, 1]),
        ("y > 0", [1, 0, 1]),
        ("y ≥ 0", [1, 1, 1]),
        ("x < 0 OR y > 2", [1, 1, 0]),
        ("not (x < 0 or y > 2) and y > 0", [0, 0, 1]),
        ("(x > 0) * y", [3, 0, 1]),
        ("x * 17% + 2.5 %", [0.365, -0.145, 0.705]),
        ("max(x, 5 per 1,000) + 2e3 PER million", [2.002, 0.007, 4.002]),
        ("tanh(atanh(y / 4))", [0.75, 0, 0.25]),
    ],
)
def test_values(text, expected):
    assert parse(text, 2)(POINTS) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x + w", "'w' at character 5 is not a variable"),
        ("x^2 + z", "'z' at character 7 is not a variable"),
        ("x + sin(y)", "'sin(y)' at character 5 is not allowed"),
        ("x.real", "'x.real' at character 1 is not allowed"),
        ("x > 17% + w", "'w' at character 11 is not a variable"),
        ("x % 2", "'%' at character 3 is not allowed"),
        ("x > 5%2", "'%' at character 6 is not allowed"),
        ("x > 5 per 0", "cannot be read"),
        ("x > 5 per 1.000", "cannot be read"),
        ("x[0]", "'[' at character 2 is not allowed"),
        ("open('f')", "at character 6 is not allowed"),
        ("x if y else 1", "is not allowed"),
        ("x // 2", "is not allowed"),
        ("abs(x, y)", "is not allowed"),
        ("1 + 2x", "'2x' at character 5 needs a *"),
        ("x > 1or y > 1", "'1o' at character 5 needs a * or a space"),
        ("x > 0 & y > 0", "'&' at character 7 is not allowed. Use 'and' or 'or'"),
        ("x = 1", "'=' at character 3 must be <"),
        ("x == 1", "'==' at character 3 must be <"),
        ("(x + 1", "'(' at character 1 cannot be read"),
        ("x +", "the end cannot be read"),
        ("x^13", "'13' at character 3 must be a number between"),
        ("x^9^9^9", "must be a number between"),
        ("(x^4)^4", "degree above 12"),
        ("2^x", "'x' at character 3 must be a number"),
        ("x and y > 0", "'x' at character 1 is not a condition"),
        ("1 + 2", "has no variable"),
        ("", "1 to 200 characters"),
        ("x" + " + 1" * 50, "1 to 200 characters"),
        ("x" + "+1" * 45, "more than 80 parts"),
    ],
)
def test_errors_point_at_the_spot(text, message):
    with pytest.raises(InputError) as caught:
        parse(text, 2)
    assert message in str(caught.value)


PIECES = [*"xy12.e()+-*/^<>=, _\0é", " or ", " not ", "abs", "max", "if", "in", "1e400", "True"]
PIECES += ["%", " per ", "log", "1,000"]


@given(st.lists(st.sampled_from(PIECES), max_size=9))
def test_any_text_is_evaluated_or_refused_quietly(pieces):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        try:
            assert parse("x" + "".join(pieces), 2)(POINTS).shape == (3,)
        except InputError as error:
            assert "formula" in str(error)
    assert not raised


def test_a_condition_is_told_from_a_number():
    assert parse("0 <= y <= x", 2, condition=True).kind is Kind.CONJUNCTION
    assert parse("x < 0 or y < 0", 2).kind is Kind.CONDITION
    assert parse("2 * (x > 0)", 2).kind is Kind.STEPWISE
    with pytest.raises(InputError, match="is not a condition"):
        parse("x + 1", 1, condition=True)
