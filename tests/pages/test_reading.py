"""What the pages offer beside their reading of a table."""

from pathlib import Path

from tests.pages.driving import change, press, result, start, text, upload, widget

INPUTS = Path(__file__).parents[1] / "inputs"


def opened(name):
    return upload(start(), name, (INPUTS / name).read_bytes())


def test_slices_totals_and_duplicates():
    app = opened("long_form_pooled.csv")
    app.button(key="choose rows 1").click().run()
    assert len(result(app).model.fits) == 2 and "--where" not in text(app)
    change(widget(app, "slice Age"), ("all, under one prior", None))
    assert len(result(app).model.fits) == 1 and "pooled under one prior" in text(app)
    change(widget(app, "slice Age"), ("under ten", "under ten"))
    assert result(app).n_used == 20 and widget(app, "rows.where").value == ["Age=under ten"]
    change(widget(app, "rows.where"), [])
    assert result(app).n_used == 40

    app = opened("total_row.csv")
    assert not any("sum of other rows" in each for each in result(app).leading_cautions)
    assert "sum of other rows" in text(app)
    press(app, "Put the totals back")
    assert result(app).n_used == 21
    app = opened("repeated_rows.csv")
    press(app, "Drop the duplicates")
    assert result(app).n_used == 20


def test_ratios_keep_their_line_in_ratios_and_can_be_given_otherwise():
    app = opened("odds_ratio_log_se.tsv")
    assert widget(app, "reference slider").value == 1
    change(widget(app, "reference"), 1.1)
    assert "above 1.1" in text(app) or "below 1.1" in text(app)
    change(widget(app, "reference"), -3.0)
    assert "not possible: ratios are above 0" in text(app)
    before = result(app).units.data.se
    change(widget(app, "form"), "Ratio and t or z statistic")
    change(widget(app, "column statistic 0"), "STAT")
    assert abs(result(app).units.data.se / before - 1).max() < 0.01
