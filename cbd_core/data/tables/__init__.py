"""Bytes in, a table out."""

from cbd_core.data.tables.reader import as_table, read_bytes, read_file, read_table
from cbd_core.data.tables.table import Table
