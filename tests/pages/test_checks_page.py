from tests.pages.driving import start, text, workspace


def open_tab(app, title):
    app.session_state["check tab"] = title
    assert not app.run().exception


def test_slow_checks_run_only_when_open_and_again_only_when_stale():
    app = start("schools")
    own = workspace(app)
    own.set("prior.kind", "conjugate")
    app.switch_page("pages/checks.py").run()
    assert "No sign of a misfit" in text(app)
    assert set(own.checks) == {"predictive"}

    open_tab(app, "Which should I report?")
    assert "assumes that the one fitted shape is right" in text(app)
    first = own.checks["rehearsal"].outcome

    own.set("display.reference", 8.0)
    open_tab(app, "Which should I report?")
    assert "Counting the share below 8" in text(app) and own.checks["rehearsal"].outcome is first
    own.set("methods", ["bayes"])
    open_tab(app, "Which should I report?")
    assert list(own.checks["rehearsal"].outcome.estimates) == ["raw", "bayes"]
