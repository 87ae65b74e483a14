"""Where the column names are, and where the footnotes start."""

import re
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from cbd_core.data.tables.grid import Grid
from cbd_core.data.tables.ranges import count_range, is_mark
from cbd_core.data.tables.spelling import is_missing, is_number
from cbd_core.stats.arrays import Index, Mask

SEARCHED_ROWS = 120
JUDGED_COLUMNS = 60
CAPTION = re.compile(
    r"(data )?(sources?|(foot)?notes?|nb|quellen?|hinweis|fuente|fonte|bron)\s*:|©|# ", re.I
)
NOTE_START = re.compile(r"[*#†‡¹²³]|\(?\w\) |\[\w\]|\(\d+ rows|(sources?|notes?)\b", re.I)
ABSENT = re.compile(r"[<>≤≥]|[-+]?\d|(not|no) (av|ap|re|da|kn)|unknown|n[./]?[rsdk]\.?$", re.I)
UNIT = re.compile(r"\W*(units?|einheit|unité|unidad|unidade|unità)?\W*", re.I)


@dataclass(frozen=True)
class Glance:
    """What kind of cell is where in a few rows. Masks are (rows, columns)."""

    cells: list[list[str]]
    filled: Mask
    numbers: Mask
    words: Mask

    @classmethod
    def at(cls, grid: Grid, positions: Index) -> "Glance":
        cells = [row[:JUDGED_COLUMNS] for row in grid.rows(positions)]
        filled, numbers, missing = (
            np.array([[test(cell) for cell in row] for row in cells], dtype=bool)
            for test in (bool, is_number, is_missing)
        )
        return cls(cells, filled, numbers, ~numbers & ~missing)

    def numeric_columns(self) -> Mask:
        """Judged from the rows that are as rich in numbers as a typical one."""
        counts = self.numbers.sum(axis=1)
        if not counts.any():
            return np.zeros(self.numbers.shape[1], dtype=bool)
        typical = counts >= np.median(counts[counts > 0])
        return 2 * self.numbers[typical].sum(axis=0) > self.words[typical].sum(axis=0) + (
            typical.sum() / 2
        )


def find_header(grid: Grid, positions: Index, head: Glance) -> int | None:
    """The header's place among the first filled rows, which lie at `positions`."""
    numeric = head.numeric_columns()
    counts = head.numbers[:, numeric].sum(axis=1)
    words = head.words[:, numeric].sum(axis=1)
    sizes = head.filled.sum(axis=1)
    if not numeric.any():
        return int(np.argmax(2 * sizes > sizes.max()))
    common = numeric | (head.filled[counts > 0].mean(axis=0) > 0.5)
    captions = np.array([_is_caption(row) for row in head.cells])
    is_data = (counts > 0) & (words == 0) & ~captions
    full = is_data & (head.filled[:, common].sum(axis=1) >= common.sum())
    blocks = np.cumsum(np.diff(positions, prepend=-1) > 1)
    first = int(np.argmax(full if full.any() else counts > 0))
    # A line or two with numbers and no names above them, then a gap and a row of names.
    second = int(np.searchsorted(blocks, blocks[first] + 1))
    unnamed = not words[:first].any() and second - first <= 2
    if unnamed and second < len(positions) - 1 and head.words[second, common].all():
        return second
    if _numbers_are_names(head, first, numeric):
        return first
    if common.sum() == 1 and sizes[first:].max() == 1:
        above = [row for row in range(first) if head.words[row, common].any()]
        return max(above, key=lambda row: (_is_name(head.cells[row]), row), default=None)

    # The first column often has no name, and titles fill only the first.
    named = head.filled[:, common][:, 1:].sum(axis=1) if common.sum() > 1 else sizes
    fits = np.ones(len(positions), dtype=bool)
    if grid.widths is not None:
        fits = grid.widths[positions] <= grid.widths[positions[first]]
    candidates = [
        row
        for row in range(first)
        if named[row] and (words[row] or not counts[row] and head.words[row].sum() > 1)
    ]

    def merit(row: int) -> tuple[int, ...]:
        after_data = is_data[:row][blocks[:row] == blocks[row]].any() and named[row] <= max(
            named[:row]
        )
        caption = captions[row] or not _is_name(head.cells[row])
        return not after_data, named[row], not caption, fits[row], blocks[row], -row

    best = max(candidates, key=merit, default=None)
    if best is None:
        return None
    # In text, too few names may mean split numbers, which the width check has to see.
    padded = grid.widths is None or grid.widths[positions[best]] >= common.sum()
    return None if padded and 2 * named[best] < common.sum() - 1 else best


