"""The tabs of the Stand-outs page. Only the open one does any work."""

import streamlit as st

from cbd_core.analysis import Result
from cbd_core.analysis.groups import groups_of
from cbd_core.data.units.extras import MOST_LEVELS
from cbd_core.report import standouts
from cbd_core.report.charts.standouts import groups_chart, league_chart
from cbd_core.report.documents.estimates import table_csv
from cbd_core.report.explanation import caveat
from cbd_core.report.listing import listing
from cbd_core.report.story import funnel_page
from pages.parts.shared import show
from pages.parts.shared.choices import (
    coordinate_picker,
    estimates_download,
    image_downloads,
    kept_choice,
    reference_box,
)
from pages.parts.shared.columns import few_level_columns
from pages.parts.shared.widgets import pick_column
from pages.parts.shared.workspace import setting, workspace

RATES = (0.01, 0.05, 0.1, 0.2)
MOST_SHOWN = 30


def tabs(result: Result) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        show.title("Who stands out?")
        coordinate = coordinate_picker(result)
    if result.model is None:
        show.notice("note", caveat(result))
        return
    show.cautions([*result.general_cautions[: not result.varies], *result.leading_cautions])
    draw = {"League table": _league, "Funnel plot": _funnel, "Compare groups": _groups}
    opened = st.tabs(list(draw), key="standout tab", on_change="rerun")
    for tab, section in zip(opened, draw.values(), strict=True):
        if tab.open:
            with tab:
                section(result, coordinate)


def _league(result: Result, coordinate: int) -> None:
    display = result.settings.display
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        usual = "Highest" if standouts.leads_high(result, coordinate) else "Lowest"
        end = st.segmented_control(
            "Start from", ["Highest", "Lowest"], required=True, **kept_choice("league end", usual)
        )
        st.number_input("How many to pick", 1, width=150, **setting("display.top"))
        reference_box(result, coordinate, "league reference")
        st.selectbox(
            "Wrong calls allowed",
            sorted({*RATES, display.false_discovery_rate}),
            format_func=lambda rate: f"{100 * rate:g}%",
            width=170,
            help="The false-discovery rate: the share of those called above, or below, that you "
            "can accept being wrong.",
            **setting("display.false_discovery_rate"),
        )
    with st.spinner("Working out intervals and ranks", show_time=True):
        found = listing(result, coordinate)
    order = standouts.league_order(found, end == "Highest")
    rows, calls = (
        order[: min(display.top, MOST_SHOWN)],
        standouts.calls_sentence(result, coordinate),
    )
    show.lead(calls)
    show.text(" ".join(standouts.gain_sentences(result, coordinate, end == "Highest")))
    chart = league_chart(found, rows)
    show.chart(chart, f"The estimates and intervals of the table below. {calls}", "league")
    show.table(standouts.league_table(found, rows))
    more = f"The first {MOST_SHOWN} are shown; the download has all. " * (display.top > MOST_SHOWN)
    show.quiet(more + caveat(result))
    with st.container(horizontal=True):
        estimates_download(result, "The whole league (CSV)", order)
        image_downloads(lambda: chart, standouts.league_headline(result, coordinate), "league")


def _funnel(result: Result, coordinate: int) -> None:
    with st.spinner("Working out the limits", show_time=True):
        page = funnel_page(result, coordinate)
    chart = page.chart
    assert chart is not None
    show.lead(page.title)
    show.text(*page.sentences)
    show.chart(chart, page.description, "funnel")
    show.quiet(page.note)
    with st.container(horizontal=True):
        image_downloads(lambda: chart, page.title, "funnel")


def _groups(result: Result, coordinate: int) -> None:
    work, units = workspace(), result.units
    offered = few_level_columns(units.frame, MOST_LEVELS)
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        pick_column(
            "Group by",
            "standout group",
            result.settings.prior.group,
            offered,
            lambda name: work.set("prior", {"group": name, "crossed_with": ()}),
            width=240,
        )
        groups = groups_of(result)
        if len(groups) < 2:
            lack = "Choose a column" if offered else "Add a column of group names to your table"
            show.text(
                f"{lack}. Each group then gets its own distribution of true values, on every page: "
                "one for all would pull the groups together."
            )
            return
        named = {group.name: group for group in groups}
        choice = kept_choice(f"base {hash(tuple(named))}", standouts.largest(groups).name)
        base = named[st.selectbox("Compare with", list(named), width=240, **choice)]
        reference_box(result, coordinate, "group reference")
    title = standouts.groups_headline(result, coordinate, groups)
    chart = groups_chart(result, coordinate, groups)
    show.lead(title)
    show.chart(chart, f"The true values in each group. {title}.", "groups")
    tables = {
        "groups": standouts.groups_table(result, coordinate, groups),
        "differences": standouts.differences_table(result, coordinate, groups, base),
    }
    for table in tables.values():
        show.table(table)
    show.quiet(standouts.groups_key(result))
    with st.container(horizontal=True):
        for name, table in tables.items():
            label = f"{name.capitalize()} (CSV)"
            st.download_button(
                label, table_csv(table), f"{name}.csv", "text/csv", on_click="ignore"
            )
        image_downloads(lambda: chart, title, "groups")
