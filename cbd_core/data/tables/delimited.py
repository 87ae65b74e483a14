"""CSV, TSV, pasted cells and other delimited text."""

import csv
import re
from collections.abc import Callable
from contextlib import suppress
from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from cbd_core.data import limits
from cbd_core.data.tables.columns import Draft
from cbd_core.data.tables.delimiter import (
    ONE_COLUMN,
    chosen_delimiter,
    detect_delimiter,
    head_rows,
    usual_width,
)
from cbd_core.data.tables.grid import Grid
from cbd_core.data.tables.layout import lay_out
from cbd_core.data.tables.messages import no_data
from cbd_core.data.tables.spelling import Cells, edge_bytes
from cbd_core.errors import InputError
from cbd_core.settings import Reading

HEAD_BYTES, MOST_HEAD_BYTES = 500_000, 16_000_000
BLOCK_BYTES = 4 * limits.MEGABYTE
SEP_LINE = re.compile(rb'"?sep=([^\r\n])"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
# A last line of our own, which a quotation mark that is never closed would swallow.
END = "\x1f"


def read_delimited(content: bytes, reading: Reading, draft: Draft) -> None:
    """`content` is UTF-8."""
    typed = reading.delimiter
    if declared := SEP_LINE.match(content):
        typed = typed or declared[1].decode("latin-1")
        content = content[declared.end() :]  # the line stays, blank, so line numbers hold
    if b"\r\r\n" in content[:HEAD_BYTES]:
        content = content.replace(b"\r\r\n", b"\n")
    lines = _count(content, b"\n") or _count(content, b"\r")
    limits.check_shape(lines, 1, limits.SPARE_ROWS)
    if not re.search(rb'[^\s,;|"]', content):
        raise no_data()
    head = _head(content)
    delimiter = (
        chosen_delimiter(typed)
        if typed
        else detect_delimiter(head, reading.decimal, draft.warnings)
    )
    if delimiter != ONE_COLUMN or typed:
        shown = "none" if delimiter == ONE_COLUMN else delimiter
        draft.detected = draft.detected.changed(delimiter=shown)
    width = usual_width(head_rows(head, delimiter))
    limits.check_shape(lines, width, limits.SPARE_ROWS)
    grid = _split(_unpadded(content, delimiter), delimiter, width)
    grid.ends_abruptly = not content.endswith((b"\n", b"\r"))
    lay_out(grid, reading, draft)


def _count(content: bytes, byte: bytes) -> int:
    """Several times quicker than `bytes.count`."""
    data, step = np.frombuffer(content, np.uint8), limits.MEGABYTE
    blocks = (data[start : start + step] for start in range(0, len(data), step))
    return sum(int(np.count_nonzero(block == ord(byte))) for block in blocks)


def _head(content: bytes) -> str:
    """Some whole lines, however long their cells are."""
    size = HEAD_BYTES
    while size < min(len(content), MOST_HEAD_BYTES) and content.count(b"\n", 0, size) < 20:
        size *= 2
    head = content[:size]
    if len(content) > size:
        head = head[: max(head.rfind(b"\n"), head.rfind(b"\r"), 0) or None]
    return head.decode(errors="ignore")


def _outside_quotes(content: bytes, change: Callable[[bytes], bytes]) -> bytes:
    """Apply `change` to the text with a zero byte in place of each quoted part."""
    parts = content.split(b'"')
    parts[::2] = change(b"\0".join(parts[::2])).split(b"\0")
    return b'"'.join(parts)


def _single_spaces(text: bytes) -> bytes:
    text = text.replace(b"\t", b" ")
    while b"  " in text:
        text = text.replace(b"  ", b" ")
    for end in (b"\n", b"\r"):
        text = text.replace(b" " + end, end).replace(end + b" ", end).replace(end + b"# ", end)
    return text.strip(b" ").removeprefix(b"# ")


def _unpadded(content: bytes, delimiter: str) -> bytes:
    """Remove the padding that Arrow would take for cells, or that hides an opening quote."""
    if delimiter == " ":
        return _outside_quotes(content, _single_spaces)
    if b'"' in content and b' "' in content:
        padding = re.compile(b"(^|[\r\n" + re.escape(delimiter.encode()) + b"]) +(?=\0)")
        return _outside_quotes(content, lambda text: padding.sub(rb"\1", text))
    return content


def _split(content: bytes, delimiter: str, width: int) -> Grid:
    """Arrow reads the rows of the usual width, and the few others are put back in place."""
    if delimiter == ONE_COLUMN:
        delimiter = "\x1e"
    has_quotes = b'"' in content
    if has_quotes:
        content += (END if content.endswith((b"\n", b"\r")) else f"\n{END}").encode()
    try:
        table, odd = _arrow_rows(content, delimiter, width, has_quotes)
    except pa.ArrowInvalid:
        raise _open_quote(content) from None
    count = len(table) + len(odd)
    if has_quotes:
        count -= 1
        last = odd.pop(count) if count in odd else table[0][-1].as_py()
        if last != END:
            raise _open_quote(content)
        table = table[: count - len(odd)]
    columns, widths = table.columns, np.full(count, width, dtype=np.int32)
    del table
    if odd:
        try:
            columns = _with_odd_rows(columns, widths, odd, delimiter)
        except csv.Error:
            raise _open_quote(content) from None
    for position, cells in enumerate(columns):
        columns[position] = pa.chunked_array(
            [_trimmed(*edges) for edges in edge_bytes(cells)], cells.type
        )
    return Grid(columns, widths=widths, has_quotes=has_quotes, delimiter=delimiter)


def _arrow_rows(
    content: bytes, delimiter: str, width: int, has_quotes: bool
) -> tuple[pa.Table, dict[int, str]]:
    """The rows with `width` cells, and the text of the others by position."""
    odd: dict[int, str] = {}
    names = [str(position) for position in range(width)]

    def keep(row: arrow_csv.InvalidRow) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    def read(regular: bool, block: int = BLOCK_BYTES) -> pa.Table:
        return arrow_csv.read_csv(
            pa.BufferReader(content),
            # Arrow numbers the odd rows only when it uses one thread.
            arrow_csv.ReadOptions(column_names=names, use_threads=regular, block_size=block),
            arrow_csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=has_quotes,
                ignore_empty_lines=False,
                invalid_row_handler=None if regular else keep,
            ),
            arrow_csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False
            ),
        )

    if not has_quotes and len(content) > BLOCK_BYTES:
        with suppress(pa.ArrowInvalid):
            return read(regular=True), odd
    with suppress(pa.ArrowInvalid):
        return read(regular=False), odd
    odd.clear()
    return read(regular=False, block=len(content) + 1), odd  # for a row longer than a block