def _first_cell(row: list[str]) -> str:
    return next((cell for cell in row if cell), "")


def _is_caption(row: list[str]) -> bool:
    first = _first_cell(row)
    return bool(CAPTION.match(first)) or (len(first) > 1 and first.endswith(":"))


def _is_name(row: list[str]) -> bool:
    return not re.match(r"[<>≤≥\d]", _first_cell(row))


def _numbers_are_names(head: Glance, row: int, numeric: Mask) -> bool:
    """Rising years above columns of quite other numbers."""

    def heading(place: int) -> bool:
        cells = [cell for cell, wanted in zip(head.cells[place], numeric, strict=True) if wanted]
        years = all(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells)
        return len(cells) > 1 and years and cells == sorted(set(cells))

    below = range(row + 1, len(head.cells))
    if head.words[:row, numeric].all(axis=1).any() and numeric.sum() > 1:
        named_above = (head.filled[:row].sum(axis=1) >= head.filled[row].sum()).any()
        if named_above:
            return False
    return heading(row) and len(below) > 0 and not any(map(heading, below))


def is_units_row(row: Glance, numeric: Mask) -> bool:
    """No label and no digits, only text such as 'kg' above columns of numbers."""
    if numeric.all() or not row.words[0, numeric].any():
        return False
    return not row.filled[0, ~numeric].any() and not re.search(r"\d", "".join(row.cells[0]))


def is_second_header(rows: Glance, numeric: Mask) -> bool:
    """Whether the first row has labels or units, and is not just a unit without numbers."""
    first, *others = rows.cells
    places = np.flatnonzero(rows.words[0] & numeric)
    if rows.numbers[0, numeric].any() or 2 * len(places) < max(numeric.sum(), 1):
        return False
    for place in places:
        cell = first[place]
        hidden = cell != "%" and (is_mark(cell) or count_range(cell) or ABSENT.match(cell))
        if hidden or any(row[place] == cell for row in others):
            return False
    labels = (cell for cell, number in zip(first, numeric, strict=True) if not number)
    return len({first[place] for place in places}) > 1 or all(map(UNIT.fullmatch, labels))


def spanning_header(above: list[str], names: list[str]) -> list[str] | None:
    """A row above names that repeat, with each of its cells carried across to the next."""
    named = [name for name in names if name]
    if len(set(named)) == len(named) or not any(above[1:]):
        return None
    return list(accumulate(above, _latest))


def _latest(before: str, cell: str) -> str:
    return cell or before


def count_footnotes(grid: Grid, body: Index, numeric: Mask) -> int:
    """How many of the last filled rows are notes. A unit whose values are missing is not one."""
    positions = body[1:][-SEARCHED_ROWS:]
    if not len(positions) or not numeric.any():
        return 0
    tail = Glance.at(grid, positions)
    gaps = np.diff(body[-len(positions) - 1 :]) > 1
    spaced_out = gaps.mean() > 0.5 and len(gaps) > 3
    usual_width = 0 if grid.widths is None else grid.widths[body[0]]
    count = 0
    for row in reversed(range(len(positions))):
        first = _first_cell(tail.cells[row])
        short = grid.widths is not None and grid.widths[positions[row]] < usual_width
        text = " ".join(tail.cells[row]).strip() if grid.delimiter == " " else first
        caption = bool(CAPTION.match(text)) and not text.startswith("#")
        if tail.numbers[row, numeric].any() and not caption:
            break
        lone = tail.filled[row].sum() == 1 or short or grid.delimiter == " "
        sentence = len(text.split()) >= (4 if short or text.endswith(".") else 7)
        note = bool(lone and (NOTE_START.match(first) and len(text.split()) > 1 or sentence))
        note |= bool(short and len(text) > 2 and not text.strip("-"))  # a rule above the notes
        apart = gaps[row] and not spaced_out and tail.words[row].any()
        if caption or note or apart:
            count = len(positions) - row
    return count
