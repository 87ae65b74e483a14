"""Finding a unit: the search box, and one page of the table."""

from dataclasses import dataclass
from math import ceil, floor, isfinite, log10
from typing import Any

import pandas as pd
import streamlit as st

from cbd_core.analysis import METHODS, Result
from cbd_core.report.charts.style import CALL_COLOURS
from cbd_core.report.explanation import caveat
from cbd_core.report.listing import CHANCE, NAME, ROW, Listing, listing
from cbd_core.stats.arrays import Index
from pages.parts.shared import show
from pages.parts.shared.choices import (
    coordinate_picker,
    direction_picker,
    estimates_download,
    kept_choice,
    line_controls,
)
from pages.parts.shared.workspace import bound, setting, workspace

PAGE_ROWS = 10
RANKS = ("expected_rank", "rank_lower", "rank_upper")
LEVELS = (0.5, 0.8, 0.9, 0.95, 0.99)


@dataclass
class Browsing:
    frame: Any  # the units' frame that `picked` is a row of
    query: str = ""
    by: str = "bayes"
    descending: bool = True
    page: int = 1
    picked: int | None = None  # None: the first row found
    better: str | None = None  # the direction that the order was chosen for
    clicks: int = 0  # part of the keys of the table and charts, so that each click clears them

    def change(self, **changes: Any) -> None:
        self.page = 1
        for name, value in changes.items():
            setattr(self, name, value)

    def pick(self, row: int) -> None:
        self.picked, self.clicks = row, self.clicks + 1


def browsing(result: Result) -> Browsing:
    frame = result.units.frame
    state = workspace().choices.setdefault("browsing", Browsing(frame))
    if state.better != (better := result.settings.display.better):
        state.change(better=better, by="bayes", descending=better != "high")  # the worst first
    # Grouping builds its frame afresh whenever the rows are checked again.
    if state.frame is not frame:
        state.picked = state.picked if state.frame.equals(frame) else None
        state.frame = frame
    return state


def switch() -> None:
    st.segmented_control(
        "Which units",
        ["Fitted", "New"],
        format_func="{} units".format,
        required=True,
        label_visibility="collapsed",
        **kept_choice("which units", "Fitted"),
    )


def search(result: Result) -> tuple[Listing, Index]:
    """Returns the rows that match, in the table's order."""
    state = browsing(result)
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        with st.container(width="content"):
            show.title("Find a unit")
        show.unconfirmed(result)
        st.text_input(
            "Search by name",
            type="search",
            live=True,
            placeholder="Type a name, or click a row or a point below",
            label_visibility="collapsed",
            **bound("unit search", state.query, lambda text: state.change(query=text, picked=None)),
        )
        coordinate = coordinate_picker(result)
        switch()
    with st.spinner("Working out intervals and ranks", show_time=True):
        found = listing(result, coordinate)
    if state.by not in (NAME, ROW, *found.columns):
        state.change(by=ROW, descending=False)
    return found, found.rows(state.query, state.by, state.descending)


def chosen_row(found: Listing, rows: Index) -> int | None:
    picked = browsing(found.result).picked
    return picked if picked is not None else next(map(int, rows[:1]), None)


def columns(found: Listing) -> dict[str, Any]:
    result, j = found.result, found.coordinate
    size = result.steady(float(result.latent.sd[j]) or abs(float(result.latent.mean[j])), j)
    style = result.style(j)
    size *= style.factor
    decimals = 2 - floor(log10(size)) if size and isfinite(size) else 3
    usual = f"%.{max(decimals, 0)}f" if decimals <= 8 else "%.3e"
    usual = style.before + usual + style.after.replace("%", "%%")
    formats = {CHANCE: "percent", **dict.fromkeys(RANKS, "%,.0f")}
    # The full names would push the uncertainty columns out of view.
    short = {
        METHODS[key].column: f"{start}.-constr."
        for key, start in (("variance", "Var"), ("distribution", "Dist"), ("general", "Gen"))
    }
    short[CHANCE] = f"Chance above {result.line(j).label}"
    numbers = {
        stem: st.column_config.NumberColumn(
            short.get(stem, title),
            help=title,
            format=formats.get(stem, usual),
            step=0.001 if formats.get(stem) == "percent" else None,
        )
        for stem, title in found.titles.items()
    }
    against = f"Against {result.line(j).name or 'the reference line'}"
    return numbers | {
        NAME: st.column_config.TextColumn("Name"),
        "call": st.column_config.TextColumn("Call", help=against),
        "verdict": st.column_config.TextColumn("Verdict", help=against),
        "count": st.column_config.NumberColumn("Units", format="%,.0f"),
        "note": st.column_config.TextColumn("Note"),
    }


