"""A table as an Excel workbook.

XlsxWriter makes the workbook and its styles. The rows are spelled out with Arrow, because
XlsxWriter takes minutes over a million of them and keeps only 16 of a number's 17 digits.
"""

import io
import re
import zipfile
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cbd_core.data.tables.table import TEXT

MOST_ROWS = 1_048_575  # below the header
MOST_CHARACTERS = 32_767
_LARGEST_WHOLE = 10**15  # Excel rounds longer numbers, which would spoil an identifier
_SHEET = "xl/worksheets/sheet1.xml"
_NOT_XML = [*range(9), *range(11, 32), 0xFFFE, 0xFFFF]
# Of an escape such as _x0041_. Its last underscore is left out, since it may start the next.
_ESCAPE_START = "(_x[0-9A-Fa-f]{4})"
_REMEDY = "Choose CSV or Parquet instead."


def workbook(table: pa.Table, sheet_name: str, stamp: str = "") -> bytes:
    """`table` holds numbers, truth values and text. Text is stored as text, never as a formula."""
    from xlsxwriter.utility import xl_rowcol_to_cell

    file = io.BytesIO()
    with (
        zipfile.ZipFile(_header_only(table.column_names, sheet_name, stamp)) as empty,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as full,
    ):
        for name in empty.namelist():
            if name != _SHEET:
                full.writestr(name, empty.read(name))
        corner = xl_rowcol_to_cell(table.num_rows, table.num_columns - 1).encode()
        xml = re.sub(rb'(?<=<dimension ref=")[^"]*', b"A1:" + corner, empty.read(_SHEET))
        # XlsxWriter's own escapes miss those that overlap, so the header is spelled here too.
        names = _text_cells(_escaped(pa.array(table.column_names, pa.string()))).to_pylist()
        header = "".join(cell.replace("<c ", '<c s="1" ', 1) for cell in names).encode()
        xml = re.sub(rb"<row.*</row>", lambda _: b"<row>" + header + b"</row>", xml, flags=re.S)
        start, closing, end = xml.partition(b"</sheetData>")
        # Sheets over 2 GB need the large form of zip, which not every reader opens.
        large = 64 * table.num_rows * table.num_columns + 5 * table.nbytes > 2**31
        with full.open(_SHEET, "w", force_zip64=large) as sheet:
            sheet.write(start)
            for batch in table.to_batches(10_000):
                rows = _joined("<row>", *map(_cells, batch.columns), "</row>")
                sheet.write("".join(rows.to_pylist()).encode())
            sheet.write(closing + end)
    return file.getvalue()


def refusal(frame: pd.DataFrame) -> str | None:
    """Why a sheet cannot hold this table, if it cannot."""
    if len(frame) > MOST_ROWS:
        return f"There are {len(frame):,} rows and an Excel sheet holds {MOST_ROWS:,}. {_REMEDY}"
    for name, column in frame.select_dtypes(exclude=["number", "bool"]).items():
        too_long = (column.astype(TEXT).str.len() > MOST_CHARACTERS).to_numpy()
        if too_long.any():
            return (
                f"Row {too_long.argmax() + 1} of column '{name}' is longer than the "
                f"{MOST_CHARACTERS:,} characters that an Excel cell holds. {_REMEDY}"
            )
    return None


def _header_only(names: list[str], sheet_name: str, stamp: str) -> io.BytesIO:
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        sheet, bold = book.add_worksheet(sheet_name), book.add_format({"bold": True, "bottom": 1})
        for index, name in enumerate(names):
            sheet.write_blank(0, index, None, bold)
            sheet.set_column(index, index, min(max(len(name) + 3, 13), 40))
        sheet.freeze_panes(1, 0)
        if stamp:  # on a tab that is always in view, so that the table stays as scripts expect it
            sheet.set_header(f"&R{stamp}")
            warning = book.add_worksheet(stamp)
            warning.set_tab_color("#F0B849")
            warning.write_string(0, 0, f"{stamp}: check how the table was read before use.")
    return file


def _joined(*parts: Any) -> pa.Array:
    return pc.binary_join_element_wise(*parts, "")


def _cells(column: pa.Array) -> pa.Array:
    if pa.types.is_string(column.type):
        cells = _text_cells(_escaped(column))
    elif pa.types.is_boolean(column.type):
        cells = pc.if_else(column, '<c t="b"><v>1</v></c>', '<c t="b"><v>0</v></c>')
    else:
        digits, limit = column.cast(pa.string()), float("inf")
        if pa.types.is_integer(column.type):
            limit = float(_LARGEST_WHOLE)
        fits = pc.less(pc.abs(column.cast(pa.float64(), safe=False)), limit)
        cells = pc.if_else(fits, _joined("<c><v>", digits, "</v></c>"), _text_cells(digits))
    return cells.fill_null("<c/>")


def _text_cells(text: pa.Array) -> pa.Array:
    return _joined('<c t="inlineStr"><is><t xml:space="preserve">', text, "</t></is></c>")


def _escaped(text: pa.Array) -> pa.Array:
    """Excel spells the characters that XML forbids as _xHHHH_."""
    text = pc.replace_substring_regex(text, _ESCAPE_START, r"_x005F\1")
    changes = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
    forbidden = "".join(rf"\x{{{code:X}}}" for code in _NOT_XML)
    if pc.any(pc.match_substring_regex(text, f"[{forbidden}]")).as_py():
        changes |= {chr(code): f"_x{code:04X}_" for code in _NOT_XML}
    for old, new in changes.items():
        text = pc.replace_substring(text, old, new)
    return text
