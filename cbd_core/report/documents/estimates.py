"""The table of estimates as a file."""

import codecs
import io
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cbd_core.analysis import Result
from cbd_core.analysis.outputs import estimates_frame
from cbd_core.data.tables.table import TEXT
from cbd_core.errors import InputError
from cbd_core.report.documents.workbook import refusal, workbook
from cbd_core.report.words import stamp
from cbd_core.stats.arrays import Index

# Media types, by extension.
ESTIMATE_FORMATS = {
    "csv": "text/csv",
    "tsv": "text/tab-separated-values",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "parquet": "application/vnd.apache.parquet",
}
_FORMULA = r"^\s*[-+=@]"
# Signed numbers in any spelling, and the dashes that stand for a missing value.
_HARMLESS = (
    r"(?i)^\s*([-+]+|[-+]\s*\p{Sc}?\s*[\d.,][\d.,'’\s\p{Zs}]*(e[-+]?\d+)?\s*[%\p{Sc}]?"
    r"|[-+](inf|infinity|nan))\s*$"
)


def estimates_file(result: Result, kind: str) -> bytes:
    """Every input row with its estimates. `kind` is one of `ESTIMATE_FORMATS`."""
    if kind not in ESTIMATE_FORMATS:
        raise InputError(
            f"Estimates cannot be written as '{kind}'. Choose from {', '.join(ESTIMATE_FORMATS)}."
        )
    return _file(estimates_frame(result), kind, stamp(result))


def _file(frame: pd.DataFrame, kind: str, warning: str = "") -> bytes:
    if kind == "xlsx" and (reason := refusal(frame)):
        raise InputError(reason)
    table = pa.table({str(name): _column(series) for name, series in frame.items()})
    if kind == "xlsx":
        return workbook(_simple(table), "Estimates", warning)
    file = io.BytesIO()
    if kind == "parquet":
        from pyarrow import parquet

        parquet.write_table(table, file)
    else:
        from pyarrow import csv

        names = _defused(pa.array(table.column_names)).to_pylist()
        guarded = pa.table([_defused(column) for column in _simple(table).columns], names)
        csv.write_csv(guarded, file, csv.WriteOptions(delimiter="\t" if kind == "tsv" else ","))
    return file.getvalue()


def table_csv(frame: pd.DataFrame) -> bytes:
    """For the browser. Excel takes CSV for UTF-8 only if it starts with a byte-order mark."""
    return codecs.BOM_UTF8 + _file(frame, "csv")


def browser_csv(result: Result, rows: Index | slice = slice(None)) -> bytes:
    return table_csv(estimates_frame(result).iloc[rows])


def _column(series: pd.Series) -> Any:
    try:
        column = pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # cells of mixed types
        column = pa.array(series.astype(TEXT), from_pandas=True)
    return column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column


def _simple(table: pa.Table) -> pa.Table:
    """Numbers, truth values and text only, with empty text as a missing cell."""
    columns = []
    for column in table.columns:
        kind = column.type
        if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind):
            columns.append(column)
            continue
        if not (pa.types.is_string(kind) or pa.types.is_large_string(kind)):
            column = pa.array(column.to_pandas().astype(TEXT), from_pandas=True)
        text = column.cast(pa.string())
        columns.append(pc.if_else(pc.equal(text, ""), pa.nulls(len(text), text.type), text))
    return pa.table(columns, table.column_names)


def _defused(column: Any) -> Any:
    """An apostrophe before text that a spreadsheet would run as a formula."""
    if not pa.types.is_string(column.type):
        return column
    suspect = pc.match_substring_regex(column, _FORMULA)
    if not pc.any(suspect).as_py():
        return column
    runs = pc.and_not(suspect, pc.match_substring_regex(column, _HARMLESS))
    return pc.if_else(runs, pc.binary_join_element_wise("'", column, ""), column)
