"""Columns on their way from a reader to a table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cbd_core.data.native.cells import packed
from cbd_core.data.tables.spelling import Cells, edge_bytes, sample
from cbd_core.data.tables.table import NO_ROWS, TEXT, as_cells
from cbd_core.settings import Reading
from cbd_core.stats.arrays import Array, Index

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
    hidden: Index = field(default_factory=lambda: NO_ROWS)  # as in `Table`, like `gaps`
    gaps: str = ""


def text_column(name: str, cells: Cells, stored: Array | None = None) -> Column:
    return Column(name, pd.Series(cells, dtype=TEXT), stored, retype=True)


def from_objects(values: Sequence[Any]) -> tuple[Cells, Array]:
    """Cells of mixed types as text, and the numbers among them."""
    return unpacked_columns(packed(values))[0]


def unpacked_columns(buffers: Sequence[bytes | memoryview]) -> list[tuple[Cells, Array]]:
    """From the three buffers that `packed` gives for each."""
    columns = []
    for text, offsets, numbers in zip(*(buffers[part::3] for part in range(3)), strict=True):
        # Copies are aligned, and let go of the answer that they were cut from.
        stored, parts = np.frombuffer(numbers).copy(), map(bytes, (offsets, text))
        cells = pa.LargeStringArray.from_buffers(len(stored), *map(pa.py_buffer, parts))
        cells.validate(full=True)
        columns.append((pa.chunked_array([cells]), stored))
    return columns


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
