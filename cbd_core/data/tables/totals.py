"""Rows that probably sum up the others."""

from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from cbd_core.data.tables.table import as_cells
from cbd_core.stats.arrays import Array, Mask

TOTAL_LABEL = (
    r"^[ *]*(?:(?:grand |sub-? ?)?totals?(?:[ :(].*)?|.* (?:sub)?total|sum|all|overall|average"
    r"|mean|(?:ins)?gesamt|gesamtergebnis|summe|totale|totaal|totalt|suma|razem|ensemble"
    r"|итого|всего|合计|合計|总计)[ :*]*$"
)
# In a longer table, only this many rows at each end are searched for such labels.
END_ROWS = 10_000
LEAST_UNLABELLED = 50  # smaller counts can add up by chance


def totals_rows(frame: pd.DataFrame, numeric: dict[str, Array]) -> tuple[int, ...]:
    """Counted from 1: rows labelled as totals, and a first or last row that is the others' sum."""
    count = len(frame)
    if count < 3:
        return ()
    found = set(np.flatnonzero(_labelled(frame, numeric)).tolist())
    # In a short table, one column can add up by chance.
    needed = 1 if count >= 8 else 2
    for row in (0, count - 1):
        if sum(_is_sum(values, row) for values in numeric.values()) >= needed:
            found.add(row)
    return tuple(sorted(row + 1 for row in found))


def summing_rows(frame: pd.DataFrame, numeric: dict[str, Array], used: Collection[str]) -> Mask:
    """Rows that do equal the sum of others. One with no label needs more evidence than one with."""
    labelled = _labelled(frame, numeric)
    proofs = np.zeros(len(frame), dtype=np.intp)
    for name, values in numeric.items():
        if len(frame) < 4 or not np.fmin.reduce(values) >= 0:
            continue
        if labelled.any():
            proofs[labelled] += 2 * _sums_a_block(np.nan_to_num(values), labelled)
            values = np.where(labelled, 0.0, values)
        row = int(np.argmax(values == np.fmax.reduce(values)))
        if _is_sum(values, row) and values[row] >= LEAST_UNLABELLED:
            proofs[row] += 1 + (name in used and len(frame) >= 8)
    return proofs >= 2


def _sums_a_block(values: Array, labelled: Mask) -> Mask:
    """Of each labelled row: is it the sum of the plain rows just above, just below, or of all?"""
    block, plain = np.cumsum(labelled), np.where(labelled, 0.0, values)
    sums, sizes = (np.bincount(block, each) for each in (plain, plain > 0))
    sums, totals = np.where(sizes > 1, sums, np.nan), values[labelled]
    parts = np.broadcast_arrays(sums[:-1], sums[1:], plain.sum())
    return (totals > 0) & (abs(np.array(parts) - totals) <= 1e-4 * totals).any(axis=0)


def _labelled(frame: pd.DataFrame, numeric: Collection[str]) -> Mask:
    count = len(frame)
    searched = np.union1d(
        np.arange(min(count, END_ROWS)), np.arange(max(count - END_ROWS, 0), count)
    )
    found = np.zeros(count, dtype=bool)
    labels = [name for name in frame if name not in numeric][:2]
    for name in dict.fromkeys([frame.columns[0], *labels]):
        if frame[name].dtype.kind == "O":
            column = frame[name]
            cells = as_cells(pd.concat([column[:END_ROWS], column[END_ROWS:][-END_ROWS:]]))
            hits = pc.match_substring_regex(cells, TOTAL_LABEL, ignore_case=True).to_numpy()
            if hits.mean() <= 0.4:  # more than that is an ordinary category
                found[searched[hits]] = True
    return found


def _is_sum(values: Array, row: int) -> bool:
    total = values[row]
    if not 0 < total < 1e300 or total < np.fmax.reduce(values) or np.fmin.reduce(values) < 0:
        return False
    others = np.delete(values, row)
    return bool((others > 0).sum() >= 3 and abs(np.nansum(others) - total) <= 1e-4 * total)
