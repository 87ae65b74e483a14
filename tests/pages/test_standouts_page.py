import re

from tests.pages.driving import change, press, result, start, text, widget, workspace


def test_the_league_the_funnel_and_the_groups_follow_their_controls():
    app = start("schools").switch_page("pages/standouts.py").run()
    usual = re.search(r"with \d+ higher and", text(app))[0]
    assert "The 10 with the lowest raw values" in text(app)
    change(widget(app, "display.false_discovery_rate"), 0.01)
    change(widget(app, "league end"), "Highest")
    change(widget(app, "display.top"), 3)
    assert usual not in text(app) and "The 3 with the highest raw values" in text(app)

    app.session_state["standout tab"] = "Funnel plot"
    assert "outside the limits for chance alone" in text(app.run())
    app.session_state["standout tab"] = "Compare groups"
    assert "Choose a column" in text(app.run())
    workspace(app).set("prior.group", "sector")
    app.session_state["standout tab"] = "Compare groups"
    assert "Catholic is highest" in text(app.run()) and "Difference from Public" in text(app)


def test_a_lesson_hides_its_answer_until_asked():
    app = start().switch_page("pages/learn.py")
    for number, answer in (("7", "They fell from"), ("8", "The best possible test")):
        app.query_params["lesson"] = number
        assert not any(answer in block.value for block in app.run().markdown)
        press(app, "Show the answer")
        assert any(answer in block.value for block in app.markdown)


def test_with_two_coordinates_the_finding_names_the_one_that_it_is_about():
    app = start("stars")
    assert f"{result(app).axis_label(0)}: About " in text(app)
