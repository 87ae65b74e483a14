"""Stata and SPSS files, whose codes may carry labels."""

import numpy as np
import pandas as pd

from cbd_core.data.tables.columns import Draft
from cbd_core.data.tables.table import TEXT
from cbd_core.data.tables.typed import read_arrow


def read_labelled(content: bytes, draft: Draft) -> None:
    """A fully labelled column shows its labels, and counts as its codes if they are numbers."""
    all_labels = read_arrow(content, draft)
    for column in draft.columns:
        labels = dict(all_labels.get(column.name, ()))
        if column.series.dtype.kind in "iuf":
            codes = column.series.to_numpy(dtype=float, na_value=np.nan)
        elif column.stored is not None and not np.isnan(column.stored).all():
            codes = column.stored
        else:
            if labels and column.series.fillna("").isin(["", *labels]).all():
                column.series = column.series.map(labels).fillna("").astype(TEXT)
                column.retype = False
            continue
        present = np.unique(codes[~np.isnan(codes)])
        if len(present) and labels.keys() >= set(present.tolist()):
            column.series = pd.Series(codes).map(labels).astype(TEXT).fillna("")
            column.stored, column.retype = codes, False
        elif column.stored is None and (present % 1 == 0).all() and (abs(present) < 2**53).all():
            # SPSS has floats only, and school 7 should not become 7.0.
            column.series = column.series.astype("Int64" if np.isnan(codes).any() else "int64")
