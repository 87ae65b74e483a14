import numpy as np
import pandas as pd
import pytest

from cbd_core.data.units.measurements import MEASUREMENTS
from cbd_core.errors import InputError
from cbd_core.teaching.experiment import Run
from cbd_core.teaching.paper import PRESETS
from pages.parts.simulate.controls import components_from
from tests.pages.driving import change, press, result, start, text, widget, workspace


@pytest.fixture
def app():
    return start().switch_page("pages/simulate.py").run()


def test_repeat_then_open_in_compare(app):
    app.number_input("simulate units").set_value(100)
    app.number_input("simulate trials").set_value(3)
    change(app.selectbox("simulate likelihood"), "poisson")
    assert "±" not in text(app)
    press(app, "Repeat")
    assert "Means of 3 trials" in text(app)
    change(app.number_input("simulate seed"), 5)
    assert "Means of" not in text(app)

    simulated = app.session_state["simulated"][1]
    press(app, "Open these data")
    assert workspace(app).name == "simulated.csv"
    for key, values in simulated.empirical.estimates.items():
        np.testing.assert_allclose(result(app).estimates[key], values)


def test_a_design_that_cannot_be_simulated_keeps_its_controls(app):
    app.selectbox("simulate shape").set_value("ring")
    change(app.selectbox("simulate likelihood"), "geometric")
    assert "has one coordinate" in text(app)
    change(app.selectbox("simulate shape"), "own")
    assert "on the log scale" in text(app)
    assert app.get("plotly_chart")


def test_a_stopped_preset_shows_what_it_has_and_carries_on(app):
    run = Run(PRESETS["unequal"].experiment(False), stopped=True)
    next(run.advance())
    app.session_state["simulation runs"] = [run]
    change(widget(app, "experiment tabs"), "unequal")
    assert "One trial gives no Monte Carlo standard error" in text(app)
    press(app, "Carry on")
    assert "Means of 20 trials" in text(app)
    assert "Variance among noisy units, exact" in text(app)


def test_rows_of_a_mixture():
    rows = pd.DataFrame([[1, 0, 2, None], [None] * 4, [3, 1, 1, 4]])
    assert [own.centre for own in components_from(rows)] == [(1,), (3, 4)]
    with pytest.raises(InputError, match="Row 2 of your mixture"):
        components_from(pd.DataFrame([[1, 0, 2, None], [1, None, 1, None]]))


def test_every_likelihood_can_be_simulated(app):
    app.number_input("simulate units").set_value(60)
    for name in MEASUREMENTS:
        change(app.selectbox("simulate likelihood"), name)
        assert app.session_state["simulated"][0].likelihood == name
        assert "For the one data set above" in text(app)
