"""A table as it was read, before any column has a meaning."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from cbd_core.data.names import find_name
from cbd_core.data.tables.messages import remedy
from cbd_core.data.tables.spelling import Cells, Parsed, mostly_numbers, parse
from cbd_core.errors import InputError
from cbd_core.settings import Reading
from cbd_core.stats.arrays import Array, Index, Mask
from cbd_core.wording import quoted

T = TypeVar("T")

NO_ROWS = np.empty((2, 0), dtype=np.intp)
try:
    TEXT = pd.StringDtype("pyarrow", na_value=np.nan)
except TypeError:  # before pandas 2.3
    TEXT = pd.StringDtype("pyarrow_numpy")


@dataclass(frozen=True, eq=False)
class Table:
    frame: pd.DataFrame  # unique text column names, a RangeIndex, labels as typed
    format: str = "frame"
    detected: Reading = Reading()  # what was used, whether detected or overruled
    sheets: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # what the reader skipped or changed, as sentences
    warnings: tuple[str, ...] = ()  # guesses that could change the result
    totals_rows: tuple[int, ...] = ()  # likely totals, counted from 1
    titles: dict[str, str] = field(default_factory=dict)  # of columns with two header cells
    previews: dict[str, str] = field(default_factory=dict)  # a few words, by likely encoding
    parts: frozenset[str] = frozenset()  # columns that were split out of another's cells
    # Rows that a sheet hides or filters out: their positions in `frame`, and in the sheet.
    hidden: Index = field(default_factory=lambda: NO_ROWS)
    gaps: str = ""  # why cells that the user sees filled are empty here
    read_sheet: "Callable[[str], Table] | None" = field(default=None, repr=False)  # of a workbook
    # What has been worked out so far. Not arguments, so a copy with another frame starts afresh.
    parsed: dict[str, Parsed] = field(default_factory=dict, init=False, repr=False)
    _kept: dict[Callable, tuple[tuple, Any]] = field(default_factory=dict, init=False, repr=False)

    @property
    def columns(self) -> list[str]:
        return list(self.frame.columns)

    def kept(self, work: Callable[..., T], *arguments: Any) -> T:
        """`work(table, *arguments)`, done again only when the arguments change."""
        latest = self._kept.get(work)
        if latest is None or latest[0] != arguments:
            latest = self._kept[work] = (arguments, work(self, *arguments))
        return latest[1]

    def take(self, rows: Index) -> "Table":
        frame = self.frame.iloc[rows].reset_index(drop=True)
        part = replace(self, frame=frame, totals_rows=(), hidden=NO_ROWS)
        part.parsed.update({name: parsed.take(rows) for name, parsed in list(self.parsed.items())})
        return part

    def on_sheet(self, name: str | None) -> "Table":
        """This table, or another of its workbook."""
        is_here = name in (None, self.detected.sheet) or name not in self.sheets
        return self if is_here or self.read_sheet is None else self.read_sheet(str(name))

    def title(self, column: str) -> str:
        return self.titles.get(column, column)

    def find(self, name: str) -> str:
        """The column that a user means by `name`."""
        return name if name in self.frame else find_name(name, self.columns, "column")

    def numbers(self, column: str) -> Array:
        """The column as read-only floats, NaN where a cell is missing or unreadable."""
        parsed = self._parse(column)
        if parsed.if_comma is not None:
            row = parsed.first_doubt()
            raise InputError(
                f"Row {row + 1} of column {quoted(column)} holds "
                f"{quoted(self.text(column).iloc[row])}, which is {parsed.values[row]:g} with a "
                f"decimal point and {parsed.if_comma[row]:g} with a decimal comma. Nothing in the "
                f"table says which: {remedy('decimal mark', 'decimal')}."
            )
        values = parsed.values.view()
        values.flags.writeable = False
        return values

    def text(self, column: str) -> pd.Series:
        """The column as typed, with empty text for empty cells."""
        return as_text(self.frame[self.find(column)])

    def unreadable(self, column: str) -> Mask:
        """The cells that are neither a number nor a spelling of missing."""
        return self._parse(column).unreadable.copy()

    def lacks_number(self, column: str) -> Mask:
        """The cells that are missing or unreadable."""
        return np.isnan(self._parse(column).values)

    def is_percent(self, column: str) -> bool:
        """Whether the numbers carried percent signs. 12% is read as 12."""
        return self._parse(column).percents > 0

    def flagged(self, column: str) -> int:
        """How many of the numbers carried a flag, such as a star."""
        return self._parse(column).flagged

    def is_numeric(self, column: str) -> bool:
        """Whether most of the filled cells are numbers."""
        if column not in self.frame:
            return False
        if column not in self.parsed and not holds_numbers(self.frame[column]):
            return mostly_numbers(as_cells(self.frame[column]))
        parsed = self._parse(column)
        return bool(np.count_nonzero(~np.isnan(parsed.values)) > parsed.unreadable.sum())

    def _parse(self, column: str) -> Parsed:
        column = self.find(column)
        if column not in self.parsed:
            series = self.frame[column]
            if holds_numbers(series):
                values = series.to_numpy(dtype=float, na_value=np.nan)
                self.parsed[column] = Parsed(values, np.zeros(len(values), dtype=bool))
            else:
                self.parsed[column] = parse(as_cells(series), self.detected.decimal)
        return self.parsed[column]


def holds_numbers(series: pd.Series) -> bool:
    dtype = series.dtype
    return (dtype.categories.dtype if dtype.name == "category" else dtype).kind in "biuf"


def as_text(series: pd.Series) -> pd.Series:
    if series.dtype.kind in "iu":  # many times quicker in Arrow
        digits = pa.array(series).cast(pa.large_string()).fill_null("")
        return pd.Series(digits, index=series.index, name=series.name, dtype=TEXT)
    return series.astype(TEXT).fillna("")


def as_cells(series: pd.Series) -> Cells:
    cells = pa.array(as_text(series), pa.large_string())
    return cells if isinstance(cells, pa.ChunkedArray) else pa.chunked_array([cells])
