"""Runs pyreadstat as a program of its own: a damaged file can crash its C library.

It reads a line with the file's length, then the file, and answers with a line of JSON. It then
reads a line with the most rows wanted, and answers with the table in Arrow's stream format.
"""

import io
import json
import sys
from typing import Any

import pyarrow as pa
import pyreadstat


def serve(kind: str) -> None:
    source, sink = sys.stdin.buffer, sys.stdout.buffer
    read: Any = pyreadstat.read_dta if kind == "stata" else pyreadstat.read_sav
    content = source.read(int(source.readline()))
    _, about = read(io.BytesIO(content), metadataonly=True)
    summary = {
        "rows": about.number_rows or 0,
        "columns": about.number_columns,
        "row_bytes": sum(about.variable_storage_width.values()),
        "labels": {name: [*labels.items()] for name, labels in about.variable_value_labels.items()},
    }
    sink.write(json.dumps(summary).encode() + b"\n")
    sink.flush()
    frame, _ = read(io.BytesIO(content), row_limit=int(source.readline()))
    table = pa.Table.from_pandas(frame, preserve_index=False)
    with pa.ipc.new_stream(sink, table.schema) as stream:
        stream.write_table(table)


if __name__ == "__main__":
    serve(sys.argv[1])
