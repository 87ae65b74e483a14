import re

import numpy as np
import pytest

from cbd_core.analysis.checks import advice, fit
from cbd_core.analysis.checks.rehearsal import rehearse
from cbd_core.errors import InputError
from cbd_core.report.charts import checks as check_charts
from cbd_core.report.charts.description import Bars
from cbd_core.report.drawing.screen import figure
from tests.analysis.checks.cases import NAMES, case
from tests.report.charts.marks import marks


@pytest.mark.parametrize("name", [name for name in NAMES if name != "own alone"])
def test_every_check_has_finite_charts_and_words(name):
    result = case(name)
    j = result.dimension - 1
    check = fit.predictive(result)
    purposes = advice.purposes(result, rehearse(result, rounds=1), j)
    charts = [
        check_charts.fit_chart(result, check, j),
        check_charts.noise_chart(check.diagnoses[j]),
        check_charts.trade_off_chart(purposes[0], purposes[-1]),
    ]
    assert all(
        np.isfinite([trace.x, trace.y]).all() for chart in charts for trace in figure(chart).data
    )
    assert 85 < marks(charts[0], Bars)[0].y.sum() < 100.001
    tables = [
        fit.solver_table(result),
        advice.advice_table(purposes),
        advice.error_table(purposes),
    ]
    words = [
        *(own.answer for own in fit.verdicts(result, check, j)),
        advice.advice_sentence(purposes),
        *(table.to_string() for table in tables),
    ]
    assert not re.search(r"\b(nan|NaN|undefined|inf)\b", " ".join(words))


@pytest.mark.parametrize("check", [fit.predictive, rehearse])
def test_checks_ask_for_the_raw_data(check):
    with pytest.raises(InputError, match="raw values"):
        check(case("own alone"))
