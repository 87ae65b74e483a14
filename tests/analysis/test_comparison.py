import numpy as np
import ot
import pandas as pd
import pytest
from scipy import stats

from cbd_core.analysis import analyse
from cbd_core.data.tables import as_table
from cbd_core.report.answer import figures, headline
from cbd_core.report.findings import comparison_table
from cbd_core.settings import Settings
from cbd_core.wording import number, percent


def conjugate(values, reference):
    settings = {"columns": {"value": "v", "se": 1}, "prior": {"kind": "conjugate"}}
    frame = pd.DataFrame({"v": values})
    return analyse(
        as_table(frame), Settings.parse(settings | {"display": {"reference": reference}})
    )


VALUES = np.random.default_rng(5).normal(0, 2, 300)


def test_figures_match_the_normal_closed_forms():
    result = conjugate(VALUES, 1.5)
    variance = VALUES.var() - 1
    slope, bayes = variance / (variance + 1), result.performance("bayes", 0)
    assert bayes.sd == pytest.approx(slope * VALUES.std())
    assert bayes.expected_squared_error == pytest.approx(slope)
    assert result.performance("raw", 0).expected_squared_error == pytest.approx(1)
    assert result.line(0).count(result.ranked("raw", 0)) == (VALUES > 1.5).sum()
    prior = stats.norm.ppf((np.arange(300_000) + 0.5) / 300_000, VALUES.mean(), variance**0.5)
    exact = ot.wasserstein_1d(result.estimates["bayes"][:, 0], prior, p=2)
    assert bayes.distance**2 == pytest.approx(exact, rel=1e-3)


def test_the_share_is_of_the_rarer_side():
    result = conjugate(VALUES, -1.0)
    count = (VALUES < -1).sum()
    assert comparison_table(result)["Share below -1"][0].endswith(f"({count})")
    assert f"The raw values say {count}" in figures(result)[1].doubt


def test_pure_noise_gets_no_story():
    assert "No real differences" in headline(conjugate(VALUES / VALUES.std(), 0))


def test_numbers_are_not_rounded_into_falsehoods():
    assert [percent(share) for share in (0, 1e-5, 0.004, 0.5, 0.996, 1)] == [
        *("0%", "under 0.1%", "0.4%", "50%", "99.6%", "100%")
    ]
    assert number(0.9999) == number(1.0001) == "1.00"
    assert [number(1234.5), number(-1e-5, 1), number(1000.123, 0.5)] == [
        "1,234",
        "0.00",
        "1,000.123",
    ]
