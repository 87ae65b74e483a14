"""The chosen unit: its answer, and its place among the others."""

from html import escape

import streamlit as st

from cbd_core.errors import InputError
from cbd_core.report.charts import units as charts
from cbd_core.report.charts.compare import panels_chart
from cbd_core.report.charts.description import Chart
from cbd_core.report.drawing.screen import figure
from cbd_core.report.explanation import explain
from cbd_core.report.league import unit_call
from cbd_core.report.listing import Listing
from pages.parts.shared import show
from pages.parts.shared.choices import kept_choice
from pages.parts.units.table import browsing


def answer(found: Listing, chosen: int | None) -> None:
    if chosen is None:
        query = browsing(found.result).query
        show.notice("note", f"No name contains '{query}'. Try part of it, or clear the search.")
        return
    if not found.result.varies:
        show.notice("caution", f"{found.result.general_cautions[0]} The ranks mean nothing.")
    words, picture = st.columns(2, gap="medium")
    sentences, name = explain(found, chosen), found.names.shown.iloc[chosen]
    with words:
        st.html(f'<h2 class="cbd-title" style="font-size:1.35rem">{escape(name)}</h2>')
        if found.result.model and found.used_position(chosen) is not None:
            verdict, call = unit_call(found, chosen)
            show.lead(call, verdict)
        show.text(*sentences)
        if count := len(found.result.general_cautions):
            doubt = "1 caution applies" if count == 1 else f"{count} cautions apply"
            show.quiet(f"{doubt} to this analysis: see the Checks page.")
    if found.used_position(chosen) is not None:
        with picture:
            chart = charts.posterior_chart(found, chosen)
            show.chart(chart, sentences[0], "posterior")


def _pickable(found: Listing, chart: Chart, description: str, name: str) -> None:
    state, used = browsing(found.result), found.result.units.used
    key, plot = f"{name} {state.clicks}", figure(chart, show.look())

    def clicked() -> None:
        for point in st.session_state[key]["selection"]["points"][:1]:
            trace = plot.data[point["curve_number"]]
            if trace.type != "scatter":
                continue
            if trace.customdata is not None:
                state.pick(int(trace.customdata[point["point_index"]][0]))
            elif len(trace.x) == len(used):  # a scatter panel, in the order of the used rows
                state.pick(int(used[point["point_index"]]))

    show.chart(plot, description, key, on_select=clicked, selection_mode="points")


def among_the_others(found: Listing, chosen: int | None) -> None:
    result = found.result
    if not result.estimates:
        return
    left, right = st.columns(2, gap="medium")
    with left:
        st.markdown("**From raw to each estimate**")
        chart = charts.paths_chart(found, chosen)
        _pickable(found, chart, "Lines that follow units through each method", "paths")
        _thinning(len(result.units.used), charts.MOST_LINES)
    with right:
        views = charts.RANKED_VIEWS
        with st.container(horizontal=True, vertical_alignment="center"):
            st.markdown("**Ranking**", width="content")
            view = st.segmented_control(
                "Part of the ranking",
                list(views),
                format_func=views.__getitem__,
                required=True,
                label_visibility="collapsed",
                **kept_choice("ranked view", "all"),
            )
        chart = charts.ranked_chart(found, chosen, view)
        _pickable(found, chart, "Estimates and their intervals, from the highest", "ranked")
        if view == "all":
            _thinning(len(result.units.used), charts.MOST_INTERVALS)
    _panels(found, chosen)


def _thinning(count: int, most: int) -> None:
    if count > most:
        show.quiet(f"{most} evenly spaced rows of {count:,}, and the chosen one.")


def _panels(found: Listing, chosen: int | None) -> None:
    marked = None if chosen is None else found.used_position(chosen)
    st.markdown("**In each panel**")
    try:
        chart = panels_chart(found.result, marked=marked)
    except InputError as error:
        show.notice("problem", str(error))
        return
    description = "The distribution of each estimate, with the chosen unit marked"
    if found.result.dimension == 1:
        show.chart(chart, description, "marked panels")
    else:
        _pickable(found, chart, description, "marked panels")
