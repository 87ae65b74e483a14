"""Undo, links and forgetting. A reload needs a browser, so it is tested there."""

from urllib.parse import parse_qsl, urlsplit

import pytest
from streamlit.testing.v1 import AppTest

from tests.browser import ROOT
from tests.pages.driving import change, press, start, text, upload, widget, workspace
from tests.report.documents.helpers import simulated


def following(**query):
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=240)
    app.query_params.update(query)
    assert not app.run().exception
    return app


def test_changes_are_undone_one_by_one_and_a_link_carries_the_rest():
    app = start("schools")
    first = workspace(app).settings
    assert not any(button.label == "Undo" for button in app.button)
    change(widget(app, "prior.kind"), "conjugate")
    change(widget(app, "reference"), 15.5)
    second = workspace(app).settings
    change(widget(app, "display.view"), "overlay")
    press(app, "Undo")
    assert workspace(app).settings == second

    app.switch_page("pages/present.py").run()
    link = next(block.value for block in app.code if "?example=" in block.value)
    other = following(**dict(parse_qsl(urlsplit(link).query)))
    assert workspace(other).settings == second and not other.query_params

    app.switch_page("pages/compare.py").run()
    press(app, "Undo")
    press(app, "Undo")
    assert workspace(app).settings == first


@pytest.mark.parametrize(
    "query", [{"example": "none"}, {"with": '{"prior":'}, {"with": "[1]"}, {"with": '{"x":1}'}]
)
def test_a_damaged_link_is_explained(query):
    assert "Problem." in text(following(**{"example": "schools", **query}))


def test_own_data_have_no_link_and_can_be_forgotten():
    app = upload(start("schools"), "mine.csv", simulated()[["a", "se"]].to_csv().encode())
    assert "30 minutes after you leave" in text(app)
    app.switch_page("pages/present.py").run()
    assert not any("?example=" in block.value for block in app.code)
    app.switch_page("pages/compare.py").run()
    press(app, "Forget my data")
    assert workspace(app).example and not app.session_state["desk"]["own workspaces"]
