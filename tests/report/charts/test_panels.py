import numpy as np
import pandas as pd
import pytest

from cbd_core.analysis import analyse
from cbd_core.data.tables import as_table
from cbd_core.report.charts.compare import panels_chart
from cbd_core.report.charts.description import Bars, Line
from cbd_core.report.drawing.screen import figure
from cbd_core.settings import Settings
from cbd_core.wording import number
from tests.report.charts.marks import edges_of, marks


def normal_result(count, dimension=1, outlier=False, **settings):
    rng = np.random.default_rng(4)
    se = rng.choice([0.5, 3.0], count)
    frame = pd.DataFrame({f"v{j}": rng.normal(0, np.hypot(1, se)) for j in range(dimension)})
    columns = {"value": list(frame), "se": "se"}
    frame.loc[0, "v0"] += 1e6 * outlier
    chosen = {"columns": columns, "prior": {"kind": "conjugate"}, **settings}
    return analyse(as_table(frame.assign(se=se)), Settings.parse(chosen))


def test_bars_are_the_histogram_of_the_estimates():
    result = normal_result(500)
    chart = panels_chart(result)
    for index, values in enumerate(result.estimates.values()):
        (bars,), (curve,) = (marks(chart, kind, panel=index) for kind in (Bars, Line))
        counts = np.histogram(values, edges_of(bars))[0]
        np.testing.assert_allclose(bars.y, counts / 5)
        outside = f"{500 - counts.sum()} outside view" * (index == 0)
        assert chart.rows[0].panels[index].corner == outside
    assert np.isclose(edges_of(bars), result.reference[0]).any()
    assert np.trapezoid(curve.y, curve.x) / bars.step == pytest.approx(100, abs=0.1)


def test_a_far_outlier_does_not_squash_the_view():
    result = normal_result(200, outlier=True, prior={"tau": 0.5}, methods=["bayes"])
    panel = panels_chart(result).rows[0].panels[1]
    assert np.ptp(panel.x.limits) < 20 and panel.corner == "1 outside view"


def test_split_rows_share_bins_and_divide_the_units():
    result = normal_result(500, display={"split_by_noise": True})
    quiet, noisy = panels_chart(result).rows
    assert "0.500" in quiet.name and quiet.panels[0].x == noisy.panels[1].x
    among = result.units.data.se[:, 0] > 1
    assert noisy.panels[1].caption[0] == f"SD {number(result.estimates['bayes'][among].std())}"


def test_a_density_has_its_axes_the_right_way_round():
    result = normal_result(4000, 2, methods=["bayes"])
    (panel,) = panels_chart(result, ["bayes"]).rows[0].panels
    expected = np.histogram2d(*result.estimates["bayes"].T, 56, [panel.x.limits, panel.y.limits])[
        0
    ].T
    np.testing.assert_allclose(panel.marks[0].shades, (expected / expected.max()) ** 0.4)


@pytest.mark.parametrize("dimension", [1, 2])
def test_a_figure_does_not_grow_with_the_data(dimension):
    small, large = (
        len(figure(panels_chart(normal_result(count, dimension, methods=["bayes"]))).to_json())
        for count in (4000, 60_000)
    )
    assert large < 1.2 * small


def test_labels_stay_text():
    result = normal_result(50, display={"axis_labels": "<a href='x'>$y$</a>"})
    notes = [
        note["text"] for note in figure(panels_chart(result)).to_dict()["layout"]["annotations"]
    ]
    assert "&lt;a href='x'&gt;&#36;y&#36;&lt;/a&gt;" in notes
