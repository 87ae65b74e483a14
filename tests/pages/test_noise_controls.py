from streamlit.testing.v1 import AppTest

from tests.pages.driving import change, widget, workspace


def sidebar_alone():
    import streamlit as st

    from cbd_core import Settings
    from cbd_core.report.documents.saved import Saved
    from pages.parts.shared.workspace import open_data
    from pages.parts.sidebar.outline import data_sidebar

    if "desk" not in st.session_state:
        rows = [f"{count},{400 + 90 * i}" for i, count in enumerate([12, "*", 30, "<5", 18, 25])]
        open_data(Saved("areas.csv", "\n".join(["deaths,population", *rows]).encode(), Settings()))
    data_sidebar()


def test_a_mark_and_a_dispersion_are_set_in_the_sidebar_and_leave_with_the_counts():
    app = AppTest.from_function(sidebar_alone, default_timeout=60).run()
    change(widget(app, "mark *"), "5-9")
    change(widget(app, "noise.dispersion"), 2.0)
    data = workspace(app).checked_units().data
    assert data.up_to[:, 0].tolist() == [12, 9, 30, 4, 18, 25] and (data.dispersion == 2).all()
    change(widget(app, "likelihood"), "normal")
    assert workspace(app).settings.noise.dispersion is None
