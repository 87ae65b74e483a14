"""Sources whose cells already have types: data frames, Parquet and JSON."""

from typing import Any

import pandas as pd
import pyarrow as pa

from cbd_core.data.tables.columns import Column, Draft, from_objects, text_column, unpacked_columns
from cbd_core.data.tables.contained import read_contained
from cbd_core.data.tables.messages import no_data
from cbd_core.data.tables.table import TEXT

TEXT_IS_OBJECT = pd.Series(["text"]).dtype == object  # before pandas 3


def read_frame(frame: pd.DataFrame, draft: Draft) -> None:
    if frame.empty:
        raise no_data()
    index = frame.index
    # An index that is named, or is not row numbers, holds the labels.
    if any(name is not None for name in index.names) or index.dtype.kind not in "iu":
        for level, name in enumerate(index.names):
            if name is None or name not in frame.columns:
                values = pd.Series(index.get_level_values(level))
                draft.columns.append(_column("index" if name is None else name, values))
    for name, series in frame.items():
        draft.columns.append(_column(name, pd.Series(series.array, dtype=series.dtype, copy=False)))


def _column(name: Any, series: pd.Series) -> Column:
    name = " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)
    decimals = isinstance(series.dtype, pd.ArrowDtype) and series.dtype.kind == "O"
    if TEXT_IS_OBJECT and series.dtype == object and pd.api.types.infer_dtype(series) == "string":
        series = series.astype(TEXT)
    if series.dtype == object or decimals:
        return text_column(name, *from_objects(series.tolist()))
    if isinstance(series.dtype, pd.StringDtype):
        series = series.astype(TEXT)
    return Column(name, series)


def read_arrow(content: bytes, draft: Draft) -> dict[str, list]:
    """Parquet, Stata or SPSS. Returns each column's pairs of code and label."""
    about, (stream,) = read_contained(content, draft.format)
    table = pa.ipc.open_stream(stream).read_all()
    # As floats, long identifiers with gaps would lose digits.
    read_frame(table.to_pandas(integer_object_nulls=True), draft)
    return about["labels"]


def read_json(content: bytes, draft: Draft) -> None:
    about, buffers = read_contained(content, "json")
    if not about["names"]:
        raise no_data()
    draft.notes += about["notes"]
    for name, cells in zip(about["names"], unpacked_columns(buffers), strict=True):
        draft.columns.append(text_column(name.strip(), *cells))