def _trimmed(chunk: pa.Array, first: np.ndarray, last: np.ndarray) -> pa.Array:
    """Cells that start and end in visible ASCII need no copy."""
    visible = all(((edge > 32) & (edge < 127)).all() for edge in (first, last))
    return chunk if visible else pc.utf8_trim_whitespace(chunk)


def _with_odd_rows(
    columns: list[Cells], widths: np.ndarray, odd: dict[int, str], delimiter: str
) -> list[Cells]:
    rows = [next(csv.reader([text], delimiter=delimiter), []) for text in odd.values()]
    places = np.fromiter(odd, dtype=np.intp)
    widths[places] = [len(row) for row in rows]
    limits.check_shape(len(widths), int(widths.max()), limits.SPARE_ROWS)
    regular = len(widths) - len(odd)
    is_odd = np.zeros(len(widths), dtype=bool)
    is_odd[places] = True
    order = np.where(is_odd, regular + np.cumsum(is_odd), np.cumsum(~is_odd)) - 1
    empty = pa.repeat(pa.scalar("", pa.large_string()), max(regular, len(odd)))
    merged = []
    for cells, extra in zip_longest(columns, zip_longest(*rows, fillvalue="")):
        chunks = [empty[:regular]] if cells is None else cells.chunks
        added = empty[: len(odd)] if extra is None else pa.array(extra, pa.large_string())
        merged.append(pa.chunked_array([*chunks, added]).take(order))
    return merged


def _open_quote(content: bytes) -> InputError:
    uneven = (number for number, line in enumerate(content.splitlines(), 1) if line.count(b'"') % 2)
    if line := next(uneven, None):
        return InputError(
            f"A quotation mark is never closed; the first unpaired one is on line {line}. "
            "The file may be cut off. Close or remove the mark, or save the file again."
        )
    return InputError("A line is too long to be a row of a table. Save the file again as CSV.")
