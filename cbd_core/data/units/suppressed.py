"""Counts that a table gives only as a range, such as "<5", or hides behind a mark."""

import numpy as np
import pandas as pd

from cbd_core.data.tables.ranges import count_range
from cbd_core.data.units.cells import Cells
from cbd_core.data.units.entries import Entries
from cbd_core.errors import InputError
from cbd_core.settings import NoiseSettings
from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods.counts import NO_LIMIT
from cbd_core.wording import counted, listed, quoted

MOST_NAMED = 3


def range_of(
    cell: str, noise: NoiseSettings, has_zeros: bool = False
) -> tuple[float, float] | None:
    """The counts that this cell stands for, unless it is one number or says nothing."""
    for mark, text in noise.marks.items():
        if _key(mark) == _key(cell):
            return count_range(text)
    found = count_range(cell) if noise.ranges and not cell.isdigit() else None
    if found and has_zeros and found[1] > 0 and not cell.lstrip().startswith("0"):
        # A table that prints its zeros hides only the small counts above them.
        return max(found[0], 1), found[1]
    return found


def read_counts(
    cells: Cells, names: Entries, noise: NoiseSettings
) -> tuple[Array, Array, list[str]]:
    """The least and the most of each count, both (rows, columns), and what to say about them."""
    for mark, text in noise.marks.items():
        if not count_range(text):
            raise InputError(
                f"The mark {quoted(mark)} is said to stand for {quoted(text)}, which is not a "
                "range of counts. Write it as 1-9, <5 or 100+."
            )
    lows, tops, warnings, seen = [], [], [], set()
    for name in map(str, names):
        low = cells.table.numbers(name).copy()
        top, has_zeros = low.copy(), bool((low == 0).any())
        # A mark may also be a spelling of missing, or a code such as -1.
        rows = np.flatnonzero(np.ones(len(low)) if noise.marks else cells.table.unreadable(name))
        codes, spellings = pd.factorize(cells.table.text(name).iloc[rows] if len(rows) else rows)
        ends, meanings = np.full((len(spellings), 2), np.nan), []
        for code, cell in enumerate(spellings):
            seen.add(_key(cell))
            if found := range_of(cell, noise, has_zeros):
                ends[code] = found
                meanings.append(f"{quoted(cell)} as {_words(*found)}")
        hidden = ~np.isnan(ends[codes, 0])
        low[rows[hidden]], top[rows[hidden]] = ends[codes[hidden]].T
        if count := int(cells.notes.usable[rows[hidden]].sum()):
            named = sorted(meanings)[:MOST_NAMED] + ["so on"] * (len(meanings) > MOST_NAMED)
            warnings.append(
                f"In {counted(count, 'row')}, column '{name}' gives only a range. The fit uses "
                f"{listed(named)}. "
                "Raw values there take the middle of the range, or its start if it has no end."
            )
        lows.append(cells.checked(name, low))
        tops.append(np.minimum(top, NO_LIMIT))
    warnings += [
        f"No count is marked {quoted(mark)}, so the range given for that mark was not used."
        for mark in noise.marks
        if _key(mark) not in seen
    ]
    return np.column_stack(lows), np.column_stack(tops), warnings


def _key(cell: str) -> str:
    return cell.strip().casefold()


def _words(low: float, top: float) -> str:
    return f"{low:,.0f} or more" if np.isinf(top) else f"{low:,.0f} to {top:,.0f}"
