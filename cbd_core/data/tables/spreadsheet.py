"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from typing import Any
from xml.parsers import expat

from cbd_core.data.tables import limits
from cbd_core.data.tables.columns import Draft, from_objects
from cbd_core.data.tables.grid import Grid
from cbd_core.data.tables.layout import lay_out
from cbd_core.data.tables.messages import no_data
from cbd_core.data.tables.spelling import is_number
from cbd_core.data.tables.table import find_name
from cbd_core.errors import InputError
from cbd_core.settings import Reading
from cbd_core.wording import counted, quoted

FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>')


def zipped_format(content: bytes) -> str:
    """Which kind of workbook an archive is, once it is known to be small enough."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_unpacked(sum(member.file_size for member in archive.infolist()))
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            for name in names:
                if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                    _check_xlsx_extent(archive, name)
            return "xlsx"
        if "mimetype" in names and b"spreadsheet" in archive.read("mimetype"):
            _check_ods_extent(archive)
            return "ods"
    raise InputError(
        "The file is an archive or a document, not an xlsx or ods workbook. "
        "Unpack it, or save the table as CSV or xlsx."
    )


def _check_extent(rows: int, columns: int) -> None:
    """The reader allocates the whole rectangle, which one far-off cell can make enormous."""
    if rows * columns > limits.MAX_OBJECT_CELLS:
        raise InputError(
            f"A sheet reaches row {rows:,} and column {columns:,}, and the limit is "
            f"{limits.MAX_OBJECT_CELLS:,} cells. Delete any stray cells far from the table, or "
            "save it as CSV."
        )


def _check_ods_extent(archive: zipfile.ZipFile) -> None:
    row = column = widest = 0

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, widest
        if tag == "table:table":
            row = widest = 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                widest = max(widest, column)
                _check_extent(row, widest)

    parser = expat.ParserCreate()
    parser.StartElementHandler = opened
    with archive.open("content.xml") as sheets:
        parser.ParseFile(sheets)


def _check_xlsx_extent(archive: zipfile.ZipFile, name: str) -> None:
    rows = columns = 0
    with archive.open(name) as sheet:
        block = b""
        while fresh := sheet.read(limits.MEGABYTE):
            block = block[-200:] + fresh
            if cells := FILLED_CELL.findall(block):
                letters, numbers = map(set, zip(*cells, strict=True))
                rows = max(rows, *map(int, numbers))
                columns = max(columns, *map(_column_number, letters))
                _check_extent(rows, columns)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def read_workbook(content: bytes, reading: Reading, draft: Draft) -> None:
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    except calamine.PasswordError:
        raise InputError("The workbook has a password. Save a copy without one.") from None
    sheets = [
        sheet for sheet in book.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet
    ]
    draft.sheets = tuple(sheet.name for sheet in sheets)
    if reading.sheet is None:
        visible = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
        sheet = _first_with_data(book, visible or list(draft.sheets))
        if len(visible) > 1:
            draft.notes.append(
                f"Read the sheet {quoted(sheet.name)}, one of {counted(len(sheets), 'sheet')}."
            )
    else:
        sheet = book.get_sheet_by_name(_chosen(reading.sheet, draft.sheets))
    if sheet.end is None:
        raise InputError(f"The sheet {quoted(sheet.name)} is empty. Choose another sheet.")
    draft.detected = draft.detected.changed(sheet=sheet.name)
    limits.check_shape(sheet.end[0] + 1, sheet.end[1] + 1, limits.SPARE_ROWS, objects=True)
    rows = sheet.to_python(skip_empty_area=False)
    columns = [
        from_objects([row[place] for row in rows]) for place in range(sheet.start[1], len(rows[0]))
    ]
    del rows
    grid = Grid([cells for cells, _ in columns], [stored for _, stored in columns])
    lay_out(grid, reading, draft)
    below_header = draft.detected.header_row or 0
    merged = [
        top for (top, _), (end, _) in sheet.merged_cell_ranges or () if end > top >= below_header
    ]
    if merged:
        draft.warnings.append(
            f"Cells are merged over several rows, first at sheet row {min(merged) + 1}. Only the "
            "top row of each holds the value: unmerge and fill them if you need that column."
        )


def _chosen(name: str, sheets: tuple[str, ...]) -> str:
    if name not in sheets and name.isdecimal() and len(name) < 5 and 1 <= int(name) <= len(sheets):
        return sheets[int(name) - 1]
    return find_name(name, sheets, "sheet")


def _first_with_data(book: Any, names: list[str]) -> Any:
    """Pass over cover sheets: the first with three rows of numbers, else the first not empty."""
    fallback = None
    for name in names:
        sheet = book.get_sheet_by_name(name)
        if sheet.end is None:
            continue
        rows = sheet.to_python(nrows=100)
        if sum(any(is_number(str(cell)) for cell in row) for row in rows) >= 3:
            return sheet
        fallback = fallback or sheet
    if fallback is None:
        raise no_data()
    return fallback
