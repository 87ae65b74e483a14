import re

import numpy as np
import pytest

from cbd_core.report.charts import units as unit_charts
from cbd_core.report.charts.description import Dots
from cbd_core.report.charts.style import COLOURS
from cbd_core.report.drawing.screen import figure
from cbd_core.report.explanation import explain
from cbd_core.report.listing import listing
from tests.analysis.checks.cases import NAMES, case, measurements, result_of
from tests.report.charts.marks import marks


def charts(found, row):
    yield figure(unit_charts.paths_chart(found, row))
    for view in unit_charts.RANKED_VIEWS:
        yield figure(unit_charts.ranked_chart(found, row, view))


@pytest.mark.parametrize("name", NAMES)
def test_every_point_is_the_unit_that_it_names(name):
    result = case(name)
    found = listing(result, result.dimension - 1)
    for row in (0, 1, 7):
        assert not re.search(r"\b(nan|undefined|inf)\b", " ".join(explain(found, row)))
        paths, *ranked = charts(found, row)
        for chart in ranked:
            rows = [tag[0] for tag in chart.data[1].customdata]
            np.testing.assert_array_equal(chart.data[1].x, found.columns["bayes"][rows])
        bayes = paths.data[1 + list(result.estimates).index("bayes")]
        rows = [tag[0] for tag in bayes.customdata]
        np.testing.assert_array_equal(bayes.y, found.columns["bayes"][rows])
    dots = marks(unit_charts.posterior_chart(found, 7), Dots, row=-1)
    assert [dot.x[0] for dot in dots if dot.colour == COLOURS["bayes"]] == [
        found.columns["bayes"][7]
    ]


def test_names_stay_text():
    paths = next(charts(listing(case("named")), 3))
    assert paths.data[-1].name == paths.data[-1].customdata[0][1] == "&lt;b&gt;Unit&lt;/b&gt; 3"


def test_rankings_show_the_part_asked_for():
    found = listing(case("conjugate"))
    order = np.argsort(found.columns["expected_rank"])
    for view, first in (("top", 0), ("bottom", 60), ("near", 30)):
        rows, places = unit_charts.ranked_rows(found, int(order[40]), view)
        np.testing.assert_array_equal(rows, order[first : first + 20])
        np.testing.assert_array_equal(places, np.arange(20) + first + 1)


def test_charts_do_not_grow_with_the_units():
    def size(count):
        found = listing(result_of(measurements(count), prior={"kind": "conjugate"}))
        return sum(len(chart.to_json()) for chart in charts(found, 5))

    assert size(20_000) < 1.15 * size(200)
