"""Long tables, which stack years, measures, sexes, arms or levels of geography."""

import re
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from cbd_core.data.tables.table import Table
from cbd_core.data.units.cells import levels_of
from cbd_core.data.units.profiles import Profile, profiles_of
from cbd_core.settings import Settings
from cbd_core.stats.arrays import Index
from cbd_core.wording import joined

MOST_ROWS, MOST_COLUMNS, MOST_LEVELS, MOST_SPLITS = 50_000, 14, 200, 4
EVERYONE = re.compile(r"(all|both)\b.*|total|persons|overall|everyone", re.IGNORECASE)


@dataclass(frozen=True)
class Stack:
    unit: str | None  # the column that names what repeats; None for levels of geography
    splits: tuple[str, ...]  # the columns that tell the repeats apart
    slices: int
    usual: dict[str, str]  # levels of a large slice: one of everyone, and of the latest period
    is_crossed: bool = False  # most units are in most slices

    @property
    def conditions(self) -> list[str]:
        return [f"{name}={level}" for name, level in self.usual.items()]

    def __str__(self) -> str:
        if self.unit is None:
            return f"{joined(self.splits)} stacks several kinds of unit, which may overlap."
        if not self.splits:
            return f"Some values of {joined([self.unit])} repeat, and nothing tells them apart."
        return f"Each {joined([self.unit])} repeats, once for each {joined(self.splits)}."


def stack_of(table: Table, settings: Settings) -> Stack | None:
    """Of a table whose rows are meant to be units."""
    used = frozenset(entry for entries in settings.columns.values() for entry in entries)
    return None if settings.grouping.by or settings.frequency else table.kept(_stack, used)


def _count(*codes: Index) -> int:
    combined = codes[0]
    for more in codes[1:]:
        combined = pd.factorize(combined * (more.max() + 2) + more)[0]
    return len(pd.unique(combined))


def _describes(column: Profile) -> bool:
    if column.numeric:
        few = column.counts and column.distinct <= 100 and column.says("period", "slice")
        return column.identifier or few or column.binary
    return not column.says("remark")


def _stack(table: Table, used: frozenset[object]) -> Stack | None:
    profiles = profiles_of(table)
    able = [c for name, c in profiles.items() if name not in used and _describes(c)]
    able = [column for column in able if not column.says("row number")][: 2 * MOST_COLUMNS]
    if not able:
        return None
    frame = table.frame
    if len(frame) > MOST_ROWS:
        # All the rows of some units, wherever in the table they lie.
        key = max(able, key=lambda column: (column.distinct_share, not column.numeric))
        frame = frame[frame[key.name].isin(key.cells)].iloc[:MOST_ROWS]
    frame = frame.drop(index=[row - 1 for row in table.totals_rows], errors="ignore")
    frame = frame[~frame.iloc[:, :100].duplicated()]
    codes = {column.name: levels_of(frame[column.name])[0] for column in able}
    sizes = {name: _count(own) for name, own in codes.items()}
    # A serial number tells any rows apart, and so says nothing.
    serial = {
        c.name for c in able if c.numeric and sizes[c.name] == len(frame) and not c.says("unit")
    }
    codes = {name: own for name, own in codes.items() if sizes[name] > 1 and name not in serial}
    sizes = {name: sizes[name] for name in codes}
    tiers = [
        name
        for name in codes
        if profiles[name].says("tier") or _nests(table, frame, codes[name], used)
    ]
    unit, splits = _repeats(profiles, codes, sizes, len(frame))
    splits = tuple(dict.fromkeys([*splits, *tiers[:1]]))
    if unit is None and not splits:
        return None
    if not splits:
        return Stack(unit, (), 1, {})
    slices = _count(*(codes[name] for name in splits))
    usual, rows = _usual_slice(frame, profiles, splits)
    periods = tuple(name for name in splits if profiles[name].says("period"))
    if unit and periods and rows < sizes[unit] / 10:  # as where a few players change teams
        usual = _usual_slice(frame, profiles, periods)[0]
    return Stack(
        unit, splits, slices, usual, unit is None or len(frame) >= 0.6 * sizes[unit] * slices
    )


def _usual_slice(
    frame: pd.DataFrame, profiles: dict[str, Profile], splits: tuple[str, ...]
) -> tuple[dict[str, str], int]:
    levels = {name: levels_of(frame[name]) for name in splits}
    labels = pd.DataFrame(
        {name: np.array([*own, ""])[codes] for name, (codes, own) in levels.items()}
    )
    sizes = labels.groupby(list(splits)).size()
    large = sizes[sizes >= 0.7 * sizes.max()].index.to_frame().to_dict("records")

    def merit(own: dict[str, str]) -> tuple[int, list[int]]:
        when = [levels[n][1].index(own[n]) for n in splits if profiles[n].says("period") and own[n]]
        return sum(bool(EVERYONE.fullmatch(level)) for level in own.values()), when

    return max(large[-5000:], key=merit), sizes.max()


def _repeats(
    profiles: dict[str, Profile], codes: dict[str, Index], sizes: dict[str, int], rows: int
) -> tuple[str | None, tuple[str, ...]]:
    """The column that names the units, if they repeat, and the fewest that tell them apart."""

    def merit(name: str) -> tuple[int, ...]:
        column = profiles[name]
        named = column.says("unit", "name") and 2 * sizes[name] >= max(sizes.values())
        return not column.says("period", "slice"), named, sizes[name], not column.numeric

    if not codes or max(sizes.values()) > 0.75 * rows:
        return None, ()
    able = sorted((name for name in codes if sizes[name] >= 3), key=merit, reverse=True)
    for unit in able[:4]:
        # What is the same for all of a unit's rows, such as its region, cannot tell them apart.
        others = [
            name
            for name, own in codes.items()
            if sizes[name] <= MOST_LEVELS and _count(codes[unit], own) > sizes[unit]
        ]
        others.sort(key=lambda name: profiles[name].says("identifier"))
        for count in range(1, MOST_SPLITS + 1):
            for splits in combinations(others[: MOST_COLUMNS - 2 * count], count):
                # Slices that hold a row or two each would make any table unique.
                own = [codes[name] for name in splits]
                enough = (
                    np.prod([sizes[name] for name in (unit, *splits)], dtype=float) >= 0.98 * rows
                )
                if (
                    enough
                    and _count(codes[unit], *own) >= 0.98 * rows
                    and _count(*own) <= rows / 2.5
                ):
                    return unit, splits
    named = able and profiles[able[0]].says("unit", "name") and sizes[able[0]] >= rows / 5
    return (able[0] if named else None), ()


def _nests(table: Table, frame: pd.DataFrame, codes: Index, used: frozenset[object]) -> bool:
    """Whether two of its levels, of unlike numbers of rows, add up to the same counts."""
    sizes = np.bincount(codes + 1)
    for column in (c for name, c in profiles_of(table).items() if name in used and c.counts):
        if len(sizes) <= 9:
            sums = np.bincount(codes + 1, np.nan_to_num(column.values[frame.index]))
            if any(
                sizes[a] != sizes[b] and sums[a] > 500 and abs(sums[a] / sums[b] - 1) < 1e-4
                for a, b in combinations(np.flatnonzero(sums), 2)
            ):
                return True
    return False
