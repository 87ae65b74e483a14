"""Which rows of the table take part."""

import streamlit as st

from cbd_core.data.tables import Table
from pages.parts.shared.columns import conditions_for
from pages.parts.shared.workspace import setting, workspace


def conditions_control(label: str, path: str, table: Table, placeholder: str) -> None:
    st.multiselect(
        label,
        list(dict.fromkeys([*workspace().setting(path), *table.kept(conditions_for)])),
        placeholder=placeholder,
        select_all=False,
        accept_new_options=True,
        help="Pick a value, or type a condition such as visits>100 or region!=North. The other "
        "rows stay in the download, with a note.",
        **setting(path),
    )


def row_controls() -> None:
    conditions_control("Use only rows where", "rows.where", workspace().table, "All rows")
