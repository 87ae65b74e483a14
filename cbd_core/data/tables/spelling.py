"""The ways people write a number, and a column of such text as floats."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cbd_core.stats.arrays import Array, Index, Mask, evenly_spaced

Mark = Literal[".", ","]
Cells: TypeAlias = pa.ChunkedArray  # of large strings, with no nulls

MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "-nan", "null", "none", "\\n"]
    + ["missing", "n.d.", "k.a.", "#nv", ".", "..", "...", "…", "-", "--", "---", "–", "—", "−"]
    + ["?", ":"]
)
TRUTH = {"true": 1.0, "false": 0.0, "yes": 1.0, "no": 0.0}
SAMPLE_ROWS = 200

# These patterns mean the same to Python and to Arrow.
_GAPS = " \u00a0\u202f\u2009"
_CURRENCY = "(?:(?:us|r|a|c|nz|hk)?[$]|[€£¥₹₩₽₺₪฿]|usd|eur|gbp|chf|jpy|cad|aud|kr[.]?|zł|kč)"
_TIDYING = (
    ("[−–‒‐‑－]", "-"),
    *zip("０１２３４５６７８９．，％", "0123456789.,%", strict=True),
    ("[\u200b\u200e\u200f\ufeff]", ""),
    (f"[{_GAPS}]+", " "),
    (f"^([-+(]?) ?{_CURRENCY} ?", r"\1"),
    (f" ?(?:%|{_CURRENCY})([)]?)$", r"\1"),
    ("^(?:±|[+]/-) ?", ""),
    ("^([-+]) ", r"\1"),
    ("^([0-9][0-9., ]*[.,][0-9]+)-$", r"-\1"),  # as ledgers print it; 65- may be an age group
    ("^([-+]?)∞$", r"\1inf"),
)
# As in 12*, 27.1 (unreliable), and Eurostat's 41.9 u.
_FLAGGED = r"^(.*[0-9%]) ?([*†‡§#]+|[(\[][^0-9()\[\]]+[)\]]| [epru])$"
_BRACKETED = r"^\(([0-9.,][^()]*)\)$"


def _grammar(mark: str, other: str) -> str:
    grouped = "|".join(f"[1-9][0-9]{{0,2}}(?:[{gap}][0-9]{{3}})+" for gap in (other, " ", "'’"))
    lakhs = "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if other == "," else ""
    plain = f"(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:e[-+]?[0-9]+)?"
    return f"^[-+]?(?:{plain}|(?:{grouped}{lakhs})(?:[{mark}][0-9]*)?|inf|infinity)$"


_GRAMMAR = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_EITHER = re.compile("|".join(_GRAMMAR.values()))
_DIGIT = re.compile("[0-9０-９∞]|inf")


@dataclass(frozen=True)
class Parsed:
    values: Array  # NaN where missing or unreadable
    unreadable: Mask
    mark: Mark | None = None  # the decimal mark, where the cells prove it or it was given
    # While no cell proves the mark: the values under a decimal comma, `values` assuming a point.
    if_comma: Array | None = None
    percents: int = 0
    bracketed: int = 0
    flagged: int = 0

    def take(self, rows: Index) -> "Parsed":
        if_comma = None if self.if_comma is None else self.if_comma[rows]
        return replace(
            self, values=self.values[rows], unreadable=self.unreadable[rows], if_comma=if_comma
        )

    def settled(self, mark: Mark) -> "Parsed":
        values = self.if_comma if mark == "," and self.if_comma is not None else self.values
        return replace(self, values=values, if_comma=None)

    def first_doubt(self) -> int:
        """The position of the first cell whose value depends on the decimal mark."""
        return int(np.argmax((self.values != self.if_comma) & ~np.isnan(self.values)))


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def is_number(cell: str) -> bool:
    """Under either decimal mark."""
    cell = cell.strip().lower()
    if _EITHER.match(cell):
        return True
    if not _DIGIT.search(cell):
        return False
    for pattern, replacement in (*_TIDYING, (_BRACKETED, r"\1")):
        cell = re.sub(pattern, replacement, cell)
    return bool(_EITHER.match(cell))


def sample(cells: Cells) -> list[str]:
    # `take` would first copy the whole column.
    return [cells[row].as_py() for row in evenly_spaced(len(cells), SAMPLE_ROWS).tolist()]


def edge_bytes(cells: Cells) -> Iterator[tuple[pa.Array, np.ndarray, np.ndarray]]:
    """Each chunk with the first and last byte of its cells, arbitrary where a cell is empty."""
    for chunk in cells.chunks:
        _, offsets, data = chunk.buffers()
        bounds = np.frombuffer(offsets, np.int64, len(chunk) + 1, 8 * chunk.offset)
        text = np.frombuffer(data or b"x", np.uint8)
        yield chunk, text.take(bounds[:-1], mode="clip"), text.take(bounds[1:] - 1, mode="clip")


def mostly_numbers(cells: Cells) -> bool:
    present = [cell for cell in sample(cells) if not is_missing(cell)]
    if not present:  # a sparse column
        cells = cells.filter(pc.invert(_missing(pc.utf8_lower(cells))))
        present = sample(cells)
    if present and all(cell.lower() in TRUTH for cell in present):
        return True
    flagged = [found for cell in present if (found := re.match(_FLAGGED, cell))]
    # A flag serves many numbers, where a label such as "1 (north)" has one of its own.
    if len({found[1] for found in flagged}) > 2 * len({found[2] for found in flagged}):
        present = [re.sub(_FLAGGED, r"\1", cell) for cell in present]
    return 2 * sum(map(is_number, present)) > len(present)


def parse(cells: Cells, mark: Mark | None = None) -> Parsed:
    """Read cells with no nulls, under the given decimal mark or else the one they prove."""
    plain = _parse_plain(cells, mark)
    if plain is not None:
        return plain
    coded = cells.combine_chunks().dictionary_encode()
    return _parse_decorated(coded.dictionary, coded.indices.to_numpy(), mark)


def _missing(lowered: Cells) -> Cells:
    return pc.is_in(lowered, pa.array(sorted(MISSING)))


def _floats(cells: Cells) -> Array:
    return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)


def _matches(cells: Cells, pattern: str) -> Mask:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def _parse_plain(cells: Cells, given: Mark | None) -> Parsed | None:
    """The quick way, for undecorated numbers whose decimal mark shows in a sample."""
    seen = [cell for cell in sample(cells) if not is_missing(cell)]
    comma = any("," in cell for cell in seen)
    mark: Mark = given or ("," if comma else ".")
    rival = re.compile(_GRAMMAR["." if mark == "," else ","])
    proven = given or any(mark in cell and not rival.match(cell.lower()) for cell in seen)
    if (mark == "," or not proven) and pc.any(pc.match_substring(cells, ".")).as_py():
        return None
    if mark == ",":
        if not proven:
            return None
        cells = pc.replace_substring(cells, ",", ".")
    try:
        _floats(cells[:SAMPLE_ROWS])  # a cast that fails is slow, so try a few cells first
        values = _floats(cells)
    except pa.ArrowInvalid:
        cells = pc.if_else(_missing(pc.ascii_lower(cells)), None, cells)
        try:
            _floats(cells[:SAMPLE_ROWS])
            values = _floats(cells)
        except pa.ArrowInvalid:
            return None
    return Parsed(values, np.zeros(len(values), dtype=bool), mark if proven else None)


def _under(mark: Mark, text: pa.Array) -> Array:
    text = pc.if_else(pc.match_substring_regex(text, _GRAMMAR[mark]), text, None)
    text = pc.replace_substring_regex(text, f"[{',' if mark == '.' else '.'} '’]", "")
    return _floats(pc.replace_substring(text, ",", ".") if mark == "," else text)


def _parse_decorated(distinct: pa.Array, codes: np.ndarray, mark: Mark | None) -> Parsed:
    counts = np.bincount(codes, minlength=len(distinct))
    text = pc.utf8_lower(pc.utf8_trim_whitespace(distinct))
    missing = _missing(text).to_numpy(zero_copy_only=False)
    truth = pc.take(list(TRUTH.values()), pc.index_in(text, pa.array(list(TRUTH))))
    truth = truth.to_numpy(zero_copy_only=False)
    if (missing | ~np.isnan(truth)).all():
        return Parsed(truth[codes], np.zeros(len(codes), dtype=bool))

    flagged = _matches(text, _FLAGGED)
    if flagged.any():
        text = pc.replace_substring_regex(text, _FLAGGED, r"\1")
    percent, trailing = _matches(text, "[%％]"), _matches(text, "[0-9]-$")
    in_ascii = pc.all(pc.string_is_ascii(text)).as_py()
    for pattern, replacement in _TIDYING:
        possible = not in_ascii or any(map(str.isascii, pattern.strip("[]")))
        if possible and _matches(text, pattern).any():
            text = pc.replace_substring_regex(text, pattern, replacement)
    # Brackets mean a loss only in a column that has gains and no minus signs. Elsewhere they
    # may be standard errors or provisional figures.
    bracketed = _matches(text, _BRACKETED)
    if bracketed.any() and _matches(text, "^[0-9]").any() and not _matches(text, "^-[0-9]").any():
        text = pc.replace_substring_regex(text, _BRACKETED, r"-\1")

    point, comma = _under(".", text), _under(",", text)
    differ = (point != comma) & ~np.isnan(point) & ~np.isnan(comma)
    for_point = counts[np.isnan(comma) & ~np.isnan(point)].sum()
    for_comma = counts[np.isnan(point) & ~np.isnan(comma)].sum()
    contested = mark is None and for_point and for_comma
    if mark is None and (for_point or for_comma):
        mark = "." if for_point >= for_comma else ","
    values = comma if mark == "," else point
    if contested:  # with both marks in use, 1,234 need not be a thousand
        values = np.where(differ & _matches(text, "[.]" if mark == "," else ","), np.nan, values)
    if trailing.sum() == 1 < np.isfinite(values).sum():
        # One round number below all the others is no debt, but a bottom code: "2,500 or less".
        limit = -values[trailing][0]
        if limit % 1 == 0 and limit <= np.nanmin(values[~trailing]):
            values, comma = (np.where(trailing, np.nan, each) for each in (values, comma))
    read = ~np.isnan(values)
    return Parsed(
        values[codes],
        (~read & ~missing)[codes],
        mark,
        comma[codes] if mark is None and differ.any() else None,
        percents=int(counts[percent & read].sum()),
        bracketed=int(counts[bracketed & read].sum()),
        flagged=int(counts[flagged & read].sum()),
    )
