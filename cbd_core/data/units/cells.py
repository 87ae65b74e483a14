"""Reading columns for their roles, and noting each row that cannot be used."""

import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cbd_core.data.tables.table import Table, as_text, holds_numbers
from cbd_core.data.units.entries import Entries
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.stats.arrays import Array, Index, Mask
from cbd_core.stats.likelihoods import Fault, count_faults
from cbd_core.wording import counted, joined, quoted

LEFT_OUT = "Left out by choice"
YES_NO = dict.fromkeys(("yes", "y", "true", "t", "success", "1"), 1.0)
YES_NO |= dict.fromkeys(("no", "n", "false", "f", "failure", "0"), 0.0)


@dataclass(frozen=True)
class Reason:
    text: str
    count: int
    column: str | None  # the column whose contents are at fault, if any


class Notes:
    """The first reason found against each row."""

    def __init__(self, rows: int) -> None:
        self.usable = np.ones(rows, dtype=bool)
        self.unwanted = 0
        self._codes = np.zeros(rows, dtype=np.int16)
        self._code_of = {"": 0}
        self._blamed: dict[str, str | None] = {}

    def add(self, rows: Mask, text: str, column: str | None = None, unwanted: bool = False) -> None:
        """Rows that the user does not want are no news, so they are left out of the reasons."""
        fresh = rows & self.usable
        if fresh.any():
            self._codes[fresh] = self._code_of.setdefault(text, len(self._code_of))
            if unwanted:
                self.unwanted += int(fresh.sum())
            else:
                self._blamed[text] = column
            self.usable &= ~fresh

    def blame(self, rows: Mask, column: str, reason: str) -> None:
        self.add(rows, f"Column '{column}' {reason}", column)

    def add_fault(self, fault: Fault, entries: Entries) -> None:
        for position, rows in enumerate(fault.rows.T):
            entry = entries[min(position, len(entries) - 1)]
            if isinstance(entry, str):
                self.blame(rows, entry, fault.reason)
            else:
                self.add(rows, f"The number {entry:g} given as '{fault.name}' {fault.reason}")

    def reasons(self) -> list[Reason]:
        """The commonest first."""
        counts = np.bincount(self._codes[~self.usable], minlength=len(self._code_of))
        found = [
            Reason(text, int(counts[self._code_of[text]]), column)
            for text, column in self._blamed.items()
        ]
        return sorted(found, key=lambda reason: -reason.count)

    def main_fault(self) -> Reason | None:
        """The commonest fault in a column, if faulty rows outnumber the usable ones."""
        faults = [reason for reason in self.reasons() if reason.column is not None]
        return faults[0] if sum(fault.count for fault in faults) > self.usable.sum() else None

    def tally(self) -> str:
        return "; ".join(f"{reason.text} ({reason.count:,})" for reason in self.reasons())

    def series(self) -> pd.Series:
        return pd.Series(pd.Categorical.from_codes(self._codes, list(self._code_of)), name="note")


def levels_of(column: pd.Series) -> tuple[Index, list[str]]:
    """Each row's level, or -1 for an empty cell, and the levels' names in sorted order.

    Labels that differ only in case or spacing are one level, named by its commonest spelling.
    """
    codes, values = pd.factorize(column, sort=True)
    names = [
        str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
        for value in values.tolist()
    ]
    keys = [label_key(name) for name in names]
    by_use = np.argsort(np.bincount(codes + 1, minlength=len(names) + 1)[1:], kind="stable")
    commonest = {keys[at]: at for at in by_use.tolist() if keys[at]}
    kept = sorted(commonest.values())
    place = {keys[at]: level for level, at in enumerate(kept)}
    renumbered = np.array([*(place.get(key, -1) for key in keys), -1], dtype=np.intp)
    return renumbered[codes], [names[at] for at in kept]


def label_key(label: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())


