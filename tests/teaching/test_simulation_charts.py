import numpy as np
import pandas as pd

from cbd_core.report.charts.style import Look
from cbd_core.teaching.design import Design, simulate
from cbd_core.teaching.simulation_charts import data_figure, score_figure, sweep_figure

SUMMARY = pd.DataFrame(
    {"setting": [1, 2], "mean": [0.4, 0.7], "standard_error": [0.01, 0.03], "trials": 5}
).assign(estimate="Bayes", version="empirical", measure="Error")


def test_the_oracle_is_above_the_empirical_estimates():
    data = simulate(Design(units=200, analysis={"methods": ["bayes"]}))
    bars = [trace for trace in data_figure(data, Look()).data if trace.type == "bar"]
    rows = [[data.truth, *own.estimates.values()] for own in (data.oracle, data.empirical)]
    for trace, values in zip(bars, rows[0] + rows[1], strict=True):
        half = (trace.x[1] - trace.x[0]) / 2
        counts, _ = np.histogram(values, np.append(trace.x - half, trace.x[-1] + half))
        np.testing.assert_allclose(trace.y, counts / 2)


def test_published_figures_are_drawn_apart_from_computed_ones():
    given = {("Bayes", "empirical"): {"Error": 0.5}}
    traces = score_figure(SUMMARY[:1], Look(), given, "published").data
    drawn = {own.hovertemplate.split(":")[0]: own.x[0] for own in traces if own.hovertemplate}
    assert drawn == {"Bayes, empirical": 0.4, "Published": 0.5}


def test_whiskers_reach_two_standard_errors():
    (trace,) = sweep_figure(SUMMARY, "Noise", Look()).data
    np.testing.assert_allclose(trace.error_y.array, [0.02, 0.06])
