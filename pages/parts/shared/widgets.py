"""Pickers that several parts of the sidebar share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st

from cbd_core.stats.constraints.general.formulas import variable_names
from pages.parts.shared.workspace import UNCHOSEN, bound, setting, workspace


def pick(label: str, path: str, titles: Mapping[Any, str], help: str | None = None) -> Any:
    """One of a setting's fixed values. The current one is always offered."""
    current = workspace().setting(path)
    options = list(dict.fromkeys([*titles, current]))
    return st.selectbox(
        label, options, format_func=lambda key: titles.get(key, key), help=help, **setting(path)
    )


def pick_column(
    label: str,
    key: str,
    current: str | None,
    columns: Sequence[str],
    save: Callable[[Any], object],
    blank: str = "none",
    **options: Any,
) -> None:
    """A column, or none."""
    # None is an option like the rest. A box that can be emptied is emptied by the Escape key too.
    offered = list(dict.fromkeys([UNCHOSEN, *columns, current or UNCHOSEN]))
    st.selectbox(
        label,
        offered,
        format_func=lambda name: name or f"({blank})",
        **options,
        **bound(key, current or UNCHOSEN, lambda name: save(name or None)),
    )


def column_setting(label: str, path: str, columns: Sequence[str], help: str) -> None:
    work = workspace()
    pick_column(
        label, path, work.setting(path), columns, lambda name: work.set(path, name), help=help
    )


def columns_setting(label: str, path: str, columns: Sequence[str], help: str) -> None:
    offered = list(dict.fromkeys([*columns, *workspace().setting(path)]))
    st.multiselect(label, offered, placeholder="None", select_all=False, help=help, **setting(path))


def for_coordinate(label: str, coordinate: int, dimension: int) -> str:
    """Labels name coordinates x, y, z: a column's own name would be read as Markdown."""
    return label if dimension == 1 else f"{label} ({variable_names(dimension)[coordinate]})"


def per_coordinate_values(path: str, dimension: int) -> list[float | None]:
    values = list(workspace().setting(path)) or [None]
    return (values * dimension)[:dimension]


def number_for_coordinate(
    label: str, path: str, coordinate: int, dimension: int, gaps: bool = True, **options: Any
) -> None:
    """With `gaps`, one coordinate may be blank while others are set."""

    def save(value: float | None) -> None:
        values = per_coordinate_values(path, dimension)
        values[coordinate] = value
        if not gaps:
            values = [value if old is None or value is None else old for old in values]
        workspace().set(path, values if any(old is not None for old in values) else [])

    current = per_coordinate_values(path, dimension)[coordinate]
    st.number_input(
        for_coordinate(label, coordinate, dimension),
        value=None,
        format="%g",
        **options,
        **bound(f"{path} {coordinate}", current, save),
    )


def bounds(section: str, dimension: int, help: str) -> None:
    for coordinate in range(dimension):
        for column, edge in zip(st.columns(2), ("lower", "upper"), strict=True):
            with column:
                label = "At least" if edge == "lower" else "At most"
                path = f"{section}.{edge}"
                hint = help if edge == "lower" else None
                number_for_coordinate(
                    label, path, coordinate, dimension, placeholder="Any", help=hint
                )