def yes_no_values(column: pd.Series) -> Array:
    """1 for yes or true, 0 for no or false, NaN for anything else."""
    codes, names = levels_of(column)
    return np.array([*(YES_NO.get(name.strip().lower(), np.nan) for name in names), np.nan])[codes]


class Cells:
    """A table's columns at the given rows (by default all), with notes on those that fail."""

    def __init__(self, table: Table, rows: Index | None = None) -> None:
        self.table = table
        self.rows = slice(None) if rows is None else rows
        self.count = len(table.frame) if rows is None else len(rows)
        self.notes = Notes(self.count)
        self.respelt: dict[str, str] = {}  # by column, a remark on the labels that were merged

    def numbers(self, column: str) -> Array:
        return self.checked(column, self.table.numbers(column)[self.rows])

    def checked(self, column: str, values: Array) -> Array:
        """The values read from this column, after noting the rows that have none."""
        if not np.isfinite(values).all():
            unreadable = np.asarray(self.table.unreadable(column))[self.rows] & np.isnan(values)
            self.notes.blame(unreadable, column, "cannot be read as a number")
            self.notes.blame(np.isnan(values), column, "is missing")
            self.notes.blame(np.isinf(values), column, "is infinite")
        return values

    def matrix(self, entries: Entries, width: int) -> Array:
        """(rows, width), where one entry stands for all."""
        columns = [
            self.numbers(entry) if isinstance(entry, str) else np.full(self.count, entry)
            for entry in entries
        ]
        return np.broadcast_to(np.column_stack(columns), (self.count, width))

    def levels(self, column: str) -> tuple[Index, list[str]]:
        cells = self.table.frame[column].iloc[self.rows]
        codes, names = levels_of(cells)
        if not holds_numbers(cells) and cells[codes >= 0].nunique() > len(names):
            rare = as_text(cells[(codes >= 0) & ~cells.isin(names)]).iloc[0]
            self.respelt[column] = (
                f"In {quoted(column)}, labels that differ only in case or spacing, such as "
                f"{quoted(rare)}, were joined to their commonest spelling."
            )
        self.notes.blame(codes < 0, column, "is missing")
        return codes, names

    def level(self, column: str, wanted: str, remedy: str) -> Mask:
        """The rows at which the column has this label."""
        codes, names = self.levels(column)
        for code, name in enumerate(names):
            if label_key(wanted) in (label_key(name), f"{name}.0"):
                return codes == code
        raise InputError(
            f"Column '{column}' has no value '{wanted}'. {remedy} from {joined(names)}."
        )

    def yes_no(self, column: str, success: str | None) -> Array:
        if success is not None:
            return 1.0 * self.level(column, success, "Choose the outcome that counts")
        if self.table.is_numeric(column):
            values = self.numbers(column)
        else:
            self.levels(column)
            values = yes_no_values(self.table.frame[column].iloc[self.rows])
        self.notes.blame((values != 0) & (values != 1), column, "is not 0/1, yes/no or true/false")
        return values

    def check_counts(self, counts: Array, entries: Entries, role: str) -> None:
        for fault in count_faults(role, counts):
            self.notes.add_fault(fault, entries)

    def chosen_weights(self, settings: Settings) -> Array:
        """How many times each row counts, after noting the rows left out."""
        if max(settings.left_out, default=0) > self.count:
            raise InputError(
                f"Row {max(settings.left_out):,} is to be left out, but the table has "
                f"{counted(self.count, 'row')}. Remove it from the rows left out."
            )
        left_out = np.zeros(self.count, dtype=bool)
        left_out[np.array(settings.left_out, dtype=np.intp) - 1] = True
        self.notes.add(left_out, LEFT_OUT)
        if settings.frequency is None:
            return np.ones(self.count)
        weights = self.numbers(settings.frequency)
        self.check_counts(weights[:, None], (settings.frequency,), "frequency")
        self.notes.blame(weights > 1e15, settings.frequency, "is too large to compute with")
        self.notes.add(np.round(weights) == 0, f"Column '{settings.frequency}' is zero")
        return np.round(weights)
