"""One table inside a gzip or zip file."""

import gzip
import io
import re
import zipfile
from pathlib import PurePosixPath
from typing import IO

from cbd_core.data import limits
from cbd_core.errors import InputError
from cbd_core.wording import joined

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
# Workbooks and other office documents are zip files too.
DOCUMENT_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
HIDDEN = re.compile(r"(^|/)(\.|__MACOSX/)")
# What publishers pack beside a table.
PAPERS = re.compile(r"read ?me|licen[cs]e|meta-?data|notes|codebook|\.(pdf|html?|md|docx?)$", re.I)


def unpacked(content: bytes, name: str) -> tuple[bytes, str]:
    """The file inside and its name; or these again, if this is no archive."""
    if content.startswith(GZIP):
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            return _within_limit(file), name.removesuffix(".gz")
    if not content.startswith(ZIP):
        return content, name
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if DOCUMENT_PARTS & set(archive.namelist()):
            return content, name
        member = _only_table(archive)
        with archive.open(member) as inner:
            return _within_limit(inner), PurePosixPath(member.filename).name


def _only_table(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    files = [f for f in archive.infolist() if not f.is_dir() and not HIDDEN.search(f.filename)]
    tables = [file for file in files if not PAPERS.search(file.filename)] or files
    if len(tables) != 1:
        held = joined(file.filename for file in tables) or "no file"
        raise InputError(f"The archive holds {held}. Unpack it, and choose one table.")
    if tables[0].flag_bits & 1:
        raise InputError("The archive has a password. Unpack it first.")
    # Only these two are unpacked piece by piece, which the limit relies on.
    if tables[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("The archive uses an unusual kind of compression. Unpack it first.")
    return tables[0]


def _within_limit(file: IO[bytes] | gzip.GzipFile) -> bytes:
    content = file.read(limits.MAX_BYTES + 1)
    limits.check_unpacked(len(content), limits.MAX_BYTES)
    return content
