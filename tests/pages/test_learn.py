import pytest

from pages.parts.learn.lesson import PLANS
from pages.parts.learn.texts import LESSONS
from tests.pages.driving import change, start, text, widget


@pytest.fixture(scope="module")
def app():
    return start().switch_page("pages/learn.py")


def follow(app, **link):
    app.query_params = link
    assert not app.run().exception
    return app


@pytest.mark.parametrize("number", LESSONS)
def test_a_lesson_has_a_question_few_controls_a_picture_and_folded_mathematics(app, number):
    follow(app, lesson=number)
    assert LESSONS[number].question in text(app)
    assert (
        len(app.selectbox) + len(app.select_slider) + len(app.toggle) == len(PLANS[number][1]) < 4
    )
    assert app.get("plotly_chart")
    assert len(app.expander[0].latex) == len(app.latex) > 0
    assert not app.sidebar.children


def test_controls_come_from_the_link_and_go_back_to_it(app):
    follow(app, lesson="5", moments="2", noise="2.0")
    assert widget(app, "noise slider").value == "2"
    assert "estimates are below zero" in text(app)
    change(widget(app, "bounded switch"), True)
    assert "No estimate is below zero" in text(app)
    assert app.query_params["bounded"] in ("1", ["1"])


def test_a_faulty_link_says_what_was_ignored(app):
    follow(app, lesson="9", noise="nan", shape="ring")
    assert LESSONS["1"].question in text(app)
    assert text(app).count("is not on offer") == 2
