"""Choices about how the table is read, offered beside the sentence that says how it was."""

from functools import partial

import streamlit as st

from cbd_core.data.units.cells import levels_of
from cbd_core.data.units.describing import describe_proposal
from cbd_core.data.units.entries import Layout
from cbd_core.data.units.extras import MOST_LEVELS
from cbd_core.data.units.ranking import Proposal
from cbd_core.data.units.readings import other_readings, possible_layouts
from cbd_core.data.units.rows import TOTAL, has_copies, parse_condition
from cbd_core.data.units.stacks import stack_of
from cbd_core.settings import Grouping
from pages.parts.shared import show
from pages.parts.shared.workspace import UNCHOSEN, attempt, bound, workspace

IN_VIEW, MOST_OFFERED = 2, 12
EACH, POOLED = ("all, with a prior each", None), ("all, under one prior", None)


def _adopt(found: Proposal) -> None:
    work = workspace()
    work.forget_model()
    work.set("noise", {"dispersion": None, "marks": {}})
    changes = {"grouping": Grouping(), "label": None} | found.more
    work.guess(likelihood=found.likelihood, columns=found.columns, **changes)


def _offer(found: Proposal, place: int) -> None:
    # A button's own label would be read as Markdown.
    with st.container(horizontal=True, vertical_alignment="center", gap="small"):
        st.button("Read instead as", f"other reading {place}", on_click=_adopt, args=(found,))
        show.quiet(describe_proposal(found))


def other_reading_offers() -> None:
    work = workspace()
    if work.example or work.settings.likelihood is None:
        return
    others = work.latest(other_readings, work.table, work.settings.for_units())[:MOST_OFFERED]
    for place, found in enumerate(others[:IN_VIEW]):
        _offer(found, place)
    if others[IN_VIEW:]:
        with st.expander(f"More readings ({len(others) - IN_VIEW})"):
            for place, found in enumerate(others[IN_VIEW:], IN_VIEW):
                _offer(found, place)


def _start_from(likelihood: str, layout: Layout) -> None:
    work = workspace()
    work.forget_model()
    columns = {role.name: [UNCHOSEN] for role in layout.roles if not role.optional}
    work.guess(likelihood=likelihood, columns=columns)


def layout_offers() -> None:
    """The question for a table that no guess fits."""
    work = workspace()
    if work.settings.likelihood or work.settings.own.columns or work.settings.grouping.by:
        return
    offers = work.latest(possible_layouts, work.table)
    if offers:
        show.text("What does each row hold? Choose one, then pick its columns in the sidebar.")
    for entry in dict.fromkeys(entry for entry, _ in offers):
        show.quiet(entry.title)
        with st.container(horizontal=True, gap="small"):
            for layout in (layout for owner, layout in offers if owner is entry):
                key = f"layout {entry.name} {layout.title}"
                st.button(layout.title, key, on_click=_start_from, args=(entry.name, layout))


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
