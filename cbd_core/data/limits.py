"""How large a table may be, and what reading it may cost."""

from cbd_core.errors import InputError

MEGABYTE = 2**20
MAX_BYTES = 200 * MEGABYTE
MAX_UNPACKED_BYTES = 1000 * MEGABYTE
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000
# Spreadsheet and JSON cells pass through Python objects, which take far more room.
MAX_OBJECT_CELLS = 20_000_000
# Room for titles, the header and footnotes while the data rows are not yet known.
SPARE_ROWS = 1_000
# A contained reader gets this much, and more for each byte and megabyte of its file.
READER_BYTES, BYTES_PER_BYTE = 1400 * MEGABYTE, 20
READER_SECONDS, SECONDS_PER_MEGABYTE = 8.0, 1.5

REMEDY = "Keep only the rows and columns you need, or summarise to one row per unit."


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(f"The file is over the limit of {MAX_BYTES // MEGABYTE} MB. {REMEDY}")


def check_unpacked(size: int, most: int | None = None) -> None:
    if size > (most := most or MAX_UNPACKED_BYTES):
        limit = most // MEGABYTE
        raise InputError(f"The file unpacks to more than the limit of {limit:,} MB. {REMEDY}")


def check_shape(rows: int, columns: int, spare_rows: int = 0, objects: bool = False) -> None:
    for count, spare, limit, kind in (
        (rows, spare_rows, MAX_ROWS, "rows"),
        (columns, 0, MAX_COLUMNS, "columns"),
        (rows * columns, 0, MAX_OBJECT_CELLS if objects else MAX_CELLS, "cells"),
    ):
        if count > limit + spare:
            raise InputError(f"The table has {count:,} {kind} and the limit is {limit:,}. {REMEDY}")
