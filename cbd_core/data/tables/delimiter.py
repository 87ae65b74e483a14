"""Which character separates the cells of a text table."""

import csv
import io
import re
from collections import Counter
from itertools import islice

from cbd_core.data.limits import MAX_BYTES
from cbd_core.data.tables.messages import remedy
from cbd_core.data.tables.spelling import is_missing, is_number
from cbd_core.errors import InputError
from cbd_core.wording import quoted

ONE_COLUMN = "\0"  # never present in text
NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "semicolon": ";",
    "pipe": "|",
    "comma": ",",
    "space": " ",
    "spaces": " ",
    "none": ONE_COLUMN,
}
# Ties go to the earlier one. Spaces are also common inside cells, so they need a clear lead.
WEIGHTS = {"\t": 1.0, ";": 1.0, "|": 1.0, ",": 1.0, " ": 0.85}
HEAD_LINES = 200
csv.field_size_limit(max(csv.field_size_limit(), MAX_BYTES))  # the usual limit is 128 kB


def chosen_delimiter(typed: str) -> str:
    delimiter = NAMES.get(typed.lower(), typed)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n':
        raise InputError(
            f"{quoted(typed)} cannot be the delimiter. Give one character, or one of comma, "
            "semicolon, tab, pipe, space and none."
        )
    return delimiter


def head_rows(head: str, delimiter: str) -> list[list[str]]:
    """The first rows that are not blank."""
    if delimiter == " ":
        head = "\n".join(" ".join(line.split()) for line in head.splitlines())
    reader = csv.reader(io.StringIO(head, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        rows.extend(islice((row for row in reader if "".join(row).strip()), HEAD_LINES))
    except csv.Error:  # the rows before a broken one still count
        return rows
    return rows


def usual_width(rows: list[list[str]]) -> int:
    """The commonest number of cells among rows that have several."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(widths, key=lambda width: (widths[width], width), default=1)


def detect_delimiter(head: str, decimal: str | None, warnings: list[str]) -> str:
    if _is_one_column(head, decimal, warnings):
        return ONE_COLUMN
    splits = {delimiter: head_rows(head, delimiter) for delimiter in WEIGHTS if delimiter in head}
    if any(_is_regular(splits.get(delimiter, [])) for delimiter in "\t;|"):
        splits.pop(" ", None)
    scores = {mark: WEIGHTS[mark] * _score(rows, mark) for mark, rows in splits.items()}
    best = max(scores, key=scores.__getitem__, default=ONE_COLUMN)
    return best if scores.get(best) else ONE_COLUMN


def _is_regular(rows: list[list[str]]) -> bool:
    width = usual_width(rows)
    return width > 1 and 2 * sum(len(row) == width for row in rows) >= len(rows)


def _score(rows: list[list[str]], delimiter: str) -> float:
    """High where rows are of one width and their cells are whole numbers rather than pieces."""
    width = usual_width(rows)
    regular = [row for row in rows if len(row) == width]
    if width == 1 or (len(regular) == 1 and len(rows) > 3):
        return 0.0
    cells = [cell for row in regular[-20:] for cell in row[:50] if not is_missing(cell)]
    numbers = sum(map(is_number, cells)) / max(len(cells), 1)
    if delimiter == " " and not numbers:
        return 0.0
    # Tabs and semicolons left inside cells point to the wrong delimiter.
    leftovers = sum(bool(re.search("[\t;|]", cell.strip())) for cell in cells) / max(len(cells), 1)
    # A header of that width is better evidence than one more row of data.
    headed = not any(map(is_number, regular[0][:50])) and regular[0] is rows[0]
    # Ragged rows count for something, but any sentence splits at its spaces.
    split = len(regular) if delimiter == " " else sum(len(row) > 1 for row in rows)
    return (len(regular) + split + headed) / len(rows) * (0.5 + numbers) * (1 - leftovers / 2)


def _is_one_column(head: str, decimal: str | None, warnings: list[str]) -> bool:
    """Whether each line is one number, although it may hold a comma or a space."""
    lines = [row[0].strip() for row in head_rows(head, ONE_COLUMN)]
    first = next((place for place, line in enumerate(lines) if is_number(line)), len(lines))
    body = [line for line in lines[first:] if not is_missing(line)]
    numbers = [line for line in body if is_number(line)]
    others = [line for line in body if not is_number(line) and re.search(r"[,;|\t ]-?\d", line)]
    if 2 * len(numbers) <= len(body) or 10 * len(others) > len(numbers):
        return False
    if sum(bool(re.search(r"\d\s*[,;|\t]|[,;|\t]\s*\d", line)) for line in lines[:first]) > len(
        numbers
    ):
        return False  # the numbers are stray lines below a wider table
    above = lines[first - 1] if first else ""
    if re.search("[;|\t]", above):
        return False
    if all(" " in line for line in numbers) and len(above.split()) != 1:
        return False
    with_comma = [line for line in numbers if "," in line]
    if not with_comma:
        return "," not in above or ", " in above
    # 'Mean, cm' names one column, where 'k,n' names two.
    named = above and ("," not in above or (", " in above and len(with_comma) < len(numbers)))
    if decimal == "," or named or re.search(r'^"[^"]*\d,\d', head, re.M):
        return "," not in above or ", " in above or f'"{above}"' in head
    if above:
        return False
    if len(with_comma) < len(numbers) or any(re.search(r",0\d", line) for line in numbers):
        return True
    warnings.append(
        f"Lines such as {quoted(with_comma[0])} are read as two columns. If each is one number, "
        f"{remedy('delimiter to none', 'delimiter none')}."
    )
    return False
