"""How wide the page is. Plotly cannot wrap labels by itself, so the server has to know."""

import streamlit as st

LAPTOP = 1366  # and anything wider, where every label fits
SIDEBAR, PADDING = 300, 64
_REPORTER = f"""
export default function ({{ data, setStateValue }}) {{
    let known = data, timer
    const report = () => {{
        const width = innerWidth >= {LAPTOP} ? {LAPTOP} : Math.floor(innerWidth / 40) * 40
        if (width !== known) setStateValue("width", known = width)
    }}
    const soon = () => {{ clearTimeout(timer); timer = setTimeout(report, 300) }}
    report()
    addEventListener("resize", soon)
    return () => {{ clearTimeout(timer); removeEventListener("resize", soon) }}
}}
"""


def measure(has_sidebar: bool) -> None:
    window = st.session_state.get("window width", LAPTOP)
    reporter = st.components.v2.component("window_width", js=_REPORTER)
    reported = reporter(key="screen", data=window, on_width_change=lambda: None).get("width")
    window = st.session_state["window width"] = reported if isinstance(reported, int) else window
    # On a phone the sidebar lies over the page instead of beside it.
    beside = SIDEBAR if has_sidebar and window >= 760 else 0
    st.session_state["page width"] = max(window - beside - PADDING, 300)


def page_width() -> int:
    return st.session_state.get("page width", LAPTOP - SIDEBAR - PADDING)
