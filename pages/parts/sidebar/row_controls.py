"""Which rows of the table take part."""

import streamlit as st

from cbd_core.data.tables import Table
from cbd_core.data.units.cells import levels_of
from pages.parts.shared.columns import few_level_columns
from pages.parts.shared.workspace import setting, workspace

MOST_LEVELS, MOST_COLUMNS = 40, 12


def _conditions(table: Table) -> list[str]:
    columns = few_level_columns(table.frame, MOST_LEVELS)[:MOST_COLUMNS]
    return [
        f"{name}={level}"
        for name in columns
        for level in levels_of(table.frame[name])[1][:MOST_LEVELS]
    ]


def conditions_control(label: str, path: str, table: Table, placeholder: str) -> None:
    st.multiselect(
        label,
        list(dict.fromkeys([*workspace().setting(path), *table.kept(_conditions)])),
        placeholder=placeholder,
        select_all=False,
        accept_new_options=True,
        help="Pick a value, or type a condition such as visits>100 or region!=North. The other "
        "rows stay in the download, with a note.",
        **setting(path),
    )


def row_controls() -> None:
    conditions_control("Use only rows where", "rows.where", workspace().table, "All rows")
