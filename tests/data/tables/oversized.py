"""Small files that unpack to gigabytes, and damaged ones, for the tests and the benchmark."""

import io
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as parquet
import xlsxwriter

_SPACES = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text")
)


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def ods(rows):
    """`rows` is the XML of one sheet's rows."""
    sheet = (
        f'<office:spreadsheet><table:table table:name="S">{rows}</table:table></office:spreadsheet>'
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {_SPACES}><office:body>{sheet}"
            "</office:body></office:document-content>",
        }
    )


def ods_cell(value, more=""):
    if isinstance(value, str):
        typed = f'office:value-type="string"><text:p>{value}</text:p>'
    else:
        typed = f'office:value-type="float" office:value="{value}">'
    return f"<table:table-cell {more} {typed}</table:table-cell>"


def repeated_ods():
    repeated = 'table:number-rows-repeated="1000000"'
    return ods(f"<table:table-row {repeated}>{ods_cell('a' * 30_000)}</table:table-row>")


def shared_string_xlsx():
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        book.add_worksheet().write_column(0, 0, ["a" * 30_000] * 3)
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    rows = b'<row><c t="s"><v>0</v></c></row>' * 300_000
    sheet = "xl/worksheets/sheet1.xml"
    return zipped(parts | {sheet: parts[sheet].replace(b"</sheetData>", rows + b"</sheetData>")})


def far_off_xlsx():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "x", 1
    book.save(file)
    return file.getvalue()


def coded_parquet():
    codes, file = pa.array(np.zeros(100_000, np.int32)), io.BytesIO()
    column = pa.DictionaryArray.from_arrays(codes, pa.array(["a" * 1_000_000]))
    parquet.write_table(pa.table({"a": column}), file, compression="zstd")
    return file.getvalue()


def long_json():
    return b"[" + b"1," * 6_000_000 + b"1]"


def cut_off_xlsx():
    return far_off_xlsx()[:2000]


OVERSIZED = {
    "repeated.ods": repeated_ods,
    "shared.xlsx": shared_string_xlsx,
    "far.xlsx": far_off_xlsx,
    "coded.parquet": coded_parquet,
    "long.json": long_json,
    "cut.xlsx": cut_off_xlsx,
}
