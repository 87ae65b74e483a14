"""The top of the Compare page: the finding, the question that it answers, and cautions."""

import numpy as np
import streamlit as st

from cbd_core.analysis import Result
from cbd_core.analysis.result import MOST_LEADING
from cbd_core.report import answer
from cbd_core.wording import counted
from pages.parts.question.answers import reopen
from pages.parts.shared import show
from pages.parts.shared.reading import row_offers
from pages.parts.shared.workspace import workspace


def heading(result: Result) -> None:
    work = workspace()
    coordinate = min(work.choices.get("coordinate", 0), result.dimension - 1)
    show.cautions(result.leading_cautions)
    show.title(answer.title(result, coordinate), work.example.story if work.example else "")
    if not work.example:
        _question(result)
    if unsettled := _unsettled(result, coordinate):
        show.quiet(unsettled)
    row_offers()
    if len(result.dominant_rows):
        st.button(
            f"Leave out the {counted(len(result.dominant_rows), 'unit')} with most of the variance",
            on_click=_leave_out,
            args=(result,),
        )


def _question(result: Result) -> None:
    units = result.units
    about = f"Comparing {units.question}" if units.question else f"{workspace().name}."
    if aside := result.n_set_aside - units.unwanted:
        about += f" {aside:,} set aside: see the Data page."
    with st.container(horizontal=True, vertical_alignment="center", gap="small", key="question"):
        show.quiet(about)
        st.button("Change the question", on_click=reopen, type="tertiary", icon=":material/edit:")


def _unsettled(result: Result, coordinate: int) -> str | None:
    """The reason for a headline that gives no count."""
    return result.whole_set(coordinate).doubt if result.varies else result.general_cautions[0]


def _leave_out(result: Result) -> None:
    rows, unit_of_row = result.dominant_rows, result.units.unit_of_row
    if unit_of_row is not None:
        rows = np.flatnonzero(np.isin(unit_of_row, rows))
    workspace().set(
        "left_out", sorted({*result.settings.left_out, *(int(row) + 1 for row in rows)})
    )


def other_cautions(result: Result, coordinate: int) -> None:
    said = [*result.leading_cautions, _unsettled(result, coordinate)]
    others = [text for text in result.warnings if text not in said]
    is_many = len(others) + len(result.leading_cautions) > MOST_LEADING
    with st.expander(f"More cautions ({len(others)})") if is_many else st.container():
        show.cautions(others)
