"""One sheet of an Excel or OpenDocument workbook."""

import io
import re
import zipfile
from typing import Any

import python_calamine as calamine

from cbd_core.data import limits
from cbd_core.data.names import find_name
from cbd_core.data.native.appearance import APPEARANCES
from cbd_core.data.native.cells import packed
from cbd_core.errors import InputError
from cbd_core.wording import counted, quoted

NUMBER = re.compile(r"[^\w]{0,3}\d[\d.,'\s]*(e[-+]?\d+)?[^\w]{0,3}", re.IGNORECASE)


def read(content: bytes, request: dict[str, Any]) -> tuple[dict[str, Any], list[bytes]]:
    kind, notes = "xls" if request["format"] == "xls" else _zipped_format(content), []
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    except calamine.PasswordError:
        raise InputError("The workbook has a password. Save a copy without one.") from None
    sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if request["sheet"] is None:
        visible = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
        sheet = _first_with_data(book, visible or names)
        if len(visible) > 1:
            notes.append(
                f"Read the sheet {quoted(sheet.name)}, one of {counted(len(sheets), 'sheet')}."
            )
    else:
        sheet = book.get_sheet_by_name(_chosen(request["sheet"], names))
        if sheet.end is None:
            raise InputError(f"The sheet {quoted(sheet.name)} is empty. Choose another sheet.")
    rows = []
    if sheet.end is not None:
        _check_extent(sheet.end[0] + 1, sheet.end[1] + 1)
        rows = sheet.to_python(skip_empty_area=False)
    looks = APPEARANCES[kind](content, sheet.name, len(rows))
    looks.merged += [top for (top, _), (end, _) in sheet.merged_cell_ranges or () if end > top]
    places = range(sheet.start[1], len(rows[0])) if rows else ()
    buffers = [part for place in places for part in packed([row[place] for row in rows])]
    about = {"format": kind, "sheets": names, "sheet": sheet.name, "notes": notes}
    return about | vars(looks), buffers


def _zipped_format(content: bytes) -> str:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" in archive.namelist():
            return "xlsx"
        if "mimetype" in archive.namelist() and b"spreadsheet" in archive.read("mimetype"):
            return "ods"
    raise InputError(
        "The file is an archive or a document, not an xlsx or ods workbook. "
        "Unpack it, or save the table as CSV or xlsx."
    )


def _check_extent(rows: int, columns: int) -> None:
    try:
        limits.check_shape(rows, columns, limits.SPARE_ROWS, objects=True)
    except InputError as error:
        raise InputError(
            f"{error} The sheet reaches row {rows:,} and column {columns:,}: delete any stray "
            "cells far from the table."
        ) from None


def _chosen(name: str, sheets: list[str]) -> str:
    if name not in sheets and name.isdecimal() and len(name) < 5 and 1 <= int(name) <= len(sheets):
        return sheets[int(name) - 1]
    return find_name(name, sheets, "sheet")


def _first_with_data(book: Any, names: list[str]) -> Any:
    """Pass over cover sheets: the first with three rows of numbers, else the first not empty."""
    fallback = None
    for name in names:
        sheet = book.get_sheet_by_name(name)
        rows = [] if sheet.end is None else sheet.to_python(nrows=100)
        if sum(any(NUMBER.fullmatch(str(cell)[:50]) for cell in row) for row in rows) >= 3:
            return sheet
        if fallback is None or (fallback.end is None and rows):
            fallback = sheet
    return fallback
