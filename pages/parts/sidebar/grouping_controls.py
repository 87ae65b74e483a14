"""Building units from a table with one row per observation."""

from functools import partial

import streamlit as st

from cbd_core.data.tables import Table
from cbd_core.data.units.cells import levels_of
from cbd_core.data.units.readings.arms import comparisons
from cbd_core.errors import InputError
from pages.parts.shared.columns import few_level_columns
from pages.parts.shared.widgets import pick_column
from pages.parts.shared.workspace import UNCHOSEN, bound, setting, workspace
from pages.parts.sidebar.column_controls import choose_likelihood

MOST_ARMS = 12

POOLING = {"Pooled, unless they differ": None, "Pooled": True, "Each group's own": False}


def _levels_in(table: Table, column: str) -> list[str]:
    return levels_of(table.frame[column])[1][: 10 * MOST_ARMS]


def _levels(column: str) -> list[str]:
    return workspace().latest(_levels_in, workspace().table, column)


def _chosen_outcome() -> tuple:
    return tuple(name for name in workspace().settings.columns.get("value", ()) if name != UNCHOSEN)


def _group_by(columns: list[str]) -> None:
    work = workspace()
    switched = bool(columns) != bool(work.settings.grouping.by)
    work.set("grouping", {"by": columns} if columns else {"by": [], "arm": None})
    if switched or set(columns) & set(_chosen_outcome()):
        work.settings = work.settings.changed(label=None, columns={})
        choose_likelihood(None)


def _choose_arm(column: str | None) -> None:
    work = workspace()
    arms = comparisons(work.table, column) if column else [None]
    if not arms:
        raise InputError(f"'{column}' has only one level, so it cannot name two arms.")
    work.set("grouping.arm", arms[0])
    choose_likelihood(None, _chosen_outcome() if work.settings.confirmed else ())


def _set_arm(which: str, level: str) -> None:
    """Choosing the other arm's level swaps the two."""
    work = workspace()
    arm, other = work.settings.grouping.arm, "control" if which == "treated" else "treated"
    swap = {other: getattr(arm, which)} if level == getattr(arm, other) else {}
    work.set("grouping.arm", {which: level, **swap})


def grouping_controls() -> None:
    work = workspace()
    grouping = work.settings.grouping
    st.multiselect(
        "Group rows into units by",
        list(dict.fromkeys([*work.table.columns, *grouping.by])),
        placeholder="Each row is a unit",
        select_all=False,
        help="For one row per pupil, customer or flight: the columns that say which school, "
        "segment or route it belongs to.",
        **bound("group by", list(grouping.by), _group_by),
    )
    if not grouping.by:
        return
    arm = grouping.arm
    candidates = [c for c in few_level_columns(work.table.frame, MOST_ARMS) if c not in grouping.by]
    help = "For an experiment: the column that says who was treated."
    pick_column(
        "Treatment arms", "arm", arm.column if arm else None, candidates, _choose_arm, help=help
    )
    if arm is not None:
        levels = list(dict.fromkeys([*_levels(arm.column), arm.treated, arm.control]))
        for which in ("treated", "control"):
            choice = bound(f"grouping.arm.{which}", getattr(arm, which), partial(_set_arm, which))
            st.selectbox(which.capitalize(), levels, **choice)
    label = "Fewest rows in each arm" if arm else "Fewest rows in a group"
    st.number_input(label, min_value=1, step=1, **setting("grouping.min_rows"))
    if work.settings.likelihood == "normal" and not arm:
        st.selectbox(
            "Standard deviation within groups",
            list(POOLING),
            help="One for all groups is steadier, but takes a wild row for a real difference.",
            **bound(
                "grouping.pooled",
                next(name for name, own in POOLING.items() if own is work.settings.grouping.pooled),
                lambda name: work.set("grouping.pooled", POOLING[name]),
            ),
        )
