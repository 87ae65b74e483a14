import json

from cbd_core.report.documents.saved import Saved, save
from cbd_core.settings import Settings
from tests.pages.driving import change, press, start, text, upload, widget, workspace
from tests.report.documents.helpers import AWKWARD, QUICK, simulated


def presenting(**changes):
    settings = Settings.parse({"columns": {"value": ["a", "b"], "se": [1, 1]}, **QUICK, **changes})
    analysis = Saved("mine.csv", simulated().to_csv(index=False).encode(), settings)
    app = upload(start(), "mine.cbd", save(analysis)).switch_page("pages/present.py").run()
    assert not app.exception
    return app


def layout(app):
    return json.loads(app.get("plotly_chart")[0].proto.spec)["layout"]


def test_edits_reach_the_figure_the_caption_and_the_code():
    app = presenting()
    change(widget(app, "display.title"), AWKWARD)
    change(widget(app, "display.unit_name"), "clinics")
    change(widget(app, "axis label 1"), "Second")
    change(widget(app, "present panels"), ["bayes", "raw"])
    change(widget(app, "present type size"), "Largest")
    assert workspace(app).settings.display.axis_labels == ("", "Second")
    assert AWKWARD in text(app) and "60 clinics" in text(app)
    change(widget(app, "present parts"), ["panels"])
    press(app, "Next")
    press(app, "Next")
    assert not any("<b>bold" in element.proto.body for element in app.get("html"))
    notes = " ".join(note["text"] for note in layout(app)["annotations"])
    assert "Second" in notes and "Bayes" in notes and "Variance-constrained" not in notes
    assert layout(app)["font"]["size"] == 20
    assert any('"unit_name": "clinics"' in block.value for block in app.code)

    change(widget(app, "display.view"), "cumulative")
    assert len(app.get("plotly_chart")) == 1 and "yaxis2" in layout(app)


def test_a_split_that_cannot_be_drawn_blocks_only_the_pictures():
    app = presenting(display={"split": "name"})
    blocked = {button.proto.label for button in app.get("download_button") if button.proto.disabled}
    assert blocked == {"Report (HTML)", "Report (PDF)", "Slides (PowerPoint)"}
    change(widget(app, "step"), "panels")
    assert "60 levels" in text(app)
    press(app, "Stop splitting")
    assert app.get("plotly_chart")


def test_unusable_settings_show_their_cause():
    app = presenting(prior={"kind": "conjugate", "lower": 0})
    assert "cannot be bounded" in text(app) and not app.get("download_button")
