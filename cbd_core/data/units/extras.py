"""Columns beside the data: prior groups, covariates, an outcome and the user's own estimates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cbd_core.data.units.cells import YES_NO, Cells, label_key
from cbd_core.data.units.learned import Learned
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.stats.arrays import Array, Index, distinct_rows
from cbd_core.stats.likelihoods import Fault
from cbd_core.wording import counted, joined

MOST_LEVELS = 50


class Extras:
    """Reads on creation, so that rows with gaps are noted before the usable ones are chosen."""

    def __init__(self, cells: Cells, settings: Settings, dimension: int, learned: Learned) -> None:
        self.settings, self.learned = settings, learned
        self.warnings: list[str] = []
        self.supplied = {
            field: _supplied_columns(cells, names, dimension)
            for field, names in (
                ("supplied", settings.own.columns),
                ("supplied_sd", settings.own.sd),
            )
            if names
        }
        if settings.own.sd:
            negative = Fault(self.supplied["supplied_sd"] < 0, "sd", "is negative")
            cells.notes.add_fault(negative, settings.own.sd)
        described = dict.fromkeys((*settings.prior.covariates, settings.outcome))
        names = [name for name in described if name is not None]
        numeric = [name for name in names if cells.table.is_numeric(name)]
        if learned.is_fixed:
            numeric = [name for name in names if name not in learned.categories]
        learned.categories = frozenset(names) - {*numeric}
        self.numbers = {name: cells.numbers(name) for name in numeric}
        self.levels = {name: cells.levels(name) for name in names if name not in self.numbers}
        if settings.outcome is not None and settings.outcome in self.levels:
            # A label may be "NA", but an outcome so spelt is missing.
            spelt = cells.table.unreadable(settings.outcome)[cells.rows]
            blank = np.isnan(cells.table.numbers(settings.outcome)[cells.rows]) & ~spelt
            cells.notes.blame(blank, settings.outcome, "is missing")
        self.levels |= {name: cells.levels(name) for name in settings.prior.group_columns}
        if learned.is_fixed:
            self._as_fitted(cells)

    def _as_fitted(self, cells: Cells) -> None:
        """Numbers the levels and the groups as the fit did. It has no prior for any other."""
        for column, (codes, names) in self.levels.items():
            fitted = self.learned.levels[column]
            places = np.append(_keys(fitted).get_indexer(_keys(names)), -1)[codes]
            cells.notes.blame(places < 0, column, f"is none of those fitted: {joined(fitted)}")
            self.levels[column] = places, list(fitted)
        if columns := self.settings.prior.group_columns:
            unseen = self._fitted_groups(columns) < 0
            cells.notes.add(unseen, f"No fitted unit had this mix of {joined(columns)}")

    def _fitted_groups(self, columns: tuple[str, ...]) -> Index:
        codes = [self.levels[column][0] for column in columns]
        fitted = pd.MultiIndex.from_arrays(self.learned.groups)
        return fitted.get_indexer(pd.MultiIndex.from_arrays(codes))

    def at(self, used: Index) -> dict[str, Any]:
        """The matching fields of `Units`."""
        fields: dict[str, Any] = {field: values[used] for field, values in self.supplied.items()}
        prior = self.settings.prior
        if prior.group is not None:
            fields["groups"], fields["group_names"] = self._groups(prior.group_columns, used)
        if prior.covariates:
            fields["covariates"] = np.hstack([self._covariate(n, used) for n in prior.covariates])
        if self.settings.outcome is not None:
            fields["outcome"] = self._outcome(self.settings.outcome, used)
        return fields

    def _groups(self, columns: tuple[str, ...], used: Index) -> tuple[Index, tuple[str, ...]]:
        """Each combination of levels that occurs."""
        codes, names = zip(*(self._levels_in_use(column, used) for column in columns), strict=True)
        first, groups = distinct_rows(np.column_stack(codes))
        if self.learned.is_fixed:
            groups = self._fitted_groups(columns)[used]
        else:
            self.learned.groups = [code[first] for code in codes]
        if len(first) > MOST_LEVELS:
            raise InputError(
                f"Columns {joined(columns)} make {len(first):,} groups, and at most {MOST_LEVELS} "
                "can have priors. Use fewer, or give one as a covariate."
            )
        parts = (np.array(of)[code] for of, code in zip(names, self.learned.groups, strict=True))
        return groups, tuple(map(" / ".join, zip(*parts, strict=True)))

    def _levels_in_use(self, column: str, used: Index) -> tuple[Index, tuple[str, ...]]:
        codes, names = self.levels[column]
        present = np.bincount(codes[used], minlength=len(names)) > 0
        present |= self.learned.is_fixed
        if present.sum() > MOST_LEVELS:
            raise InputError(
                f"Column '{column}' has {present.sum():,} different values, and at most "
                f"{MOST_LEVELS} can serve as categories. Choose a column with fewer."
            )
        self.learned.levels[column] = tuple(names[i] for i in np.flatnonzero(present))
        return (np.cumsum(present) - 1)[codes[used]], self.learned.levels[column]

    def _covariate(self, column: str, used: Index) -> Array:
        if column in self.numbers:
            return self.numbers[column][used, None]
        codes, names = self._levels_in_use(column, used)
        if len(names) == 1:
            raise InputError(
                f"Column '{column}' is '{names[0]}' for every usable unit, so it explains "
                "nothing. Remove it from the covariates."
            )
        # The first level is the baseline.
        return (codes[:, None] == np.arange(1, len(names))).astype(float)

    def _outcome(self, column: str, used: Index) -> Array:
        if column in self.numbers:
            return self.numbers[column][used]
        codes, names = self._levels_in_use(column, used)
        meanings = [YES_NO.get(name.strip().lower()) for name in names]
        if set(meanings) == {0.0, 1.0}:
            return np.array(meanings, dtype=float)[codes]
        if len(names) != 2:
            raise InputError(
                f"The outcome '{column}' holds {joined(names)}. Choose a column of numbers, or "
                "one with exactly two values."
            )
        self.warnings.append(f"In the outcome '{column}', '{names[1]}' is 1 and '{names[0]}' is 0.")
        return codes.astype(float)


def _keys(labels: Sequence[str]) -> pd.Index:
    return pd.Index([label_key(label) for label in labels])


def _supplied_columns(cells: Cells, names: tuple[str, ...], dimension: int) -> Array:
    if len(names) != dimension:
        raise InputError(
            f"Your own estimates name {counted(len(names), 'column')} ({joined(names)}) for "
            f"{counted(dimension, 'coordinate')}. Give one column per coordinate."
        )
    return cells.matrix(names, dimension)
