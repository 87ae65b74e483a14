"""Any described chart can be drawn on the screen, as an image and on a slide."""

from html import escape

import numpy as np
import pytest

from cbd_core.analysis.checks import advice, fit
from cbd_core.analysis.checks.rehearsal import rehearse
from cbd_core.report.charts import checks, units
from cbd_core.report.charts.description import Axis, Chart, Dots, Line
from cbd_core.report.listing import listing
from cbd_core.teaching import lesson_charts, lessons
from tests.analysis.checks.cases import case
from tests.report.charts.marks import drawn_every_way
from tests.report.documents.test_slides import sheet


def trade_off(result):
    purposes = advice.purposes(result, rehearse(result, rounds=2), 0)
    return checks.trade_off_chart(purposes[0], purposes[-1])


CHARTS = {
    "posterior": lambda result: units.posterior_chart(listing(result), 3),
    "paths": lambda result: units.paths_chart(listing(result), 3),
    "ranked": lambda result: units.ranked_chart(listing(result), 3, "near"),
    "fit": lambda result: checks.fit_chart(result, fit.predictive(result), 0),
    "noise": lambda result: checks.noise_chart(fit.predictive(result).diagnoses[0]),
    "trade-off": trade_off,
    "ladder": lambda result: lesson_charts.ladder(lessons.in_between(1.5, 2, False)),
}


@pytest.mark.parametrize("name", CHARTS)
def test_each_renderer_shows_every_panel_name_and_dot(name):
    chart = CHARTS[name](case("named"))
    plot, svg, slides = drawn_every_way(chart)
    panels = [panel for row in chart.rows for _, panel in row.drawn]
    assert len(plot.data) == sum(len(panel.marks) for panel in panels)
    assert len(slides) == len(panels)
    for panel, slide in zip(panels, slides, strict=True):
        series = {each.name.strip(): each for plot in slide.plots for each in plot.series}
        for mark in (mark for mark in panel.marks if mark.name):
            assert escape(mark.name, quote=False) in svg and mark.name in series
            if isinstance(mark, Dots):
                np.testing.assert_allclose(series[mark.name].values[: len(mark.y)], mark.y)
        for text in (panel.y.ticks or {}).values():
            assert (
                escape(text, quote=False) in svg
                and escape(text, quote=False) in slide._chartSpace.xml
            )


@pytest.mark.parametrize("name", ["=1+1", "{=A1}", "http://example.org", "mailto:a@b", "$x$ <b>"])
def test_a_users_name_stays_text(name):
    axis = Axis((0, 1), name)
    plot, svg, (slide,) = drawn_every_way(
        Chart.single([Line([0, 1], [0, 1], name=name)], axis, axis, 200)
    )
    assert not {"$", "<"} & set(plot.data[0].name) and escape(name, quote=False) in svg
    cells = [cell for row in sheet(slide) for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
