import numpy as np
import pandas as pd

from cbd_core.report.charts.description import Dots, Line
from cbd_core.report.drawing.screen import figure
from cbd_core.teaching.design import Design, simulate
from cbd_core.teaching.simulation_charts import data_chart, score_chart, sweep_chart
from tests.report.charts.marks import marks

SUMMARY = pd.DataFrame(
    {"setting": [1, 2], "mean": [0.4, 0.7], "standard_error": [0.01, 0.03], "trials": 5}
).assign(estimate="Bayes", version="empirical", measure="Error")


def test_the_oracle_is_above_the_empirical_estimates():
    data = simulate(Design(units=200, analysis={"methods": ["bayes"]}))
    bars = [trace for trace in figure(data_chart(data)).data if trace.type == "bar"]
    rows = [[data.truth, *own.estimates.values()] for own in (data.oracle, data.empirical)]
    for trace, values in zip(bars, rows[0] + rows[1], strict=True):
        half = (trace.x[1] - trace.x[0]) / 2
        counts, _ = np.histogram(values, np.append(trace.x - half, trace.x[-1] + half))
        np.testing.assert_allclose(trace.y, counts / 2)


def test_published_figures_are_drawn_apart_from_computed_ones():
    given = {("Bayes", "empirical"): {"Error": 0.5}}
    dots = marks(score_chart(SUMMARY[:1], given, "published"), Dots)[2:]
    assert [(dot.name, list(dot.x)) for dot in dots] == [("", [0.4]), ("Published", [0.5])]


def test_whiskers_reach_two_standard_errors():
    whiskers = marks(sweep_chart(SUMMARY, "Noise"), Line)[1]
    np.testing.assert_allclose(whiskers.y, [0.38, 0.42, np.nan, 0.64, 0.76, np.nan])
