"""The reference line and the direction, as the pages offer them."""

import re

import pytest

from cbd_core.analysis.outputs import estimates_frame
from cbd_core.analysis.reference_line import Kind
from cbd_core.report.documents.saved import Saved, save
from cbd_core.settings import Settings
from tests.analysis.hospitals import COUNTS, OVERALL, hospitals
from tests.pages.driving import change, result, start, text, upload, widget, workspace


def opened(count=60):
    settings = Settings().changed(**COUNTS, label="hospital", methods=["bayes"])
    content = save(Saved("h.csv", hospitals(count).to_csv(index=False).encode(), settings))
    return upload(start(), "h.cbd", content)


def test_the_box_takes_percentages_refuses_impossible_ones_and_leads_back_to_the_average():
    app = opened()
    assert widget(app, "reference").value == round(100 * OVERALL, 2)
    change(widget(app, "reference"), 7.0)
    assert result(app).reference == pytest.approx([0.07]) and "truly above 7%" in text(app)
    assert widget(app, "reference kind").value is Kind.GIVEN
    for impossible in (170.0, -1.0):
        change(widget(app, "reference"), impossible)
        assert f"at {impossible:g}% is not possible: these values are from 0% to 100%" in text(app)
        assert widget(app, "reference").value == 7
    change(widget(app, "reference kind"), Kind.AVERAGE)
    assert result(app).reference == pytest.approx([OVERALL])


def test_odds_ratios_are_typed_as_ratios_and_can_go_back_to_no_effect():
    app = start("nicotine")
    assert "than no effect (1)" in text(app) and "not a pooled effect" in text(app)
    change(widget(app, "reference"), 2.0)
    assert result(app).reference == pytest.approx([0.693147])
    change(widget(app, "reference kind"), Kind.AVERAGE)
    assert result(app).reference == pytest.approx([result(app).estimates["bayes"].mean()])
    change(widget(app, "reference kind"), Kind.NO_EFFECT)
    assert result(app).reference == [0] and workspace(app).settings.display.reference == ()


@pytest.mark.parametrize(("better", "worst"), [("low", "idxmax"), ("high", "idxmin")])
def test_one_click_opens_every_page_on_those_who_are_worse(better, worst):
    app = opened(150)
    change(widget(app, "display.better"), better)
    assert "clearly worse than the average" in text(app)
    rows = estimates_frame(result(app)).set_index("hospital")
    first = getattr(rows.bayes, worst)()
    names = re.findall(r'"row">(Hospital \d+)', text(app.switch_page("pages/standouts.py").run()))
    called = {*rows.index[rows.verdict != "unclear"]}
    assert names[0] == first and len(called) > 30 and called <= {*names}
    page = text(app.switch_page("pages/units.py").run())
    assert f">{first}</h2>" in page and "Clearly worse than the average" in page
    assert not app.exception
