import io
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from pptx import Presentation

from cbd_core.data.tables import read_table
from cbd_core.report import words
from cbd_core.report.charts.clouds import SAMPLED_POINTS
from cbd_core.report.charts.compare import presented_chart
from cbd_core.report.charts.description import Bars, Line
from cbd_core.report.documents.estimates import estimates_file
from cbd_core.report.documents.slides import _Deck, slide_deck
from tests.report.charts.marks import edges_of, marks
from tests.report.documents.helpers import AWKWARD, awkward, pair, run, simulated


def shapes(result, parts=("panels",)):
    """Of the slides after the finding, or of all the usual ones."""
    result = replace(result, settings=result.settings.with_value("display.parts", parts))
    deck = Presentation(io.BytesIO(slide_deck(result, "file.csv", "A source")))
    found = [
        shape
        for slide in list(deck.slides)[result.dimension * bool(parts) :]
        for shape in slide.shapes
    ]
    for shape in found:
        assert 0 <= shape.left <= deck.slide_width - shape.width
        assert 0 <= shape.top <= deck.slide_height - shape.height
    return found


def charts(found):
    return [shape.chart for shape in found if shape.has_chart]


def text(found):
    return "\n".join(shape.text for shape in found if shape.has_text_frame)


def sheet(chart):
    return openpyxl.load_workbook(io.BytesIO(chart.part.chart_workbook.xlsx_part.blob)).active


@pytest.mark.parametrize("reference", [0.0, 0.25])
def test_native_bars_are_the_histogram_of_the_estimates(reference):
    result = run(display={"full_range": True, "reference": reference})
    edges = np.array(edges_of(marks(presented_chart(result), Bars)[0]))
    for chart, values in zip(charts(shapes(result)), result.estimates.values(), strict=True):
        within, beyond = np.nan_to_num(np.array([s.values for s in chart.plots[0].series], float))
        np.testing.assert_allclose(within + beyond, np.histogram(values, edges)[0] / 0.6)
        assert beyond.sum() == pytest.approx(100 * result.line(0).is_beyond(values).mean())
        middles = [float(label) for label in chart.plots[0].categories]
        np.testing.assert_allclose(middles, (edges[1:] + edges[:-1]) / 2, atol=1e-12)
        gaps = np.diff([int(index) for index in chart._chartSpace.xpath(".//c:dLbl/c:idx/@val")])
        assert len(set(gaps)) == 1 and gaps[0] > 1


def test_text_stays_text_and_nothing_is_left_out():
    result = awkward()
    found = shapes(result, ())
    expected = [AWKWARD, "A source", words.CITATION, "<script>", *result.warnings]
    assert [part for part in expected if part not in text(found)] == []
    assert len(charts(found)) == 8 and any(shape.has_table for shape in found)
    for chart in charts(found):
        assert "f" not in {cell.data_type for row in sheet(chart) for cell in row}


def test_scatter_charts_hold_the_estimates_or_say_they_are_a_sample():
    result = pair(display={"panels": ["bayes"]})
    rows = list(sheet(charts(shapes(result))[0]).values)[1:61]
    np.testing.assert_allclose(rows, result.estimates["bayes"])
    found = shapes(pair(simulated(3100), display={"panels": ["bayes"]}))
    assert len(charts(found)[0].plots[0].series[0].values) == SAMPLED_POINTS
    assert "a sample of 1,500" in text(found)


def test_the_cumulative_view_is_one_chart():
    result = run(display={"view": "cumulative", "full_range": True})
    (chart,) = charts(shapes(result))
    lines = {series.name: series.values for series in chart.plots[0].series}
    expected = 100 * (result.estimates["bayes"] <= marks(presented_chart(result), Line)[0].x).mean(
        axis=0
    )
    np.testing.assert_allclose(lines["Bayes"], expected)


def test_long_text_runs_on_without_loss():
    deck, texts = _Deck(""), ["word " * 900, *(f"Caution {i}." for i in range(20))]
    deck.paragraphs("Cautions", texts)
    pages = [slide.placeholders[1].text for slide in deck.presentation.slides]
    assert len(pages) > 3 and " ".join(pages).split() == " ".join(texts).split()


def test_slides_hold_values_in_the_units_that_they_show():
    frame = simulated().assign(games=40)
    result = run(
        frame,
        likelihood="binomial",
        columns={"value": "count", "trials": "games"},
        display={"style": "percent"},
    )
    (league,) = charts(shapes(result, ("who",)))
    assert league.category_axis.tick_labels.number_format == 'General"%"'
    raw = next(series for series in league.plots[0].series if series.name == "Raw value")
    shown = [float(x) for x in raw._element.xpath("c:xVal//c:v/text()")]
    assert max(shown) == pytest.approx(100 * frame["count"].max() / 40)


def test_text_that_looks_like_an_escape_survives_in_sheets_and_slides():
    name = "_x0041_x0042_"
    frame = simulated().rename(columns={"side": name}).assign(name=name)
    result = run(frame, display={"title": name})
    table = read_table(estimates_file(result, "xlsx"))
    assert name in table.columns and set(table.text("name")) == {name}
    unescaped = re.sub("_x([0-9A-F]{4})_", lambda m: chr(int(m[1], 16)), text(shapes(result, ())))
    assert name in unescaped
