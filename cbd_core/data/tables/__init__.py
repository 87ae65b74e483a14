"""Bytes in, a table out."""

from cbd_core.data.tables.limits import (
    MAX_BYTES,
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
)
from cbd_core.data.tables.reader import EXTENSIONS, as_table, read_bytes, read_file, read_table
from cbd_core.data.tables.table import Table

__all__ = [
    "EXTENSIONS",
    "MAX_BYTES",
    "MAX_CELLS",
    "MAX_COLUMNS",
    "MAX_ROWS",
    "MAX_UNPACKED_BYTES",
    "Table",
    "as_table",
    "read_bytes",
    "read_file",
    "read_table",
]
