"""Rows that take no part, whatever their cells hold: unwanted ones, totals and copies."""

import operator
import re

import numpy as np
import pandas as pd

from cbd_core.data.tables.messages import places
from cbd_core.data.tables.table import Table
from cbd_core.data.tables.totals import summing_rows
from cbd_core.data.units.cells import Notes, label_key, levels_of
from cbd_core.data.units.profiles import Profile, profiles_of, rounding_step
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.stats.arrays import Index, Mask
from cbd_core.wording import counted, joined, quoted

ORDERS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
SIGN = re.compile(r"!=|<=|>=|==?|<|>")
TOTAL, COPY = "Equals the sum of other rows, as a total does", "An exact copy of an earlier row"
MOST_SUMMED = 20  # columns


def parse_condition(table: Table, text: str) -> tuple[str, str, str]:
    """The column, the sign and the value. A column's own name may hold such a sign."""
    refusal = InputError(
        f"The condition {quoted(text)} has no =, !=, < or >. Write it as COLUMN=VALUE."
    )
    for sign in SIGN.finditer(text):
        try:
            column = table.find(text[: sign.start()].strip())
        except InputError as error:
            refusal = InputError(f"In the condition {quoted(text)}: {error}")
            continue
        return column, sign[0].replace("==", "="), text[sign.end() :].strip()
    raise refusal


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def _meeting(table: Table, column: str, sign: str, value: str) -> Mask:
    if sign in ORDERS:
        if np.isnan(_number(value)) or not table.is_numeric(column):
            raise InputError(
                f"{quoted(column + sign + value)} compares numbers, so the column and the value "
                "must both be numbers. For text, use = or !=."
            )
        return ORDERS[sign](table.numbers(column), _number(value))
    codes, names = levels_of(table.frame[column])
    for key in (label_key, _number):
        if matches := [code for code, name in enumerate(names) if key(name) == key(value)]:
            break
    if value and not matches:
        raise InputError(
            f"Column {quoted(column)} has no value {quoted(value)}. "
            f"Choose from {joined(names, 'or', 12)}."
        )
    return np.isin(codes, matches if value else [-1]) == (sign == "=")


def _failures(table: Table, where: tuple[str, ...]) -> dict[str, Mask]:
    """By note. Several values asked of one column are alternatives."""
    met: dict[tuple[str, str, str], tuple[list[str], Mask]] = {}
    for column, sign, value in (parse_condition(table, text) for text in where):
        key, rows = (column, sign, value * (sign != "=")), _meeting(table, column, sign, value)
        values, before = met.get(key, ([], rows))
        met[key] = [*values, value], before | rows
    found = {
        f"Does not meet the condition {column} {sign} {' or '.join(values)}": ~rows
        for (column, sign, _), (values, rows) in met.items()
    }
    if found and np.all(np.any(list(found.values()), axis=0)):
        raise InputError(f"No row meets {joined(where)}. Drop or change a condition.")
    return found


def _wanted(table: Table, where: tuple[str, ...]) -> tuple[Table, Index]:
    rows = np.flatnonzero(~np.any(list(table.kept(_failures, where).values()), axis=0))
    return table.take(rows), rows


def wanted_part(table: Table, settings: Settings) -> tuple[Table, Index | slice]:
    """The rows that meet every condition, as a table and as positions."""
    return table.kept(_wanted, settings.rows.where) if settings.rows.where else (table, slice(None))


def _totals(table: Table, used: frozenset[object]) -> Mask:
    columns = [c for c in profiles_of(table).values() if c.numeric and not c.identifier]
    columns.sort(key=lambda column: column.name not in used)
    return summing_rows(
        table.frame, {c.name: c.values for c in columns[:MOST_SUMMED]}, {str(name) for name in used}
    )


