"""Departures from the likelihood's plain noise. Only those that can apply are shown."""

from functools import partial

import streamlit as st

from cbd_core.data.tables import Table
from cbd_core.data.tables.ranges import count_range
from cbd_core.data.units import MEASUREMENTS
from cbd_core.data.units.entries import Entries
from cbd_core.settings import Settings
from cbd_core.wording import quoted
from pages.parts.shared import show
from pages.parts.shared.workspace import bound, setting, workspace

MOST_MARKS = 4


def _unread_cells(table: Table, names: Entries) -> list[str]:
    """What stands in place of numbers in these columns, the commonest first."""
    found: list[str] = []
    for name in (str(name) for name in names if name in table.columns):
        if table.frame[name].dtype.kind not in "biuf":
            cells = table.text(name)[table.lacks_number(name)]
            found += [cell for cell in cells.value_counts().index[:50] if cell.strip()]
    return list(dict.fromkeys(found))


def _set_mark(mark: str, text: str) -> None:
    others = {
        known: span for known, span in workspace().settings.noise.marks.items() if known != mark
    }
    workspace().set("noise.marks", others | ({mark: text} if text.strip() else {}))


def _count_controls(settings: Settings) -> None:
    work = workspace()
    tested = settings.grouping.by and settings.noise.test_dispersion
    st.number_input(
        "Dispersion",
        min_value=1.0,
        value=None,
        step=0.5,
        format="%g",
        placeholder="From the rows" if tested else "1",
        help="How many times more a unit's count varies than this likelihood allows, as when "
        "events come in clusters.",
        **setting("noise.dispersion"),
    )
    cells = work.latest(_unread_cells, work.table, settings.columns.get("value", ()))
    if any(map(count_range, cells)):
        help = "Counts such as <5 or 1-9 then inform the fit. Otherwise their rows are set aside."
        st.toggle("Read ranges", help=help, **setting("noise.ranges"))
    marks = [cell for cell in cells if not count_range(cell)][:MOST_MARKS]
    for mark in dict.fromkeys([*marks, *settings.noise.marks]):
        show.quiet(f"Counts marked {quoted(mark)}")
        st.text_input(
            "The range that this mark stands for",
            placeholder="Set aside; or a range, such as 1-9",
            label_visibility="collapsed",
            **bound(f"mark {mark}", settings.noise.marks.get(mark, ""), partial(_set_mark, mark)),
        )


def noise_controls() -> None:
    settings = workspace().settings
    measurement = MEASUREMENTS.get(settings.likelihood or "")
    sized = settings.columns.get("size") and not settings.columns.get("df")
    if (
        (measurement and measurement.is_counted)
        or settings.noise.dispersion
        or settings.noise.marks
    ):
        with st.expander("Noise"):
            _count_controls(settings)
    elif sized or (settings.grouping.by and settings.likelihood == "normal"):
        help = (
            "A standard deviation from a few observations is itself uncertain. Turn this off to "
            "take each as exact."
        )
        with st.expander("Noise"):
            st.toggle("Allow for small samples", help=help, **setting("noise.estimated_errors"))
