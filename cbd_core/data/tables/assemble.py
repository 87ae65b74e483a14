"""From a reader's columns to a table: one decimal mark for each column, and what to point out."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from cbd_core.data.tables.columns import Column, Draft, name_uniquely, retyped
from cbd_core.data.tables.compound import split_compound_cells
from cbd_core.data.tables.messages import remedy
from cbd_core.data.tables.spelling import Mark, Parsed, mostly_numbers, parse
from cbd_core.data.tables.table import Table, as_cells, holds_numbers
from cbd_core.data.tables.totals import totals_rows
from cbd_core.settings import Reading
from cbd_core.stats.arrays import Array
from cbd_core.wording import counted, quoted

# The decimal mark that usually goes with a delimiter.
CUSTOM: dict[str | None, Mark] = {",": ".", ";": ","}
MISSING_CODES = (-99, -999, -9999, -99999)
# The US census writes these where it has no estimate or margin, or gives only a limit.
CENSUS_CODES = tuple(-111_111_111 * digit for digit in (2, 3, 5, 6, 8, 9))


def assemble(draft: Draft, reading: Reading) -> Table:
    decimal = reading.decimal
    if reading.split_cells:
        split_compound_cells(draft)
    name_uniquely(draft)
    parsed = {
        column.name: _parse(column, decimal) for column in draft.columns if _worth_parsing(column)
    }
    proven = {numbers.mark for numbers in parsed.values() if numbers.mark}
    shown = proven.pop() if len(proven) == 1 else None
    custom = CUSTOM.get(draft.detected.delimiter)
    # One column may suggest a mark for another that could be read either way.
    usual = {
        _usual_mark(str(column.series.iloc[numbers.first_doubt()]), numbers, custom)
        for column in draft.columns
        if (numbers := parsed.get(column.name)) and numbers.if_comma is not None
    } - {None}
    suggested = usual.pop() if len(usual) == 1 else None
    series, numeric = {}, {}
    for column in draft.columns:
        series[column.name] = column.series
        if column.name in parsed:
            numbers = parsed[column.name] = _settle(
                column, parsed[column.name], shown, suggested, draft
            )
            draft.warnings += _cautions(column.name, numbers)
            if numbers.if_comma is None:
                numeric[column.name] = numbers.values
                if column.retype:
                    series[column.name] = retyped(column, numbers.values)
        elif column.series.dtype.kind in "iuf":
            numeric[column.name] = column.series.to_numpy(dtype=float, na_value=np.nan)
    for name, values in numeric.items():
        draft.warnings += _missing_codes(name, values)
        if np.fmin.reduce(values, initial=0) in CENSUS_CODES:
            coded = np.isin(values, CENSUS_CODES)
            numbers = parsed.get(name) or Parsed(values, coded)
            blanked = numeric[name] = np.where(coded, np.nan, values)
            parsed[name] = replace(numbers, values=blanked, unreadable=numbers.unreadable | coded)
    used = {numbers.mark for numbers in parsed.values() if numbers.mark}
    frame = pd.DataFrame(series, copy=False)
    table = Table(
        frame,
        draft.format,
        draft.detected.changed(decimal=decimal or (used.pop() if len(used) == 1 else None)),
        draft.sheets,
        tuple(draft.notes),
        tuple(draft.warnings),
        totals_rows(frame, numeric),
        {column.name: column.title for column in draft.columns if column.title},
        draft.previews,
        frozenset(column.name for column in draft.columns if column.is_part),
        draft.hidden,
        draft.gaps,
    )
    table.parsed.update(parsed)
    return table


def _worth_parsing(column: Column) -> bool:
    if column.stored is not None and not np.isnan(column.stored).all():
        return True
    if holds_numbers(column.series) or column.series.dtype.kind in "mM":
        return False
    return mostly_numbers(as_cells(column.series))


def _parse(column: Column, decimal: Mark | None) -> Parsed:
    cells = as_cells(column.series)
    if column.stored is None:
        return parse(cells, decimal)
    known = ~np.isnan(column.stored)
    # Stand-ins keep the signs, on which the meaning of brackets depends, and show no mark.
    rest = parse(pc.if_else(known, pc.if_else(column.stored < 0, "-1", "1"), cells), decimal)
    return replace(
        rest,
        values=np.where(known, column.stored, rest.values),
        if_comma=None if rest.if_comma is None else np.where(known, column.stored, rest.if_comma),
    )


def _settle(
    column: Column, numbers: Parsed, shown: Mark | None, suggested: Mark | None, draft: Draft
) -> Parsed:
    """Decide a column of cells like 1,234 by the other columns, or by custom with a warning."""
    if numbers.if_comma is None:
        return numbers
    custom = CUSTOM.get(draft.detected.delimiter)
    row = numbers.first_doubt()
    cell = str(column.series.iloc[row])
    mark = shown or _usual_mark(cell, numbers, custom) or suggested
    if mark is None:
        return numbers
    numbers = replace(numbers.settled(mark), mark=mark)
    # Labels such as 1.2 or 1,2 in another column can pass for proof, so custom has to agree.
    if shown is None or custom not in (None, shown):
        draft.warnings.append(
            f"In column {quoted(column.name)}, {quoted(cell)} (row {row + 1}) is read as "
            f"{numbers.values[row]:g}, with a decimal {'point' if mark == '.' else 'comma'}. "
            f"If that is wrong, {remedy('decimal mark', 'decimal')}."
        )
    return numbers


def _usual_mark(cell: str, numbers: Parsed, custom: Mark | None) -> Mark | None:
    """The reading that nearly everyone who writes such a file means, if there is one."""
    unmarked = abs(numbers.values[numbers.values == numbers.if_comma])
    # 987 beside 1,234 suggests that the mark separates thousands.
    grouped = len(unmarked) > 0 and 100 <= unmarked.max() < 1000
    if custom == ".":
        return "."
    if "," in cell:
        if custom == ",":
            return None if grouped else ","
        return "." if grouped or "$" in cell or "£" in cell else None
    if custom == ",":
        return "," if grouped else None
    return None if grouped or "€" in cell else "."


def _cautions(name: str, numbers: Parsed) -> list[str]:
    cautions = []
    if numbers.percents:
        bare = np.count_nonzero(np.nan_to_num(numbers.values)) - numbers.percents
        if bare > 0:
            cautions.append(
                f"Column {quoted(name)} mixes numbers with and without a percent sign. "
                "12% is read as 12, so check that they are all on one scale."
            )
    if numbers.bracketed:
        cautions.append(
            f"Column {quoted(name)} has {counted(numbers.bracketed, 'number')} in brackets, read "
            "as negative, as in accounts. If that is wrong, remove the brackets."
        )
    return cautions


def _missing_codes(name: str, values: Array) -> list[str]:
    lowest = np.fmin.reduce(values, initial=np.inf)
    if lowest not in MISSING_CODES or ((values > lowest) & (values < lowest / 3)).any():
        return []
    return [
        f"Column {quoted(name)} holds {lowest:g} in {counted(int((values == lowest).sum()), 'row')}"
        ", read as a number. If it is a code for missing, empty those cells."
    ]
