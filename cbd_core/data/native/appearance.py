"""What a user sees in a sheet that its values do not tell: hidden rows, merges, and formulas."""

import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.parsers import expat

_ROW = re.compile(rb"<(?:\w+:)?row\b([^>]*)>")
_HIDDEN = re.compile(rb"\bhidden=.(?:1|true)\b")
_NUMBER, _PLACE = re.compile(rb"\br=.(\d+)"), re.compile(rb"\br=.([A-Z]+\d+)")
# A cell whose formula has no value after it. With t="str", an empty value is empty text.
_UNSTORED = re.compile(
    rb"<(?:\w+:)?c\b((?![^>]*t=.str)[^>]*)>\s*<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>)\s*"
    rb"(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></(?:\w+:)?v>)?\s*</"
)


@dataclass
class Appearance:
    """Rows are counted from 0."""

    hidden: list[int] = field(default_factory=list)
    merged: list[int] = field(default_factory=list)  # the top rows
    unstored: int = 0  # formulas that have no value
    first_unstored: str = ""


def _xlsx(content: bytes, name: str, rows: int) -> Appearance:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        sheet = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == name)
        key = next(value for attribute, value in sheet.items() if attribute.endswith("}id"))
        target = next(link.get("Target", "") for link in links if link.get("Id") == key)
        path = posixpath.normpath(posixpath.join("xl", target)).lstrip("/").lower()
        xml = archive.read(next(each for each in archive.namelist() if each.lower() == path))
    found, row = Appearance(), -1
    for tag in _ROW.finditer(xml) if b"hidden=" in xml else ():
        row = int(stated[1]) - 1 if (stated := _NUMBER.search(tag[1])) else row + 1
        found.hidden += [row] * bool(row < rows and _HIDDEN.search(tag[1]))
    cells = _UNSTORED.findall(xml) if b"f>" in xml or b"<f " in xml else []
    if cells and (place := _PLACE.search(cells[0])):
        found.first_unstored = f"cell {place[1].decode()}"
    found.unstored = len(cells)
    return found


def _ods(content: bytes, name: str, rows: int) -> Appearance:
    found, inside, row, repeats = Appearance(), False, 0, 0

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal inside, row, repeats
        if tag == "table:table":
            inside = attributes.get("table:name") == name
        elif inside and tag == "table:table-row":
            row, repeats = row + repeats, int(attributes.get("table:number-rows-repeated", 1))
            if attributes.get("table:visibility", "visible") != "visible":
                found.hidden += range(row, min(row + repeats, rows))
        elif inside and tag == "table:table-cell":
            found.merged += [row] * (int(attributes.get("table:number-rows-spanned", 1)) > 1)
            if "table:formula" in attributes and "office:value-type" not in attributes:
                found.unstored += 1
                found.first_unstored = found.first_unstored or f"sheet row {row + 1}"

    parser = expat.ParserCreate()
    parser.StartElementHandler = opened
    with zipfile.ZipFile(io.BytesIO(content)) as archive, archive.open("content.xml") as sheets:
        parser.ParseFile(sheets)
    return found


def _xls(content: bytes, name: str, rows: int) -> Appearance:
    import xlrd

    quiet = {"logfile": io.StringIO(), "ignore_workbook_corruption": True}
    try:
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, on_demand=True, **quiet
        )
        described = book.sheet_by_name(name).rowinfo_map
    except Exception:  # it is stricter than the reader that has already given the values
        return Appearance()
    return Appearance([row for row, info in described.items() if info.hidden])


APPEARANCES = {"xlsx": _xlsx, "ods": _ods, "xls": _xls}
