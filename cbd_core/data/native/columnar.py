"""Parquet, Stata and SPSS, as a stream in Arrow's format."""

import io
from typing import Any

import pyarrow as pa

from cbd_core.data import limits


def read(content: bytes, request: dict[str, Any]) -> tuple[dict[str, Any], list[Any]]:
    kind = request["format"]
    table, labels = (_parquet(content), {}) if kind == "parquet" else _labelled(content, kind)
    limits.check_shape(*table.shape)
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as stream:
        stream.write_table(table)
    return {"labels": labels}, [sink.getvalue()]


def _parquet(content: bytes) -> pa.Table:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(pa.BufferReader(content))
    limits.check_shape(file.metadata.num_rows, file.metadata.num_columns)
    batches, size, schema = [], 0, file.schema_arrow
    # Categories become plain values, or every batch would hold its own copy of them all.
    for place, field in enumerate(schema):
        if pa.types.is_dictionary(field.type):
            schema = schema.set(place, field.with_type(field.type.value_type))
    for batch in file.iter_batches(batch_size=4096):
        batches.append(batch.cast(schema))
        batches[-1].validate(full=True)
        limits.check_unpacked(size := size + batches[-1].nbytes)
    return pa.Table.from_batches(batches, schema)


def _labelled(content: bytes, kind: str) -> tuple[pa.Table, dict[str, list]]:
    import pyreadstat

    read: Any = pyreadstat.read_dta if kind == "stata" else pyreadstat.read_sav
    _, about = read(io.BytesIO(content), metadataonly=True)
    limits.check_shape(about.number_rows or 0, about.number_columns)
    frame, about = read(io.BytesIO(content))
    labels = {name: [*own.items()] for name, own in about.variable_value_labels.items()}
    return pa.Table.from_pandas(frame, preserve_index=False), labels
