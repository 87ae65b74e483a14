"""The list of pages, and the frame around each."""

import streamlit as st

from cbd_core.examples import APP_FOLDER
from cbd_core.server import keep_to_this_machine
from pages.parts.shared import keeping, screen
from pages.parts.shared.supervision import supervised, watch_for_departure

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
ASSETS = APP_FOLDER / "assets"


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
    watch_for_departure()
    page = _navigation()
    screen.measure(has_sidebar=page.url_path not in FULL_WIDTH)
    keeping.resume()
    keeping.open_link()
    supervised(page.run)


def require_frame() -> None:
    """Until `app.py` has run once, Streamlit runs a linked page by itself. Send it through."""
    if "navigated" not in st.session_state:
        _configure()  # or the page's own icon becomes the tab's, fetched from an outside host
        _navigation()
        st.rerun()
