from tests.pages.driving import change, start, text, widget, workspace


def test_search_sort_and_settings_drive_the_answer():
    app = start("schools").switch_page("pages/units.py").run()
    page = app.dataframe[0].value
    assert len(page) == 10 and page["bayes"].is_monotonic_decreasing
    assert "run short" not in text(app)
    change(widget(app, "prior.kind"), "smooth")
    assert "run short" in text(app)

    name = str(workspace(app).table.frame["school"].iloc[42])
    change(widget(app, "unit search"), name)
    assert f">{name}</h2>" in text(app) and app.dataframe[0].value["name"][0].endswith(name)
    change(widget(app, "display.interval_level"), 0.8)
    assert "80% interval" in text(app)

    change(widget(app, "unit search"), "<i>nobody")
    assert "No name contains '<i>nobody'" in text(app) and not app.dataframe
    change(widget(app, "unit search"), "")
    change(widget(app, "unit order"), "posterior_sd")
    assert app.dataframe[0].value["posterior_sd"].is_monotonic_decreasing
