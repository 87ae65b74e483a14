"""Building units from a table with one row per observation."""

import re

import streamlit as st

from cbd_core.errors import InputError
from pages.parts.column_controls import choose_likelihood
from pages.parts.columns import few_level_columns
from pages.parts.widgets import pick_column
from pages.parts.workspace import UNCHOSEN, bound, setting, workspace

MOST_ARMS = 12
CONTROL_NAME = re.compile(
    r"\b(control|placebo|no|none|baseline|holdout|0|a|false)\b", re.IGNORECASE
)


def _levels(column: str) -> list[str]:
    own = workspace()
    key = ("levels", column, own.settings.reading)
    if key not in own.kept:
        own.kept[key] = sorted(set(own.table.text(column).unique()) - {""})[: 10 * MOST_ARMS]
    return own.kept[key]


def _chosen_outcome() -> tuple:
    return tuple(name for name in workspace().settings.columns.get("value", ()) if name != UNCHOSEN)


def _group_by(columns: list[str]) -> None:
    own = workspace()
    switched = bool(columns) != bool(own.settings.grouping.by)
    own.set("grouping", {"by": columns} if columns else {"by": [], "arm": None})
    if switched or set(columns) & set(_chosen_outcome()):
        own.settings = own.settings.changed(label=None, columns={})
        choose_likelihood(None)


def _choose_arm(column: str | None) -> None:
    arm = None
    if column is not None:
        levels = _levels(column)
        if len(levels) < 2:
            raise InputError(f"'{column}' has only one level, so it cannot name two arms.")
        control = next((level for level in levels if CONTROL_NAME.search(level)), levels[0])
        treated = next(level for level in levels if level != control)
        arm = {"column": column, "treated": treated, "control": control}
    workspace().set("grouping.arm", arm)
    choose_likelihood("table2x2" if arm else None)


def grouping_controls() -> None:
    own = workspace()
    grouping = own.settings.grouping
    st.multiselect(
        "Group rows into units by",
        list(dict.fromkeys([*own.table.columns, *grouping.by])),
        placeholder="Each row is a unit",
        select_all=False,
        help="For one row per pupil, customer or flight: the columns that say which school, "
        "segment or route it belongs to.",
        **bound("group by", list(grouping.by), _group_by),
    )
    if not grouping.by:
        return
    arm = grouping.arm
    candidates = [c for c in few_level_columns(own.table.frame, MOST_ARMS) if c not in grouping.by]
    help = "For an experiment with a yes/no outcome: the column that says who was treated."
    pick_column(
        "Treatment arms", "arm", arm.column if arm else None, candidates, _choose_arm, help=help
    )
    if arm is not None:
        levels = list(dict.fromkeys([*_levels(arm.column), arm.treated, arm.control]))
        st.selectbox("Treated", levels, **setting("grouping.arm.treated"))
        st.selectbox("Control", levels, **setting("grouping.arm.control"))
    label = "Fewest rows in each arm" if arm else "Fewest rows in a group"
    st.number_input(label, min_value=1, step=1, **setting("grouping.min_rows"))
    if own.settings.likelihood == "normal":
        help = "Steadier for small groups. Turn it off if groups differ in how much they vary."
        st.toggle("Pool the standard deviation", help=help, **setting("grouping.pooled"))
