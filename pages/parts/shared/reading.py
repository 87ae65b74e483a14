"""Choices about which rows take part, offered beside the sentence that says what is compared."""

from functools import partial

import streamlit as st

from cbd_core.data.units.cells import levels_of
from cbd_core.data.units.extras import MOST_LEVELS
from cbd_core.data.units.readings.stacks import stack_of
from cbd_core.data.units.rows import TOTAL, has_copies, parse_condition
from pages.parts.shared.workspace import attempt, bound, workspace

EACH, POOLED = ("all, with a prior each", None), ("all, under one prior", None)


def _choose_slice(column: str, choice: tuple[str, str | None]) -> None:
    work = workspace()
    where = [c for c in work.settings.rows.where if parse_condition(work.table, c)[0] != column]
    groups = [name for name in work.settings.prior.group_columns if name != column]
    groups += [column] * (choice == EACH)
    work.set("rows.where", where + [f"{column}={choice[1]}"] * (choice[1] is not None))
    work.set("prior", {"group": next(iter(groups), None), "crossed_with": groups[1:]})
    work.set("display.reference", [])


def _slice_picker(column: str) -> None:
    work = workspace()
    levels = [(level, level) for level in levels_of(work.table.frame[column])[1]]
    conditions = [parse_condition(work.table, text) for text in work.settings.rows.where]
    kept = [(value, value) for name, sign, value in conditions if (name, sign) == (column, "=")]
    current = EACH if column in work.settings.prior.group_columns else POOLED
    st.selectbox(
        "Slice",
        list(dict.fromkeys([*[EACH] * (len(levels) <= MOST_LEVELS), POOLED, *levels, *kept])),
        format_func=lambda choice: f"{column}: {choice[0]}",
        label_visibility="collapsed",
        width=280,
        **bound(
            f"slice {column}",
            kept[0] if len(kept) == 1 else current,
            partial(_choose_slice, column),
        ),
    )


def row_offers() -> None:
    """For a table that could be read: its slices, its totals and its copies."""
    work = workspace()
    settings, units = work.settings, work.last_units
    stack = stack_of(work.table, settings)
    notes = set(units.notes.cat.categories) if units else set()
    totals = [
        row
        for row in work.table.totals_rows
        if row not in settings.left_out
        and (not units or units.unit_of_row is not None or not units.notes.iloc[row - 1])
    ]
    buttons: dict[str, tuple[str, object]] = {}
    if totals:
        label = f"Leave out the likely totals (row {', '.join(map(str, totals[:5]))})"
        buttons[label] = "left_out", [*settings.left_out, *totals]
    if TOTAL in notes:
        buttons["Put the totals back"] = "rows.keep_totals", True
    if has_copies(work.table, settings):
        dropped = settings.rows.drop_duplicates
        label = "Put the duplicates back" if dropped else "Drop the duplicates"
        buttons[label] = "rows.drop_duplicates", not dropped
    if work.table.hidden.size:
        skipped = settings.rows.skip_hidden
        label = "Put the hidden rows back" if skipped else "Leave out the hidden rows"
        buttons[label] = "rows.skip_hidden", not skipped
    if buttons or (stack and stack.splits):
        with st.container(horizontal=True, gap="small"):
            for column in stack.splits if stack else ():
                _slice_picker(column)
            for label, change in buttons.items():
                st.button(label, on_click=attempt, args=(partial(work.set, *change),))
