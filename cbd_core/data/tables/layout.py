"""The table inside a grid: its names and its rows, with nothing shifted or dropped unannounced."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cbd_core.data import limits
from cbd_core.data.tables.columns import Draft, text_column
from cbd_core.data.tables.grid import Grid
from cbd_core.data.tables.header import (
    SEARCHED_ROWS,
    Glance,
    count_footnotes,
    find_header,
    is_second_header,
    is_units_row,
    spanning_header,
)
from cbd_core.data.tables.messages import no_data, places, remedy
from cbd_core.errors import InputError
from cbd_core.settings import Reading
from cbd_core.stats.arrays import Index, Mask
from cbd_core.wording import counted, quoted

HEADER_REMEDY = remedy("header row", "header-row")


def lay_out(grid: Grid, reading: Reading, draft: Draft) -> Index:
    """Fill in the draft's columns. Returns the rows of the grid that they hold."""
    filled = np.flatnonzero(grid.filled_width) if grid.columns else np.arange(0)
    if not len(filled):
        raise no_data()
    header, body, numeric = _top(grid, filled, reading.header_row, draft)
    _note_skipped(grid, filled[filled < (body[0] if header is None else header)], "above", draft)
    if header is not None and len(body) > 1 and is_units_row(Glance.at(grid, body[:1]), numeric):
        _note_skipped(grid, body[:1], "of units above", draft)
        body = body[1:]
    titles: list[str] = []
    if header is not None and reading.second_header:
        titles, body = _two_header_rows(grid, header, body, numeric, draft)
    if footnotes := count_footnotes(grid, body, numeric):
        _note_skipped(grid, body[-footnotes:], "below", draft)
        body = body[:-footnotes]
    limits.check_shape(len(body), 1)
    draft.detected = draft.detected.changed(header_row=0 if header is None else header + 1)

    names = [""] * len(grid.columns) if header is None else grid.rows([header])[0]
    if grid.widths is not None:
        names = _check_widths(grid, grid.widths, header, body, names, draft)
    if grid.has_quotes:
        _check_joined_lines(grid, body, draft)
    kept = [place for place, name in enumerate(names) if name or grid.filled(place)[body].any()]
    span = np.arange(body[0], body[-1] + 1)
    if len(span) > len(body):
        if len(kept) == 1 and 2 * len(body) > len(span) + 1:
            body = span  # in a single column, a blank row is a missing value
        else:
            draft.notes.append(f"Skipped {counted(len(span) - len(body), 'blank row')}.")
            _check_second_table(grid, body, numeric, draft)
    for place in kept:
        cells = grid.columns[place]
        cells = cells.slice(body[0], len(body)) if len(body) == len(span) else cells.take(body)
        stored = None if grid.stored is None else grid.stored[place][body]
        draft.columns.append(text_column(" ".join(names[place].splitlines()), cells, stored))
        draft.columns[-1].title = titles[place] if titles else ""
    return body


def _two_header_rows(
    grid: Grid, header: int, body: Index, numeric: Mask, draft: Draft
) -> tuple[list[str], Index]:
    """Each column's two cells joined, if it has two, and the rows of data."""
    names = grid.rows([header])[0]
    if len(body) > 3 and is_second_header(Glance.at(grid, body[:SEARCHED_ROWS]), numeric):
        other, body = body[0], body[1:]
        lower = grid.rows([other])[0]
        upper = spanning_header(names, lower) or names
    elif header and (spanning := spanning_header(grid.rows([header - 1])[0], names)):
        other, upper, lower = header - 1, spanning, names
    else:
        return [], body
    draft.notes.append(
        f"{grid.noun.capitalize()} {other + 1} ({quoted(grid.line(other))}) describes the columns."
    )
    pairs = zip(upper, lower, strict=True)
    return [" ".join(" ".join(dict.fromkeys(pair)).split()) for pair in pairs], body


def _top(
    grid: Grid, filled: Index, header_row: int | None, draft: Draft
) -> tuple[int | None, Index, Mask]:
    """The header's position, the filled rows below it, and which columns hold numbers."""
    if header_row and header_row - 1 not in filled:
        raise InputError(
            f"The header cannot be in {grid.noun} {header_row}, which is blank or past the end. "
            f"Choose another, or 0 for no header: {HEADER_REMEDY}."
        )
    searched = filled[filled >= (header_row or 0)][:SEARCHED_ROWS]
    if not len(searched):
        raise no_data()
    head = Glance.at(grid, searched)
    numeric = head.numeric_columns()
    found = find_header(grid, searched, head) if header_row is None else None
    header = header_row - 1 if header_row else None if found is None else int(searched[found])
    if header is not None:
        body = filled[filled > header]
    else:
        sizes = head.filled.sum(axis=1)
        titles = (sizes < sizes.max()) & head.words.any(axis=1) & ~head.numbers.any(axis=1)
        body = filled[int(np.argmin(titles)) :]
    if not len(body):
        raise no_data()
    if header_row is None and (found is None or head.numbers[found, numeric].any()):
        first, role = (body[0], "data") if header is None else (header, "the column names")
        draft.warnings.append(
            f"{grid.noun.capitalize()} {first + 1} ({quoted(grid.line(first))}) holds numbers and "
            f"is read as {role}. If that is wrong, {HEADER_REMEDY} (0 for none)."
        )
    return header, body, numeric


