"""Pickers that several parts of the sidebar share."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import streamlit as st

from cbd_core.analysis.amounts import Amount
from cbd_core.analysis.formula_units import styles_of
from cbd_core.data.units import Units
from cbd_core.data.units.fit_scales import FitScale
from cbd_core.errors import InputError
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


def for_coordinate(label: str, coordinate: int, dimension: int, unit: str = "") -> str:
    """Labels name coordinates x, y, z: a column's own name would be read as Markdown."""
    variable = variable_names(dimension)[coordinate] if dimension > 1 else ""
    notes = ", ".join(filter(None, [variable, unit]))
    return f"{label} ({notes})" if notes else label


def page_styles(units: Units) -> list[FitScale]:
    return styles_of(units, workspace().settings.display.style)


def per_coordinate_values(path: str, dimension: int) -> list[float | None]:
    values = list(workspace().setting(path)) or [None]
    return (values * dimension)[:dimension]


def number_for_coordinate(
    label: str,
    path: str,
    amounts: Sequence[Amount],
    coordinate: int,
    gaps: bool = True,
    check: Callable[[float], None] | None = None,
    **options: Any,
) -> None:
    """A box that takes a number as the page shows it.

    With `gaps`, one coordinate may be blank while others are set.
    `check` may refuse a number, which it is given on the scale of the fit.
    """
    amount, dimension = amounts[coordinate], len(amounts)

    def save(typed: float | None) -> None:
        values = per_coordinate_values(path, dimension)
        value = values[coordinate] = None if typed is None else amount.fitted(typed)
        if check and value is not None:
            check(value)
        if not gaps:
            values = [value if old is None or value is None else old for old in values]
        workspace().set(path, values if any(old is not None for old in values) else [])

    current = per_coordinate_values(path, dimension)[coordinate]
    st.number_input(
        for_coordinate(label, coordinate, dimension, amount.unit),
        value=None,
        format="%g",
        **options,
        **bound(f"{path} {coordinate}", None if current is None else amount.shown(current), save),
    )


def bounds(section: str, units: Units, help: str) -> None:
    amounts = [Amount.value(units, style) for style in page_styles(units)]

    def leaves_room(edge: str, j: int, value: float) -> None:
        low, high = (
            value if each == edge else per_coordinate_values(f"{section}.{each}", len(amounts))[j]
            for each in ("lower", "upper")
        )
        amount = amounts[j]
        low, high = amount.lower if low is None else low, amount.upper if high is None else high
        if low >= high:
            least, most = (amount.style.exactly(end) + amount.style.per for end in (low, high))
            raise InputError(
                f"Values of at least {least} and at most {most} have no room to differ. Lower the "
                "first limit, or raise the second."
            )

    for j in range(len(amounts)):
        # A long unit would break a label that has half of the sidebar's width.
        places = st.columns(2) if len(amounts[j].unit) < 3 else [st.container(), st.container()]
        for place, edge in zip(places, ("lower", "upper"), strict=True):
            with place:
                number_for_coordinate(
                    "At least" if edge == "lower" else "At most",
                    f"{section}.{edge}",
                    amounts,
                    j,
                    check=partial(leaves_room, edge, j),
                    placeholder="Any",
                    help=help if edge == "lower" else None,
                )
