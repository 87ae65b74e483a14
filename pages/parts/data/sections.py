"""The parts of the Data page."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from cbd_core.data.tables import Table, read_table
from cbd_core.data.tables.encoding import CODE_PAGES
from cbd_core.data.tables.table import TEXT
from cbd_core.data.units import Units
from cbd_core.errors import InputError
from cbd_core.report.documents.saved import Saved
from cbd_core.settings import Reading, Settings
from cbd_core.wording import counted
from pages.parts.shared import show
from pages.parts.shared.reading import row_offers
from pages.parts.shared.workspace import bound, open_data, workspace

SHOWN_ROWS = 500
SHOWN_COLUMNS = 60
DELIMITERS = {
    ",": "Comma",
    ";": "Semicolon",
    "\t": "Tab",
    "|": "Pipe",
    " ": "Spaces",
    "none": "One column",
}
DECIMALS = {".": "Point: 1,234.5", ",": "Comma: 1.234,5"}
ENCODINGS = {"utf-8": "UTF-8", "utf-16": "UTF-16", **CODE_PAGES}


def unread_file() -> None:
    """A file that was refused can be tried again with overrides."""
    if "unread" not in st.session_state:
        return
    content, name = st.session_state["unread"]
    tried = st.session_state.get("unread reading", Reading())

    def retry(reading: Reading) -> None:
        st.session_state["unread reading"] = reading
        open_data(Saved(name, content, Settings(reading=reading)))

    with st.container(border=True):
        show.text(
            f"'{name}' was not opened. If a guess about its layout was wrong, overrule it here."
        )
        _reading_controls(tried, None, retry, "unread")
        st.button("Forget this file", on_click=st.session_state.pop, args=("unread",))


def how_it_was_read() -> None:
    work = workspace()
    table = work.table
    size = f"{len(table.frame):,} rows and {len(table.columns):,} columns"
    show.title(work.name, f"Read as {table.format}: {size}. Overrule any guess below.")
    _reading_controls(work.settings.reading, table, _reread, "reading")
    for note in table.notes:
        show.notice("note", note)


def _reread(reading: Reading) -> None:
    work = workspace()
    table = read_table(work.content, work.name, reading)
    same_rows = (
        len(table.frame) == len(work.table.frame)
        and table.detected.sheet == work.table.detected.sheet
    )
    if table.columns == work.table.columns and work.settings.confirmed:
        settings = work.settings.changed(
            reading=reading, left_out=work.settings.left_out * same_rows
        )
    else:
        settings = Settings(reading=reading)
    if table.detected.sheet != work.table.detected.sheet:  # typed words were about the other sheet
        settings = settings.changed(display={"title": "", "subject": ""})
    work.table, work.settings = table, settings
    work.forget_results()
    work.guess()


def _reading_controls(
    reading: Reading, table: Table | None, save: Callable[[Reading], None], prefix: str
) -> None:
    detected = table.detected if table else Reading()

    def change(name: str, value: Any) -> None:
        # Another sheet has its own layout.
        save(reading.changed(**{name: value} | ({"header_row": None} if name == "sheet" else {})))

    def override(label: str, name: str, titles: dict[str, str]) -> None:
        found, current = getattr(detected, name), getattr(reading, name)
        st.selectbox(
            label,
            list(dict.fromkeys([None, *titles, current])),
            format_func=lambda key: titles.get(key, key) if key else "Detect",
            placeholder=f"Detected: {titles.get(found, found)}" if found else "Detect",
            **bound(f"{prefix} {name}", current, partial(change, name)),
        )

    is_text = table is None or detected.encoding is not None
    with st.container(horizontal=True):
        if table and len(table.sheets) > 1:
            override("Sheet", "sheet", {sheet: sheet for sheet in table.sheets})
        if is_text:
            previews = table.previews if table else {}
            shown = {key: f"{ENCODINGS[key]}: {text}" for key, text in previews.items()}
            override("Characters", "encoding", shown | ENCODINGS | shown)
            override("Cells are separated by", "delimiter", DELIMITERS)
        override("Decimal mark", "decimal", DECIMALS)
        if table is None or detected.header_row is not None:
            st.number_input(
                "Header row (0 for none)",
                min_value=0,
                value=None,
                step=1,
                placeholder="Detect"
                if detected.header_row is None
                else f"Detected: {detected.header_row}",
                **bound(f"{prefix} header", reading.header_row, partial(change, "header_row")),
            )


def left_out_controls() -> None:
    work = workspace()
    if work.settings.left_out:
        label = f"Put back the {counted(len(work.settings.left_out), 'row')} that you left out"
        st.button(label, on_click=work.set, args=("left_out", []))


def checked_units() -> Units | None:
    work = workspace()
    if work.asking:
        st.page_link(
            "pages/compare.py",
            label="Say what you want to compare, on the Compare page",
            icon=":material/help:",
        )
        return None
    try:
        units = work.checked_units()
    except InputError as error:
        show.notice("problem", str(error))
        return None
    show.text(*filter(None, [units.read_as]))
    show.cautions(units.warnings)
    row_offers()
    return units


def _grid(frame: pd.DataFrame, description: str) -> None:
    shown = frame.iloc[:SHOWN_ROWS, :SHOWN_COLUMNS]
    height: Any = 460 if len(shown) > 12 else "auto"
    st.dataframe(shown.set_axis(shown.index + 1).rename_axis("#"), height=height, alt=description)
    if shown.shape != frame.shape:
        show.quiet(
            f"Showing {len(shown):,} of {len(frame):,} rows and {shown.shape[1]} of "
            f"{frame.shape[1]:,} columns. The download on the Compare page has them all."
        )


def tables(units: Units | None) -> None:
    work = workspace()
    aside = np.empty(0, dtype=np.intp) if units is None else np.flatnonzero(units.notes != "")
    grouped = units is not None and bool(units.settings.grouping.by)
    names = ["Table", "How each column was read", f"Set aside ({len(aside):,})"]
    table_tab, columns_tab, aside_tab, *units_tab = st.tabs(
        names + ["Units built from it"] * grouped
    )
    with table_tab:
        _grid(work.table.frame, "The table as it was read")
    with columns_tab:
        st.dataframe(_column_report(work.table, work.settings), hide_index=True, alt="The columns")
    with aside_tab:
        if units is None or not len(aside):
            show.text(
                "No row is set aside." if units else "Rows are checked once columns are chosen."
            )
        else:
            counts = units.notes.iloc[aside].value_counts()
            counts = counts[counts > 0]
            show.table(pd.DataFrame({"Reason": counts.index, "Rows": [f"{n:,}" for n in counts]}))
            listed = units.frame.iloc[aside].copy(deep=False)
            title = "Why set aside" + " " * ("Why set aside" in listed)
            listed.insert(0, title, units.notes.iloc[aside].astype(TEXT).array)
            _grid(listed, "The rows set aside, with the reason for each")
    if units is not None and grouped:
        with units_tab[0]:
            _grid(units.frame, "One row for each unit")


def _column_report(table: Table, settings: Settings) -> pd.DataFrame:
    uses = {
        entry: role.replace("_", " ") for role, given in settings.columns.items() for entry in given
    }
    uses |= dict.fromkeys(settings.grouping.by, "grouping")
    rows = []
    for name in table.columns[:SHOWN_COLUMNS]:
        kind, lowest, highest, missing = "Text", None, None, None
        if table.is_numeric(name):
            try:
                numbers = pd.Series(table.numbers(name))
                kind, lowest, highest = "Numbers", numbers.min(), numbers.max()
                missing = int(numbers.isna().sum())
            except InputError:
                kind = "Numbers: choose the decimal mark"
        use = uses.get(name, "names" if name == settings.label else "")
        rows.append((name, kind, use, lowest, highest, missing))
    titles = ["Column", "Read as", "Used as", "Smallest", "Largest", "Missing or unreadable"]
    return pd.DataFrame(rows, columns=titles)
