"""Rows that probably sum up the others."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from cbd_core.data.tables.table import as_cells
from cbd_core.stats.arrays import Array

TOTAL_LABEL = (
    r"^[ *]*(?:(?:grand |sub-? ?)?totals?(?:[ :(].*)?|.* (?:sub)?total|sum|all|overall|average"
    r"|mean|(?:ins)?gesamt|gesamtergebnis|summe|totale|totaal|totalt|suma|razem|ensemble"
    r"|итого|всего|合计|合計|总计)[ :*]*$"
)
# In a longer table, only this many rows at each end are searched for such labels.
END_ROWS = 10_000


def totals_rows(frame: pd.DataFrame, numeric: dict[str, Array]) -> tuple[int, ...]:
    """Counted from 1: rows labelled as totals, and a first or last row that is the others' sum."""
    count = len(frame)
    if count < 3:
        return ()
    searched = np.union1d(
        np.arange(min(count, END_ROWS)), np.arange(max(count - END_ROWS, 0), count)
    )
    found: set[int] = set()
    labels = [name for name in frame if name not in numeric][:2]
    for name in dict.fromkeys([frame.columns[0], *labels]):
        if frame[name].dtype.kind == "O":
            column = frame[name]
            cells = as_cells(pd.concat([column[:END_ROWS], column[END_ROWS:][-END_ROWS:]]))
            hits = pc.match_substring_regex(cells, TOTAL_LABEL, ignore_case=True).to_numpy()
            if hits.mean() <= 0.4:  # more than that is an ordinary category
                found.update(searched[hits].tolist())
    # In a short table, one column can add up by chance.
    needed = 1 if count >= 8 else 2
    for row in (0, count - 1):
        if sum(_is_sum(values, row) for values in numeric.values()) >= needed:
            found.add(row)
    return tuple(sorted(row + 1 for row in found))


def _is_sum(values: Array, row: int) -> bool:
    total = values[row]
    if not 0 < total < 1e300 or total < np.fmax.reduce(values) or np.fmin.reduce(values) < 0:
        return False
    others = np.delete(values, row)
    return bool((others > 0).sum() >= 3 and abs(np.nansum(others) - total) <= 1e-4 * total)