def tinted(page: pd.DataFrame) -> Any:
    """With the verdicts in their colours, faint enough for text on a light page or a dark one."""
    if "verdict" not in page:
        return page
    tints = {word: f"background-color: {CALL_COLOURS[word]}40" for word in ("better", "worse")}
    page = page.astype({"verdict": object}).fillna({"verdict": ""})
    return page.style.map(lambda word: tints.get(str(word), ""), subset="verdict")


def table(found: Listing, rows: Index, chosen: int | None) -> None:
    state, pages = browsing(found.result), max(ceil(len(rows) / PAGE_ROWS), 1)
    state.page = min(state.page, pages)
    shown, key = rows[(state.page - 1) * PAGE_ROWS :][:PAGE_ROWS], f"unit table {state.clicks}"

    def clicked() -> None:
        selection = st.session_state[key]["selection"]
        for position, _ in selection["cells"]:
            state.pick(int(shown[position]))
        for by in {*selection["columns"]} & {NAME, *found.columns}:
            descending = not state.descending if by == state.by else by not in (NAME, *RANKS)
            state.change(by=by, descending=descending, picked=chosen)
        state.clicks += 1

    if len(rows):
        page = found.page(shown)
        page.loc[shown == chosen, NAME] = "► " + page.loc[shown == chosen, NAME]
        # Selectable columns turn off the browser's own sorting, which would sort only this page.
        st.dataframe(
            tinted(page),
            hide_index=True,
            row_height=28,
            height="content",
            column_config=columns(found),
            selection_mode=["single-cell", "single-column"],
            on_select=clicked,
            key=key,
            placeholder="",
            alt="Estimates and uncertainty for each unit",
        )
    _table_controls(found, state, pages)
    counted = f"{len(rows):,} of {len(found.names.shown):,} rows. Click a heading to sort them all."
    show.quiet(f"{counted} {caveat(found.result)}")


def _table_controls(found: Listing, state: Browsing, pages: int) -> None:
    result, titles = found.result, {ROW: "Order in the file", NAME: "Name", **found.titles}
    with st.container(horizontal=True, vertical_alignment="center"):
        if pages > 1:
            key = f"unit page {state.page} of {pages}"
            st.pagination(
                pages,
                default=state.page,
                max_visible_pages=5,
                key=key,
                on_change=lambda: state.change(page=st.session_state[key]),
            )
        with st.popover("Sort and intervals", icon=":material/tune:"):
            st.selectbox(
                "Sort by",
                list(titles),
                format_func=titles.__getitem__,
                **bound("unit order", state.by, lambda by: state.change(by=by)),
            )
            flip = bound("unit direction", state.descending, lambda on: state.change(descending=on))
            st.toggle("Highest first", **flip)
            if result.model is not None:
                _uncertainty_controls(found)
        estimates_download(result, "Download all (CSV)")


def _uncertainty_controls(found: Listing) -> None:
    st.selectbox(
        "Interval",
        sorted({*LEVELS, found.result.settings.display.interval_level}),
        format_func=lambda level: f"{100 * level:g}%",
        **setting("display.interval_level"),
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        line_controls(found.result, found.coordinate, "unit reference")
    direction_picker()