@np.errstate(all="ignore")
def _copies(table: Table) -> Mask:
    """Rows that repeat an earlier one, where chance would hardly make two alike."""
    found, columns = np.zeros(len(table.frame), dtype=bool), list(profiles_of(table).values())[:60]
    key = max(columns, key=lambda column: (column.distinct_share, column.numeric))
    if len(columns) < 2 or key.distinct_share < 0.1 or _all_differ(table.frame):
        return found
    suspects = np.flatnonzero(table.frame[key.name].duplicated(keep=False))
    found[suspects] = table.frame.iloc[suspects].duplicated()
    if not found.any():
        return found
    rest = np.flatnonzero(~found)[:5000]
    first, *others = sorted(columns, key=lambda column: _chance_alike(column, rest))
    chance = _chance_alike(first, rest)
    # An interval's ends repeat whenever its estimate does, so they are no further evidence.
    second = next((column for column in others if not _move_together(first, column)), None)
    chance *= _chance_alike(second, rest) if second else 1.0
    return found & (found.sum() > 10 * chance * len(found) ** 2 / 2)


def _all_differ(frame: pd.DataFrame) -> bool:
    """True only if so. Sorting one blend of the numbers is much quicker than hashing the rows."""
    blend = np.zeros(len(frame))
    for _, column in frame.iloc[:, :6].select_dtypes("number").items():
        blend = np.pi * blend + column.to_numpy(float, na_value=0.0)
    return bool((np.diff(np.sort(blend)) > 0).all())


def _chance_alike(column: Profile, rows: Index) -> float:
    """That two rows have the same cell: as often as these do, or as rounding would make them."""
    counts = column.table.frame[column.name].iloc[rows].value_counts(dropna=False).to_numpy()
    seen = max(counts @ (counts - 1), 0.2) / max(len(rows) * (len(rows) - 1), 1)
    if not column.numeric or column.identifier:
        return float(seen)
    return float(
        min(max(seen, rounding_step(column.finite) / (3.5 * column.finite.std() + 1e-300)), 1)
    )


def _move_together(one: Profile, other: Profile) -> bool:
    if not (one.numeric and other.numeric):
        return False
    return bool(abs(pd.Series(one.sample).corr(pd.Series(other.sample))) > 0.98)


def choose_rows(table: Table, settings: Settings, notes: Notes) -> tuple[list[str], list[str]]:
    """Notes the rows that are not to take part.

    Returns cautions about doubtful rows that stay in the fit, and about those that were set aside.
    """
    staying, gone = [], []
    for text, rows in table.kept(_failures, settings.rows.where).items():
        notes.add(rows, text, unwanted=True)
    hidden = np.isin(np.arange(len(table.frame)), table.hidden[0]) & notes.usable
    if settings.rows.skip_hidden:
        notes.add(hidden, "Hidden or filtered out in the sheet", unwanted=True)
    elif hidden.any():
        where = places("sheet row", table.hidden[1][hidden[table.hidden[0]]])
        staying.append(
            f"The fit includes {counted(int(hidden.sum()), 'row')} that the sheet hides or filters "
            f"out ({where}).\nFor a fit without hidden rows, use: --skip-hidden"
        )
    part, positions = wanted_part(table, settings)
    totals, copies = np.zeros((2, len(table.frame)), dtype=bool)
    if not settings.rows.keep_totals and settings.frequency is None:
        used = frozenset(entry for entries in settings.columns.values() for entry in entries)
        totals[positions] = part.kept(_totals, used)
    if (totals := totals & notes.usable).any():
        notes.add(totals, TOTAL)
        gone.append(
            f"Set aside {places('row', np.flatnonzero(totals))} as the sum of other rows.\n"
            "For a fit with totals in it, use: --keep-totals"
        )
    copies[positions] = part.kept(_copies)
    if settings.rows.drop_duplicates:
        notes.add(copies, COPY)
    elif has_copies(table, settings) and (copies := copies & notes.usable).any():
        staying.append(
            f"The table has {counted(int(copies.sum()), 'exact duplicate')} of earlier rows "
            f"({places('row', np.flatnonzero(copies))}), which count twice.\n"
            "For a fit without them, use: --drop-duplicates"
        )
    return staying, gone


def has_copies(table: Table, settings: Settings) -> bool:
    """Individuals with the same answers are no copies, unless a column tells individuals apart."""
    part = wanted_part(table, settings)[0]
    copies = part.kept(_copies)
    if not (settings.grouping.by and copies.any()):
        return bool(copies.any())
    rest = part.frame.iloc[np.flatnonzero(~copies)[:5000], :60]
    return copies.mean() <= 0.5 and rest.nunique().max() > 0.9 * len(rest)
