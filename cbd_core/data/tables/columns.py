"""Columns on their way from a reader to a table."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cbd_core.data.tables.spelling import Cells, edge_bytes, sample
from cbd_core.data.tables.table import as_cells
from cbd_core.settings import Reading
from cbd_core.stats.arrays import Array

# Spreadsheets keep 15 digits, so a longer whole number stays text.
LARGEST_WHOLE = 1e15
ZERO = ord("0")


@dataclass
class Column:
    name: str
    series: pd.Series
    # The numbers that the file holds as numbers, NaN elsewhere: no decimal mark applies to them.
    stored: Array | None = None
    retype: bool = False  # whether text may become a numeric type, where that loses nothing
    title: str = ""  # where there are two header rows, both of its cells
    is_part: bool = False  # of another column's cells


@dataclass
class Draft:
    format: str
    detected: Reading = Reading()
    columns: list[Column] = field(default_factory=list)
    sheets: tuple[str, ...] = ()
    previews: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def text_column(name: str, cells: Cells, stored: Array | None = None) -> Column:
    return Column(name, pd.Series(cells, dtype="str"), stored, retype=True)


def from_objects(values: Sequence[Any]) -> tuple[Cells, Array]:
    """Cells of mixed types as text, and the numbers among them."""
    text = pa.chunked_array([[_as_text(value) for value in values]], pa.large_string())
    stored = [
        float(value) if type(value) is float or _is_number(value) else np.nan for value in values
    ]
    return text, np.array(stored, dtype=float)


def _is_number(value: Any) -> bool:
    if isinstance(value, int):
        return value.bit_length() < 1000  # within the range of a float
    return not isinstance(value, str) and isinstance(value, Real | Decimal)


def _as_text(value: Any) -> str:
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float):
        return "" if value != value else str(value).removesuffix(".0")
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)


def retyped(column: Column, values: Array) -> pd.Series:
    """The column as numbers if writing those out gives back its text, else as it is."""
    cells = as_cells(column.series)
    empty = np.isnan(values)
    if empty.all() or (empty.any() and pc.any(pc.not_equal(cells.filter(empty), "")).as_py()):
        return column.series
    present = values[~empty] if empty.any() else values
    cells = cells.filter(~empty) if empty.any() else cells
    whole = present == np.floor(present)
    if whole.all() and abs(present).max() < LARGEST_WHOLE:
        integers = present.astype(np.int64)
        if pc.all(pc.equal(pa.array(integers).cast(cells.type), cells)).as_py():
            return pd.Series(values).astype("Int64") if empty.any() else pd.Series(integers)
    all_stored = column.stored is not None and not np.isnan(column.stored[~empty]).any()
    if all_stored and not whole.all():
        return pd.Series(values)
    # Writing out every float is slow. Padding shows at the ends of a cell, so the cells that
    # could be padded are checked, with a sample of the others.
    if not _written_alike(sample(cells)):
        return column.series
    _, firsts, lasts = zip(*edge_bytes(cells), strict=True)
    first, last = np.concatenate(firsts), np.concatenate(lasts)
    padded = whole | (last == ZERO) | ((first == ZERO) & (present >= 1))
    if padded.any() and not _written_alike(cells.filter(padded).unique().to_pylist()):
        return column.series
    return pd.Series(values, copy=False)


def _written_alike(cells: list[str]) -> bool:
    try:
        return all(repr(float(cell)) == cell for cell in cells)
    except ValueError:
        return False


def name_uniquely(draft: Draft) -> None:
    """Give every column a name of its own, leaving the first of each name as it is."""
    taken = {column.name for column in draft.columns}
    seen: set[str] = set()
    for position, column in enumerate(draft.columns, 1):
        typed = column.name
        if not typed or typed in seen:
            stem = name = typed or f"Column {position}"
            copy = 1
            while name in taken:
                copy += 1
                name = f"{stem} ({copy})"
            column.name = name
            taken.add(name)
            if typed:
                draft.notes.append(f"Column {position} repeats a name, so it is called '{name}'.")
        seen.add(typed)
