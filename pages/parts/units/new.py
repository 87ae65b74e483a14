"""Units that were not fitted: one that is typed in, or a table of them."""

from functools import partial

import numpy as np
import streamlit as st

from cbd_core.analysis import Result
from cbd_core.analysis.new_units import OF_FIT, carried_note, carry
from cbd_core.analysis.typed_unit import Entry, entries, typed_unit
from cbd_core.errors import InputError
from cbd_core.report.documents.saved import File
from cbd_core.report.listing import listing
from pages.parts.shared import show
from pages.parts.shared.checking import kept, second_table
from pages.parts.shared.choices import coordinate_picker, estimates_download, kept_choice
from pages.parts.shared.uploads import file_box
from pages.parts.shared.widgets import for_coordinate
from pages.parts.shared.workspace import workspace
from pages.parts.units import answer, table


def new_units(result: Result) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        show.title("Try a new unit")
        show.unconfirmed(result)
        coordinate = coordinate_picker(result)
        table.switch()
    for part in (_typed, _uploaded):
        try:
            part(result, coordinate)
        except InputError as error:
            show.notice("problem", str(error))
    show.quiet(carried_note(result))


def _box(column: str, entry: Entry, dimension: int) -> float | str | None:
    choice = kept_choice(f"typed {column} {entry.title} {hash(entry.levels)}", entry.usual)
    # A column's name would be read as Markdown in a label, so it stands below.
    label = for_coordinate(entry.title, entry.coordinate, dimension) if entry.title else "Its"
    with st.container(width=190, gap=None):
        if entry.levels:
            value = st.selectbox(f"{label} group", entry.levels, **choice)
        else:
            label += " value" * (not entry.title)
            step = 1.0 if isinstance(entry.usual, float) and entry.usual.is_integer() else None
            value = st.number_input(label, value=None, step=step, format="%.10g", **choice)
        show.quiet(column)
    return value


def _typed(result: Result, coordinate: int) -> None:
    wanted = entries(result)
    with st.container(horizontal=True):
        cells = {column: _box(column, entry, result.dimension) for column, entry in wanted.items()}
    new = typed_unit(result, cells)
    show.cautions(text for text in new.general_cautions if not text.startswith(OF_FIT))
    answer.answer(listing(new, coordinate), 0)


def _take(file: File | None) -> None:
    workspace().new_units = file


def _uploaded(result: Result, coordinate: int) -> None:
    work = workspace()
    file_box(
        "Or upload a table of new units",
        "new upload",
        _take,
        "With the same columns as the fitted table. One row is enough.",
    )
    if (file := work.new_units) is None:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        show.quiet(file.name)
        st.button("Remove", on_click=partial(_take, None), type="tertiary")
    rows = second_table(work, "new table", file, result.units)
    key = (result.baseline, rows, result.settings)
    new = kept("new units", key, "", lambda progress: carry(result, rows))
    show.cautions(new.warnings)
    found, count = listing(new, coordinate), len(new.units.frame)
    shown = np.arange(min(count, table.PAGE_ROWS))
    st.dataframe(
        table.tinted(found.page(shown)),
        hide_index=True,
        row_height=28,
        column_config=table.columns(found),
        placeholder="",
        alt="Estimates and uncertainty for the first new units",
    )
    estimates_download(new, f"Download all {count:,} (CSV)")
