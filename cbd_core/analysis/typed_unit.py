"""One new unit, whose numbers are typed in."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from cbd_core.analysis.new_units import UNREADABLE, carry
from cbd_core.analysis.result import Result
from cbd_core.data.tables import as_table
from cbd_core.errors import InputError
from cbd_core.settings import Grouping, Rows

NAME = "Your unit"


class Entry(NamedTuple):
    """Something that the fit needs to know of a unit."""

    title: str  # of its role; empty where the column's own name must do
    coordinate: int
    levels: tuple[str, ...]  # none for a number
    usual: float | str | None  # that of a middling fitted unit


def entries(fitted: Result) -> dict[str, Entry]:
    """By column of the fitted units' frame."""
    units, settings, found = fitted.units, fitted.settings, {}
    order = np.argsort(fitted.baseline.bayes[fitted.place, 0], kind="stable")
    row = units.used[[order[len(order) // 2]]]
    cells = as_table(units.frame.iloc[row]) if settings.grouping.by else units.table.take(row)

    def usual(column: str, divisor: int = 1) -> float | None:
        value = cells.numbers(column)[0] / divisor
        return float(f"{value:.12g}") if np.isfinite(value) else None

    for role in units.layout.roles if units.has_raw else ():
        for j, column in enumerate(units.columns.get(role.name, ())):
            if isinstance(column, str):
                as_share = role.name == "proportion" and cells.is_percent(column)
                found[column] = Entry(role.title, j, (), usual(column, 100 if as_share else 1))
    described = (*settings.prior.group_columns, *settings.prior.covariates, settings.outcome)
    for column in filter(None, (*described, *settings.own.columns, *settings.own.sd)):
        levels = units.learned.levels.get(column, ())
        found.setdefault(column, Entry("", 0, levels, levels[0] if levels else usual(column)))
    return found


def typed_unit(fitted: Result, cells: Mapping[str, float | str | None]) -> Result:
    """`cells` has a value for each of the `entries`."""
    if None in cells.values():
        raise InputError("A number is missing. Fill in every box.")
    label = "name" + "_" * max(map(len, cells))
    settings = fitted.settings.changed(
        columns=fitted.units.columns if fitted.units.has_raw else {},
        grouping=Grouping(),
        rows=Rows(),
        left_out=(),
        label=label,
    )
    try:
        return carry(fitted, as_table(pd.DataFrame([{**cells, label: NAME}])), settings)
    except InputError as error:
        raise InputError(str(error).removeprefix(UNREADABLE)) from None
