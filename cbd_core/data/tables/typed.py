"""Sources whose cells already have types: data frames, Parquet and JSON."""

import json
from typing import Any

import pandas as pd
import pyarrow as pa

from cbd_core.data.tables import limits
from cbd_core.data.tables.columns import Column, Draft, from_objects, text_column
from cbd_core.data.tables.messages import no_data
from cbd_core.errors import InputError
from cbd_core.wording import quoted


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
        draft.columns.append(_column(name, series.reset_index(drop=True)))


def _column(name: Any, series: pd.Series) -> Column:
    name = " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)
    decimals = isinstance(series.dtype, pd.ArrowDtype) and series.dtype.kind == "O"
    if series.dtype == object or decimals:
        return text_column(name, *from_objects(series.tolist()))
    return Column(name, series)


def read_parquet(content: bytes, draft: Draft) -> None:
    import pyarrow.parquet as parquet

    file = parquet.ParquetFile(pa.BufferReader(content))
    about = file.metadata
    limits.check_shape(about.num_rows, about.num_columns)
    groups = (about.row_group(group) for group in range(about.num_row_groups))
    limits.check_unpacked(sum(group.total_byte_size for group in groups))
    # Repeated text is stored once, so the stated size can be far too small.
    batches, size, schema = [], 0, file.schema_arrow
    # Categories become plain values, or every batch would hold its own copy of them all.
    for place, field in enumerate(schema):
        if pa.types.is_dictionary(field.type):
            schema = schema.set(place, field.with_type(field.type.value_type))
    for batch in file.iter_batches(batch_size=4096):
        batches.append(batch.cast(schema))
        batches[-1].validate(full=True)
        size += batches[-1].nbytes
        limits.check_unpacked(size)
    read_arrow(pa.Table.from_batches(batches, schema), draft)


def read_arrow(table: pa.Table, draft: Draft) -> None:
    # As floats, long identifiers with gaps would lose digits.
    read_frame(table.to_pandas(integer_object_nulls=True), draft)


def read_json(content: bytes, draft: Draft) -> None:
    if content.count(b",") > limits.MAX_OBJECT_CELLS:
        raise InputError(
            f"The JSON has more than the limit of {limits.MAX_OBJECT_CELLS:,} values. "
            "Save it as CSV or Parquet."
        )
    records = _records(_documents(content.decode()), draft)
    names = list(dict.fromkeys(name for record in records for name in record))
    if not names:
        raise no_data()
    limits.check_shape(len(records), len(names), objects=True)
    for name in names:
        cells = from_objects([record.get(name) for record in records])
        draft.columns.append(text_column(name.strip(), *cells))


def _documents(text: str) -> Any:
    """One JSON value, or a list of those written one to a line."""
    skipped = 0
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        documents = []
        for line in text.split("\n"):
            if line.strip():
                documents.append(json.loads(line))
            skipped += 1
        return documents
    except json.JSONDecodeError as error:
        raise InputError(
            f"The JSON is cut off or broken at line {skipped + error.lineno}, character "
            f"{error.colno} ({error.msg}). Correct it, or export it again."
        ) from None


def _records(data: Any, draft: Draft) -> list[dict[str, Any]]:
    if isinstance(data, dict):
        data = _unwrapped(data, draft)
    if isinstance(data, list):
        if all(isinstance(record, dict) for record in data):
            return [_flat(record) for record in data]
        if not any(isinstance(value, dict | list) for value in data):
            return [{"value": value} for value in data]
    raise InputError(
        'The JSON is not a table. Give a list of records, such as [{"name": "A", "value": 1.5}].'
    )


def _unwrapped(data: dict[str, Any], draft: Draft) -> Any:
    """Records out of an object that wraps them, or that holds the table column by column."""
    lists = {key: value for key, value in data.items() if isinstance(value, list) and value}
    tables = [key for key, value in lists.items() if isinstance(value[0], dict)]
    if tables:
        key = max(tables, key=lambda key: len(lists[key]))
        draft.notes.append(f"Read the records under {quoted(key)}.")
        return data[key]
    lengths = [len(value) for value in lists.values() if not isinstance(value[0], list)]
    if len(lengths) == len(data) and len(set(lengths)) == 1:
        return [dict(zip(data, row, strict=True)) for row in zip(*data.values(), strict=True)]
    return None


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat.update(_flat(value, f"{prefix}{key}."))
        else:
            flat[prefix + key] = value
    return flat
