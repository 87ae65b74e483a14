import numpy as np
import pandas as pd
import pytest

from cbd_core.analysis import analyse
from cbd_core.data.tables import as_table
from cbd_core.report.charts.binning import histogram_rows
from cbd_core.report.charts.clouds import result_clouds
from cbd_core.report.charts.panels import compare_figure
from cbd_core.report.charts.style import Look
from cbd_core.settings import Settings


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
    (row,) = histogram_rows(result)
    assert result.reference[0] in row.edges
    assert row.bars["raw"].outside > 0
    for key, values in result.estimates.items():
        counts = np.histogram(values, row.edges)[0]
        np.testing.assert_allclose(row.bars[key].shares, counts / 5)
        assert row.bars[key].outside == 500 - counts.sum()
    assert np.trapezoid(row.curve, row.curve_x) / np.diff(row.edges)[0] == pytest.approx(
        100, abs=0.1
    )


def test_a_far_outlier_does_not_squash_the_view():
    (row,) = histogram_rows(normal_result(200, outlier=True, prior={"tau": 0.5}, methods=["bayes"]))
    assert np.ptp(row.edges) < 20
    assert row.bars["bayes"].outside == 1


def test_split_rows_share_bins_and_divide_the_units():
    result = normal_result(500, display={"split_by_noise": True})
    quiet, noisy = histogram_rows(result)
    assert "0.500" in quiet.name and (quiet.edges == noisy.edges).all()
    among = result.units.data.se[:, 0] > 1
    assert noisy.bars["bayes"].sd == pytest.approx(result.estimates["bayes"][among].std())


def test_a_density_has_its_axes_the_right_way_round():
    result = normal_result(4000, 2, methods=["bayes"])
    row = result_clouds(result)
    expected = np.histogram2d(*result.estimates["bayes"].T, 56, row.box)[0].T
    np.testing.assert_allclose(row.clouds["bayes"].density, expected / 40)


@pytest.mark.parametrize("dimension", [1, 2])
def test_a_figure_does_not_grow_with_the_data(dimension):
    small, large = (
        len(compare_figure(normal_result(count, dimension, methods=["bayes"]), Look()).to_json())
        for count in (4000, 60_000)
    )
    assert large < 1.2 * small


def test_labels_stay_text():
    result = normal_result(50, display={"axis_labels": "<a href='x'>$y$</a>"})
    notes = [
        note["text"] for note in compare_figure(result, Look()).to_dict()["layout"]["annotations"]
    ]
    assert "&lt;a href='x'&gt;&#36;y&#36;&lt;/a&gt;" in notes