def _note_skipped(grid: Grid, rows: Index, side: str, draft: Draft) -> None:
    if len(rows):
        draft.notes.append(
            f"Skipped {places(grid.noun, rows)} {side} the table, "
            f"starting {quoted(grid.line(rows[0]))}."
        )


def _check_widths(
    grid: Grid, widths: np.ndarray, header: int | None, body: Index, names: list[str], draft: Draft
) -> list[str]:
    """Refuse or report lines whose cells may lie under the wrong names. Returns the names."""
    sizes, filled_width = widths[body], grid.filled_width[body]
    usual = int(np.bincount(sizes).argmax())
    expected, named = (
        (usual, usual) if header is None else (widths[header], grid.filled_width[header])
    )
    if (
        (sizes == expected + 1).all()
        and (filled_width > named).any()
        and _has_row_names(grid, body)
    ):
        draft.warnings.append(
            "The header has one name fewer than the rows have cells, so the first column is read "
            "as row names, as R writes them. Check that each column has the right name."
        )
        return ["", *names[:-1]]

    def fault(row: int) -> str:
        return (
            f"Line {row + 1} ({quoted(grid.line(row))}) has {counted(widths[row], 'cell')} "
            f"where {'most lines have' if header is None else 'the header has'} {expected}"
        )

    long = body[(sizes > expected) & (filled_width > named)]
    if len(long):
        raise InputError(
            f"{fault(long[0])}, so its columns would be shifted. Put quotation marks around "
            "cells that contain the delimiter, or "
            f"{remedy('delimiter or header row', 'delimiter or --header-row')}."
        )
    short = body[sizes < named]
    if len(short) == 1 and short[0] == len(widths) - 1 and grid.ends_abruptly:
        raise InputError(
            f"{fault(short[0])}, and the file stops there, so it looks cut off. "
            "Save or download it again, or complete that line."
        )
    if len(short) and grid.delimiter == " ":
        raise InputError(
            f"{fault(short[0])}, and spaces do not show which is missing. "
            "Write NA in the empty cells, or save the file as CSV."
        )
    if len(short):
        draft.warnings.append(
            f"Too few cells on {places('line', short)}: the last columns are taken to be empty. "
            "If a cell is missing earlier in the line, add it, as the others are shifted."
        )
    if len(padded := body[sizes > max(expected, usual)]):
        draft.warnings.append(
            f"Extra empty cells end {places('line', padded)}. Check that a delimiter inside a "
            "cell has not shifted the columns there."
        )
    return names


def _has_row_names(grid: Grid, body: Index) -> bool:
    """With commas, an extra cell is as likely to be a split number, unless the file is quoted."""
    plausible = grid.has_quotes or grid.delimiter in " \t"
    return plausible and len(grid.columns[0].take(body).unique()) == len(body)


def _check_joined_lines(grid: Grid, body: Index, draft: Draft) -> None:
    """Two stray quotation marks make one cell of all the rows between them."""
    assert grid.widths is not None
    for cells in grid.columns:
        broken = pc.or_(pc.match_substring(cells, "\n"), pc.match_substring(cells, "\r"))
        rows = body[broken.to_numpy()[body]]
        if len(rows):
            inside = pc.count_substring(cells.take(pa.array(rows)), grid.delimiter).to_numpy()
            for row in rows[inside >= grid.widths[rows] - 1][:1]:
                draft.warnings.append(
                    f"A quoted cell on line {row + 1} runs over several lines and may have "
                    f"swallowed rows: {quoted(cells[row].as_py())}. Check its quotation marks."
                )


def _check_second_table(grid: Grid, body: Index, numeric: Mask, draft: Draft) -> None:
    for row in body[1:][np.diff(body) > 1][:20]:
        if numeric.any() and Glance.at(grid, np.array([row])).words[0, numeric].any():
            draft.warnings.append(
                f"Another table may start at {grid.noun} {row + 1} ({quoted(grid.line(row))}). "
                "Its rows are read as part of the first; if they are not, remove them."
            )
            return
