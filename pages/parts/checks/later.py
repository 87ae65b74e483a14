"""Choosing a later measurement: a second table, or other columns or rows of the first."""

from functools import partial

import streamlit as st

from cbd_core.analysis import Result
from cbd_core.analysis.checks.evidence import has_later
from cbd_core.data.units.entries import Entries
from cbd_core.data.units.later import later_settings
from cbd_core.data.units.measurements import ROLES
from cbd_core.data.units.second_table import read_like
from cbd_core.errors import InputError
from cbd_core.report.documents.saved import File
from cbd_core.settings import Later
from pages.parts.shared import show
from pages.parts.shared.checking import later_table
from pages.parts.shared.uploads import file_box
from pages.parts.shared.widgets import for_coordinate, pick_column
from pages.parts.shared.workspace import workspace
from pages.parts.sidebar.column_controls import current_layout
from pages.parts.sidebar.row_controls import conditions_control


def _use(result: Result, file: File | None) -> None:
    if file is not None:
        read_like(file.content, file.name, result.units)  # a refusal leaves everything as it was
    workspace().follow_up = file
    workspace().set("later", Later())


def _choose(role: str, entries: Entries, position: int, column: str | None) -> None:
    others = {r: own for r, own in workspace().settings.later.columns.items() if r != role}
    chosen = {role: [*entries[:position], column, *entries[position + 1 :]]} if column else {}
    workspace().set("later.columns", others | chosen)


def later_controls(result: Result) -> None:
    work, fitted = workspace(), result.settings
    with st.popover("Later measurement", icon=":material/update:"):
        show.text(
            "The same units measured again are the strongest test. Upload a second table, which is "
            "matched by name, or pick later columns or rows of this one."
        )
        file_box("A second table", "later upload", partial(_use, result), "In any format.")
        try:
            table = later_table(work, result) or work.table
            found = later_settings(table, result.units, fitted.later).columns
        except InputError:
            table, found = work.table, {}  # the page shows why
        if work.follow_up:
            show.quiet(f"In use: {work.follow_up.name}")
        layout, in_use = current_layout(fitted), has_later(result, work.follow_up)
        titles = {
            role.name: role.title for role in (*ROLES.values(), *(layout.roles if layout else ()))
        }
        for role, own in fitted.columns.items():
            entries = found.get(role, own)
            for j, entry in enumerate(entries):
                if isinstance(entry, str):
                    label = for_coordinate(f"Later: {titles[role].lower()}", j, len(entries))
                    current = entry if in_use and entry in table.columns else None
                    save = partial(_choose, role, entries, j)
                    pick_column(label, f"later {role} {j}", current, table.columns, save)
        conditions_control("Later rows", "later.where", table, "As fitted")
        if in_use:
            st.button("Hide part of the data instead", on_click=_use, args=(result, None))
