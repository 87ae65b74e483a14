"""Choices that the app makes for the user are shown, and those that the user makes are kept."""

import numpy as np
import pandas as pd
import pytest

from tests.pages.driving import change, press, result, start, text, upload, widget, workspace


def experiment(better, worse):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"market": rng.choice(list("abcdefgh"), 4000)})
    frame["variant"] = rng.choice([better, worse], 4000)
    frame["converted"] = 1 * (rng.random(4000) < np.where(frame.variant == better, 0.3, 0.15))
    app = upload(start("schools"), "test.csv", frame.to_csv(index=False).encode())
    press(app, "Compare this")
    change(widget(app, "arm"), "")
    change(widget(app, "arm"), "variant")
    return app


@pytest.mark.parametrize("better, worse", [("New page", "Old page"), ("arm_x", "arm_control")])
def test_the_control_arm_is_known_by_its_name(better, worse):
    app = experiment(better, worse)
    assert result(app).latent.mean[0] > 0.5
    assert f"{better} against {worse}" in result(app).axis_label(0)


def test_arms_chosen_by_order_are_named_and_can_be_swapped():
    app = experiment("Blue", "Red")
    assert "Red against Blue" in text(app)
    change(widget(app, "prior.kind"), "smooth")  # it has no simulation error
    before = result(app).latent.mean[0]
    change(widget(app, "grouping.arm.treated"), "Blue")
    assert result(app).latent.mean[0] == pytest.approx(-before, abs=1e-3)
    assert "Blue against Red" in text(app)
    app.switch_page("pages/units.py").run()
    assert "The ranks mean nothing" in text(app)


def test_an_example_keeps_its_settings_while_another_is_open():
    app = start("schools")
    change(widget(app, "prior.kind"), "conjugate")
    for key in ("batting", "schools"):
        change(widget(app, "source"), ("example", key))
    assert workspace(app).settings.prior.kind == "conjugate"


def test_successes_are_not_carried_over_as_percentages():
    app = start("batting")
    change(widget(app, "form"), "Percentage and sample size")
    assert "A column is still to be chosen" in text(app)


def test_a_unit_is_found_by_a_code_beside_its_name():
    frame = pd.DataFrame({"code": range(1001, 1009), "name": [f"Clinic {c}" for c in "ABCDEFGH"]})
    frame = frame.assign(value=np.random.default_rng(0).normal(0, 3, 8), se=1.0)
    app = upload(start("schools"), "clinics.csv", frame.to_csv(index=False).encode())
    app.switch_page("pages/units.py").run()
    change(widget(app, "unit search"), "1007")
    assert ">Clinic G</h2>" in text(app)
