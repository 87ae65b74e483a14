"""The tabs of the Stand-outs page. Only the open one does any work."""

from math import ceil

import numpy as np
import streamlit as st

from cbd_core.analysis import Result, Side
from cbd_core.analysis.groups import groups_of
from cbd_core.data.units.extras import MOST_LEVELS
from cbd_core.report import league, standouts
from cbd_core.report.charts.standouts import groups_chart, league_chart
from cbd_core.report.documents.estimates import table_csv
from cbd_core.report.explanation import caveat
from cbd_core.report.listing import Listing, listing
from cbd_core.report.story import funnel_page
from cbd_core.stats.arrays import Index
from pages.parts.shared import show
from pages.parts.shared.choices import (
    coordinate_picker,
    direction_picker,
    estimates_download,
    image_downloads,
    kept_choice,
    line_controls,
)
from pages.parts.shared.columns import few_level_columns
from pages.parts.shared.widgets import pick_column
from pages.parts.shared.workspace import setting, workspace

RATES = (0.01, 0.05, 0.1, 0.2)
MOST_DRAWN = 30
PAGE_ROWS = 200
ENDS = {"higher": "Highest", "lower": "Lowest", "better": "Best", "worse": "Worst"}


def tabs(result: Result) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        asked = result.units.question
        show.title("Who stands out?", f"Comparing {asked}" if asked else "")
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
    line = result.line(coordinate)
    with st.spinner("Working out intervals and ranks", show_time=True):
        found = listing(result, coordinate)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        ends = {ENDS[line.facing(side).word]: side for side in Side}
        usual = ENDS[line.facing(league.told_sides(result, coordinate)[0]).word]
        # A new direction starts again from the end that needs attention.
        choice = kept_choice(f"league end {display.better or ''}".strip(), usual)
        side = ends[st.segmented_control("Start from", list(ends), required=True, **choice)]
        line_controls(result, coordinate, "league reference")
        direction_picker()
        st.number_input("How many to pick", 1, width=125, **setting("display.top"))
        st.selectbox(
            "Wrong calls allowed",
            sorted({*RATES, display.false_discovery_rate}),
            format_func=lambda rate: f"{100 * rate:g}%",
            width=160,
            help="The false-discovery rate: the share of those called above, or below, that you "
            "can accept being wrong.",
            **setting("display.false_discovery_rate"),
        )
    calls = league.calls_sentence(result, coordinate)
    show.lead(calls)
    show.text(" ".join(league.gain_sentences(result, coordinate, side)))
    order = found.league_order(side)
    rows = order[np.isin(order, np.append(order[: display.top], league.leading_rows(found, side)))]
    chart = league_chart(found, rows[:MOST_DRAWN])
    show.chart(chart, f"The estimates and intervals of the table below. {calls}", "league")
    if len(rows) > MOST_DRAWN:
        show.quiet(f"The chart has the first {MOST_DRAWN}, and the table all {len(rows):,}.")
    _table(found, rows, side)
    _called(found, side.other)
    show.quiet(caveat(result))
    with st.container(horizontal=True):
        estimates_download(result, "The whole league (CSV)", order)
        image_downloads(lambda: chart, league.league_headline(result, coordinate, side), "league")


def _table(found: Listing, rows: Index, side: Side) -> None:
    if (pages := ceil(len(rows) / PAGE_ROWS)) > 1:
        page = st.pagination(pages, max_visible_pages=7, key=f"league page {side} of {pages}")
        rows = rows[(page - 1) * PAGE_ROWS :][:PAGE_ROWS]
    show.table(league.league_table(found, rows, side))
    show.text(*league.passed_over_sentences(found, side))


def _called(found: Listing, side: Side) -> None:
    result, coordinate = found.result, found.coordinate
    if len(rows := league.leading_rows(found, side)):
        word = result.line(coordinate).facing(side).word
        show.lead(league.league_headline(result, coordinate, side), word)
        _table(found, rows, side)


def _funnel(result: Result, coordinate: int) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        line_controls(result, coordinate, "funnel reference")
        direction_picker()
    with st.spinner("Working out the limits", show_time=True):
        page = funnel_page(result, coordinate)
    chart = page.chart
    assert chart is not None
    show.lead(page.sentences[0])
    show.chart(chart, page.description, "funnel")
    show.text(f"{page.title}. {page.note}")
    with st.container(horizontal=True):
        image_downloads(lambda: chart, page.title, "funnel")
    found, first = listing(result, coordinate), result.line(coordinate).side
    for side in (first, first.other):
        _called(found, side)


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
        line_controls(result, coordinate, "group reference")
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
