"""A later measurement of the fitted units: finding its columns, and matching its rows by name."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from cbd_core.data.tables.table import Table, as_text
from cbd_core.data.units.entries import Entries
from cbd_core.data.units.make import make_units
from cbd_core.data.units.second_table import has_column, is_same_table, settings_like
from cbd_core.data.units.units import Units
from cbd_core.errors import InputError
from cbd_core.settings import Later, Settings
from cbd_core.stats.arrays import Index
from cbd_core.wording import joined


class Matched(NamedTuple):
    later: Units
    rows: Index  # used rows of the fitted units
    later_rows: Index  # the same units' used rows in the later table
    unmatched: tuple[str, ...]  # the names of the other fitted units
    unfitted: tuple[str, ...]  # and of the other later ones
    repeated: tuple[str, ...]  # those among them that fail because the name is not unique


def later_settings(table: Table, fitted: Units, chosen: Later) -> Settings:
    """Each column is the one chosen, or the fitted one, or that name with another number in it."""
    settings, plain = settings_like(table, fitted.settings, fitted)[0], Settings()
    same_cells = is_same_table(table, fitted) and not chosen.where
    columns = {
        role: tuple(_later_entry(table, entry, same_cells) for entry in entries)
        for role, entries in settings.columns.items()
    }
    lead = columns.get(fitted.layout.roles[0].name, ())
    found: dict[str, Entries] = {
        role: entries  # type: ignore[misc]
        for role, entries in columns.items()
        if None not in entries and (None not in lead or chosen.columns)
    }
    if chosen.columns and not chosen.columns.keys() <= columns.keys():
        found = {}  # another layout
    return settings.changed(
        columns=found | chosen.columns,
        rows={"where": chosen.where or settings.rows.where},
        prior=plain.prior,
        own=plain.own,
        outcome=None,
        grouping={"min_rows": 1},
    )


def _later_entry(table: Table, entry: str | float, same_cells: bool) -> str | float | None:
    if not isinstance(entry, str):
        return entry
    shape, numbers = re.sub(r"\d+", "0", entry), _numbers_in(entry)
    alike = [name for name in table.columns if re.sub(r"\d+", "0", name) == shape]
    after = [name for name in alike if _numbers_in(name) > numbers]
    if entry in alike and not (after and same_cells):
        return entry
    return min(after, key=_numbers_in) if after else entry if has_column(table, entry) else None


def _numbers_in(name: str) -> list[int]:
    return [int(digits[:18]) for digits in re.findall(r"\d+", name)]


def match_later(table: Table, fitted: Units, chosen: Later) -> Matched:
    try:
        later = make_units(table, later_settings(table, fitted, chosen))
    except InputError as error:
        raise InputError(f"The later measurement cannot be read. {error}") from None
    if (later.layout.scale, len(later.names)) != (fitted.layout.scale, len(fitted.names)):
        raise InputError(
            "The later measurement's columns give another kind of value than was fitted, or "
            f"another number of coordinates. Choose columns like {joined(fitted.names)}."
        )
    names, later_names = _names(fitted, later, is_same_table(table, fitted) and not chosen.where)
    rows, later_rows = max(
        (_pairs(names, later_names, key) for key in (_as_typed, _loosely)),
        key=lambda pairs: len(pairs[0]),
    )
    if not len(rows):
        raise InputError(
            f"No unit matches the later measurement. The fitted names begin {joined(names[:3])}, "
            f"and the later ones {joined(later_names[:3])}. Give each unit one row, under the "
            "same name in both tables."
        )
    if np.array_equal(fitted.data.raw()[rows], later.data.raw()[later_rows]):
        raise InputError(
            "The later measurement has the very numbers that were fitted, so it tests nothing. "
            "Give another table, or choose the later columns or rows."
        )
    unmatched, unfitted = names.drop(rows).unique(), later_names.drop(later_rows).unique()
    repeated = pd.concat([each[each.duplicated()] for each in (names, later_names)]).unique()
    return Matched(later, rows, later_rows, tuple(unmatched), tuple(unfitted), tuple(repeated))


def _names(fitted: Units, later: Units, same_rows: bool) -> tuple[pd.Series, pd.Series]:
    """Of the used rows of each."""
    settings = fitted.settings

    def of(units: Units, *columns: str) -> pd.Series:
        first, *others = (as_text(units.frame[name].iloc[units.used]) for name in columns)
        named = first.str.cat(others, sep=" / ", na_rep="") if others else first
        return named.fillna("").reset_index(drop=True)

    if settings.grouping.by:
        return of(fitted, *settings.grouping.by), of(later, *later.settings.grouping.by)
    if same_rows and not (settings.label and of(fitted, settings.label).is_unique):
        first, second = (pd.Series(each.used + 1).map("Row {}".format) for each in (fitted, later))
        return first, second
    if settings.label is None:
        raise InputError(
            "A later measurement is matched by the units' names, and these have none. Choose the "
            "column of names: under Columns and rows, or with --label."
        )
    names = of(fitted, settings.label)
    if settings.label in later.frame:
        return names, of(later, settings.label)
    known = set(_loosely(names))
    offered = (of(later, name) for name in later.frame.columns[:30])
    return names, max(offered, key=lambda own: len(known.intersection(_loosely(own))))


def _as_typed(names: pd.Series) -> pd.Series:
    return names


def _loosely(names: pd.Series) -> pd.Series:
    """Without what a spreadsheet or a typist may change: case, spacing and a code's first zeros."""
    plain = names.str.normalize("NFKC").str.lower().str.replace(r"\s+", " ", regex=True).str.strip()
    return plain.str.replace(r"^0+(\d+)$", r"\1", regex=True)


def _pairs(
    names: pd.Series, later: pd.Series, key: Callable[[pd.Series], pd.Series]
) -> tuple[Index, Index]:
    first, second = (
        keys[~keys.duplicated(keep=False) & (keys != "")] for keys in (key(names), key(later))
    )
    found = pd.Index(second).get_indexer(pd.Index(first))
    return first.index.to_numpy()[found >= 0], second.index.to_numpy()[found[found >= 0]]
