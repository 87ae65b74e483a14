"""The list of pages, and the frame around each. It is drawn before the slow libraries load."""

import streamlit as st

from cbd_core.folders import APP_FOLDER, ASSETS
from cbd_core.server import keep_to_this_machine
from pages.parts.shared import screen

# Each URL equals its file's stem, so that a link works on a server that has just started.
PAGES = {
    "compare": ("Compare", ":material/bar_chart:"),
    "data": ("Data", ":material/table:"),
    "standouts": ("Stand-outs", ":material/leaderboard:"),
    "units": ("Units", ":material/search:"),
    "checks": ("Checks", ":material/fact_check:"),
    "present": ("Present", ":material/slideshow:"),
    "learn": ("Learn", ":material/school:"),
    "simulate": ("Simulate", ":material/science:"),
}
FULL_WIDTH = ("present", "learn", "simulate")


def _navigation() -> st.Page:
    def page(stem: str, default: bool = False) -> st.Page:
        title, icon = PAGES[stem]
        path = APP_FOLDER / "pages" / f"{stem}.py"
        return st.Page(path, title=title, icon=icon, url_path=stem, default=default)

    st.session_state["navigated"] = True
    return st.navigation([page(stem, stem == "compare") for stem in PAGES], position="top")


def _configure() -> None:
    st.set_page_config(
        page_title="Constrained Bayes Denoiser",
        page_icon=str(ASSETS / "icon.svg"),
        layout="wide",
        initial_sidebar_state=screen.SIDEBAR,
    )


def navigate() -> None:
    _configure()
    st.logo(str(ASSETS / "logo.svg"), icon_image=str(ASSETS / "icon.svg"), size="large")
    st.html(ASSETS / "app.css")
    keep_to_this_machine()
    page = _navigation()
    screen.measure(has_sidebar=page.url_path not in FULL_WIDTH)
    with st.container(key="preload"):
        hidden = st.empty()
    if "desk" not in st.session_state:  # so that the browser loads Plotly while the server works
        hidden.plotly_chart({"data": [{"type": "bar"}], "layout": {"template": {}}}, theme=None)
    from pages.parts.shared.supervision import supervised

    supervised(page.run)
    hidden.empty()


def require_frame() -> None:
    """Until `app.py` has run once, Streamlit runs a linked page by itself. Send it through."""
    if "navigated" not in st.session_state:
        _configure()  # or the page's own icon becomes the tab's, fetched from an outside host
        _navigation()
        st.rerun()
