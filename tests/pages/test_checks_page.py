from tests.pages.driving import start, text, workspace

WORKED = "Did it work, and which should I report?"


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

    open_tab(app, WORKED)
    assert "assumes that the one fitted shape is right" in text(app)
    assert "Scored on data that the fit never saw" in text(app)
    first, scores = own.checks["rehearsal"].outcome, own.checks["evidence"].outcome

    own.set("display.reference", 8.0)
    open_tab(app, WORKED)
    assert "Counting the share below 8" in text(app) and own.checks["rehearsal"].outcome is first
    assert own.checks["evidence"].outcome is scores
    own.set("methods", ["bayes"])
    open_tab(app, WORKED)
    assert list(own.checks["rehearsal"].outcome.estimates) == ["raw", "bayes"]
