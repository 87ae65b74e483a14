"""Stata and SPSS files, whose codes may carry labels."""

import json
import sys
from pathlib import Path
from subprocess import DEVNULL, PIPE, CalledProcessError, Popen

import numpy as np
import pandas as pd
import pyarrow as pa

from cbd_core.data.tables import limits
from cbd_core.data.tables.columns import Draft
from cbd_core.data.tables.typed import read_arrow

PROGRAM = Path(__file__).with_name("readstat_process.py")


def _unpacked(content: bytes, kind: str) -> tuple[pa.Table, dict[str, list]]:
    """The table, and each column's pairs of code and label."""
    command = [sys.executable, "-P", str(PROGRAM), kind]
    with Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL) as process:
        assert process.stdin and process.stdout
        process.stdin.writelines([b"%d\n" % len(content), content])
        process.stdin.flush()
        about = json.loads(process.stdout.readline())
        limits.check_shape(about["rows"], about["columns"])
        limits.check_unpacked(about["rows"] * about["row_bytes"])
        # SPSS files need not state their length.
        most = min(limits.MAX_ROWS, limits.MAX_CELLS // max(about["columns"], 1))
        stream, _ = process.communicate(b"%d\n" % (0 if about["rows"] else most + 1))
    if process.returncode:
        raise CalledProcessError(process.returncode, command)
    return pa.ipc.open_stream(stream).read_all(), about["labels"]


def read_labelled(content: bytes, draft: Draft) -> None:
    """A fully labelled column shows its labels and counts as its codes."""
    table, all_labels = _unpacked(content, draft.format)
    limits.check_shape(*table.shape)
    read_arrow(table, draft)
    for column in draft.columns:
        labels = dict(all_labels.get(column.name, ()))
        if column.series.dtype.kind in "iuf":
            codes = column.series.to_numpy(dtype=float, na_value=np.nan)
        elif column.stored is not None and not np.isnan(column.stored).all():
            codes = column.stored
        else:
            continue
        present = np.unique(codes[~np.isnan(codes)])
        if len(present) and np.isin(present, [*labels]).all():
            column.series = pd.Series(codes).map(labels).astype("str").fillna("")
            column.stored, column.retype = codes, False
        elif column.stored is None and (present % 1 == 0).all() and (abs(present) < 2**53).all():
            # SPSS has floats only, and school 7 should not become 7.0.
            column.series = column.series.astype("Int64" if np.isnan(codes).any() else "int64")
