"""Boxes take numbers as the page shows them, and the settings keep the scale of the fit."""

import numpy as np
import pytest

from cbd_core.data.units.fit_scales import PLAIN, RATIOS
from cbd_core.data.units.styles import STYLES
from cbd_core.stats.constraints.matched import Attainment
from pages.parts.compare.constraints import constraint_cells
from tests.pages.driving import change, result, start, text, widget, workspace

PERCENT, PER_1000 = STYLES["percent"][1], STYLES["per 1000"][1]


def in_percent():
    app = start("batting")
    change(widget(app, "display.style"), "percent")
    return app


@pytest.mark.parametrize(
    ("example", "style", "typed", "fitted", "unit"),
    [
        ("batting", "auto", 26.0, 0.26, "%"),
        ("batting", "per 1000", 260.0, 0.26, "per 1,000"),
        ("nicotine", "auto", 2.0, np.log(2), "ratio"),
    ],
)
def test_every_box_takes_the_pages_numbers(example, style, typed, fitted, unit):
    app = start(example)
    work = workspace(app)
    work.settings = work.settings.changed(display={"style": style}, general={"moments": 0})
    app.run()
    change(widget(app, "share x"), typed)
    assert widget(app, "share x").label == f"Match the share above ({unit})"
    found = result(app)
    wanted = 1 - found.latent.marginals[0].cdf([fitted])[0]
    assert (found.estimates["general"] > fitted).mean() == pytest.approx(wanted, abs=0.01)

    change(widget(app, "share x"), None)
    change(widget(app, "general.upper 0"), typed)
    assert result(app).estimates["general"].max() == pytest.approx(fitted)
    change(widget(app, "variance.targets"), "typed")
    change(widget(app, "variance.mean 0"), typed)
    assert result(app).estimates["variance"].mean() == pytest.approx(fitted)
    change(widget(app, "prior.kind"), "smooth")
    change(widget(app, "prior.upper 0"), typed)
    assert work.settings.prior.upper == pytest.approx([fitted])
    boxes = ("general.upper 0", "variance.mean 0", "prior.upper 0")
    assert [widget(app, name).value for name in boxes] == [typed] * 3


def test_spreads_are_in_points_and_smoothing_names_its_scale():
    app = in_percent()
    change(widget(app, "variance.targets"), "typed")
    change(widget(app, "variance.sd 0"), 3.0)
    assert widget(app, "variance.sd 0").label == "Target standard deviation (points)"
    assert result(app).estimates["variance"].std() == pytest.approx(0.03)
    change(widget(app, "prior.kind"), "smooth")
    change(widget(app, "prior.tau 0"), 0.2)
    assert widget(app, "prior.tau 0").label == "Smoothing (logit scale)"
    assert result(app).model.fits[0].tau == [0.2]

    change(widget(app, "source"), ("example", "schools"))
    change(widget(app, "display.style"), "percent")
    change(widget(app, "prior.kind"), "smooth")
    change(widget(app, "prior.tau 0"), 200.0)
    assert result(app).model.tau == [2.0]


def test_impossible_numbers_are_refused_and_change_nothing():
    app = in_percent()
    change(widget(app, "variance.targets"), "typed")
    change(widget(app, "general.upper 0"), 40.0)
    before = workspace(app).settings
    for name, value, said in [
        ("share x", 170.0, "170% is not possible: these values are from 0% to 100%. Type a"),
        ("general.lower 0", -5.0, "-5% is not possible"),
        ("general.lower 0", 45.0, "at least 45% and at most 40% have no room"),
        ("variance.sd 0", -1.0, "standard deviations are from 0% to 50%"),
        ("functions", "x^2 > 400", "could be meant on two scales"),
    ]:
        change(widget(app, name), value)
        assert said in text(app) and workspace(app).settings == before
        assert not widget(app, name).value


def test_an_old_formula_is_shown_in_the_pages_units_and_keeps_its_meaning():
    app = start("nicotine")
    workspace(app).set("general.functions", [{"function": "x > 0.5"}])
    app.run()
    assert widget(app, "functions").value == "x > log(1.64872)"
    assert widget(app, "share x").value == pytest.approx(np.exp(0.5))
    change(widget(app, "functions"), "x > log(1.64872)\nx > 2")
    kept = workspace(app).settings.general.functions
    assert [match.function for match in kept] == ["x > 0.5", "x > log(2)"]
    assert "as the logarithm of the ratio" in text(app)


def test_a_target_sample_is_read_as_the_page_shows_it():
    app = in_percent()
    change(widget(app, "distribution.target"), "sample")

    def send(*values):
        content = "\n".join(["average", *map(str, values)]).encode()
        change(app.file_uploader("target sample"), ("target.csv", content, "text/csv"))

    send(0.2, 0.25, 0.3)
    assert "Multiply them by 100" in text(app)
    send(20, 125, 30)
    assert "In row 2 of 'target.csv', 125% is not possible" in text(app)
    assert not workspace(app).settings.distribution.sample
    send(20, 25, 30)
    assert result(app).estimates["distribution"].mean() == pytest.approx(0.25)
    assert "3 rows, from 20.0% to 30.0%" in text(app)


@pytest.mark.parametrize(
    ("styles", "name", "value", "shown_name", "shown"),
    [
        ([PERCENT], "Mean of x", 0.17, "Mean of x", "17%"),
        ([PERCENT], "Variance of x", 0.0009, "Standard deviation of x", "3 points"),
        ([PERCENT], "Central moment x^3", 2e-6, "Central moment x^3", "2 points³"),
        ([PERCENT], "Share with x > 0.17", 0.25, "Share with x > 17%", "25%"),
        ([PERCENT], "Mean of x^2", 0.04, "Mean of x^2", "0.04, from plain numbers"),
        ([PER_1000], "Mean of abs(x)", 0.005, "Mean of abs(x)", "5 per 1,000"),
        ([PER_1000, PERCENT], "Covariance of x and y", 2e-5, None, "2 (per 1,000) × points"),
        ([PERCENT], "Covariance of x^2 and the standardised outcome", 1e-4, None, "1 points²"),
        ([RATIOS], "Mean of x", np.log(1.5), None, "1.5 as a ratio"),
        ([RATIOS], "Mean of exp(x)", 1.5, None, "1.5"),
        ([RATIOS], "Variance of x", 0.04, "Standard deviation of x", "0.2 on the log scale"),
        ([RATIOS], "Share with x > 0", 0.9, "Share with x > log(1)", "90%"),
        ([PLAIN], "Central moment x^4", 48.0, None, "48"),
    ],
)
def test_the_table_of_targets_is_in_the_pages_units(styles, name, value, shown_name, shown):
    cells = constraint_cells(Attainment(name, value, value, True), styles)
    assert cells == (shown_name or name, shown, shown)
