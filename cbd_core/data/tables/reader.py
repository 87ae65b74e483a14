"""The ways in: bytes, a path or a data frame. The content decides the format."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path

import pandas as pd

from cbd_core.data import limits
from cbd_core.data.tables import spreadsheet, typed
from cbd_core.data.tables.archives import GZIP, unpacked
from cbd_core.data.tables.assemble import assemble
from cbd_core.data.tables.columns import Draft
from cbd_core.data.tables.delimited import read_delimited
from cbd_core.data.tables.encoding import to_utf8
from cbd_core.data.tables.labelled import read_labelled
from cbd_core.data.tables.table import Table
from cbd_core.errors import InputError
from cbd_core.settings import Reading

SIGNATURES = {
    "workbook": rb"PK(\x03\x04|\x05\x06)",
    "xls": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1[\x00-\x08\x15-\x1f]",
    "stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00",
    "spss": rb"\$FL[23]",
}
NOT_TABLES = {
    "a PDF document": rb"%PDF-",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "compressed, or an R data file": rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!|RD[AX]\d\n",
    "a web page or XML": rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table|head|meta)\b",
    "a rich-text document": rb"\{\\rtf",
}
JSON_START = re.compile(rb'\s*(\{\s*["}]|\[\s*[\[\]{]|\[[-+\d\s.,eE]+\]\s*$)')
BRACKET, COMMENT_LINES = re.compile(rb"\s*[\[{]"), re.compile(rb"(\s*+(//|#).*+\n)++")
CODE_FENCE = re.compile(rb"\s*```\w*(\r?\n.*)```\s*", re.DOTALL)  # around text copied from a chat
DETECT = Reading()


def read_table(content: bytes, name: str = "", reading: Reading = DETECT) -> Table:
    """Read a file's bytes, or pasted cells as UTF-8. `name` is only a hint."""
    limits.check_size(len(content))
    with _damage_reported(Draft("gzip" if content.startswith(GZIP) else "zip or workbook")):
        content, name = unpacked(content, name)
    for kind, signature in NOT_TABLES.items():
        if re.match(signature, content):
            raise InputError(f"The file is {kind}, not a table. Save the table as CSV or xlsx.")
    binary = (kind for kind, signature in SIGNATURES.items() if re.match(signature, content))
    draft = Draft(next(binary, "text"))
    if draft.format == "text":
        _read_text(content, name, reading, draft)
    else:
        with _damage_reported(draft):
            _read_binary(content, reading, draft)
    # Only delimited text has been decoded already. Other formats can still hold broken characters.
    with nullcontext() if draft.format == "text" else _damage_reported(draft):
        table = assemble(draft, reading)
    if len(table.sheets) < 2:
        return table
    read_sheet = cache(lambda sheet: read_table(content, name, reading.changed(sheet=sheet)))
    book = replace(table, read_sheet=read_sheet)
    book.parsed.update(table.parsed)
    return book


def read_file(path: str | PathLike, reading: Reading = DETECT) -> Table:
    return read_table(read_bytes(path), Path(path).name, reading)


def read_bytes(path: str | PathLike) -> bytes:
    path = Path(path)
    try:
        if path.is_dir():
            raise InputError(f"'{path}' is a folder. Give the name of a file in it.")
        limits.check_size(path.stat().st_size)
        with path.open("rb") as file:
            return file.read(limits.MAX_BYTES + 1)  # a pipe states no size
    except FileNotFoundError:
        raise InputError(f"There is no file '{path}'. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(
            f"'{path}' cannot be opened: {error.strerror}. Check its name and permissions."
        ) from None


def as_table(frame: pd.DataFrame, reading: Reading = DETECT) -> Table:
    """Wrap a data frame, sharing its numeric columns. Only cells are left to be read."""
    draft = Draft("frame")
    typed.read_frame(frame, draft)
    return assemble(draft, reading)


def _read_text(content: bytes, name: str, reading: Reading, draft: Draft) -> None:
    content = to_utf8(content, reading.encoding, draft)
    if fenced := CODE_FENCE.fullmatch(content):
        content = fenced[1]
    if not content or content.isspace():
        raise InputError("The file is empty. Choose a file with one row for each unit.")
    start = comments.end() if (comments := COMMENT_LINES.match(content)) else 0
    named_json = name.lower().endswith(".json") and BRACKET.match(content, start)
    if named_json or JSON_START.match(content, start):
        draft.format = "json"
        with _damage_reported(draft):
            # Empty lines stand in for the comments, so that a message gives the right line.
            typed.read_json(b"\n" * content.count(b"\n", 0, start) + content[start:], draft)
    else:
        read_delimited(content, reading, draft)


def _read_binary(content: bytes, reading: Reading, draft: Draft) -> None:
    if draft.format == "parquet":
        typed.read_arrow(content, draft)
    elif draft.format in ("stata", "spss"):
        read_labelled(content, draft)
    else:
        spreadsheet.read_workbook(content, reading, draft)


@contextmanager
def _damage_reported(draft: Draft) -> Iterator[None]:
    """Each library fails in its own ways on a broken file."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        raise InputError(
            f"The file looks like {draft.format} data but is cut off, damaged or too large to "
            "unpack. Save or download it again, or export the table as CSV."
        ) from error
