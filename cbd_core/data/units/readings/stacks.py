"""Long tables, which stack years, measures, sexes, arms or levels of geography."""

import re
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from cbd_core.data.tables.table import Table
from cbd_core.data.tables.totals import TOTAL_LABEL
from cbd_core.data.units.cells import levels_of
from cbd_core.data.units.profiles import Profile, profiles_of
from cbd_core.settings import Settings
from cbd_core.stats.arrays import Array, Index
from cbd_core.wording import joined

MOST_ROWS, MOST_COLUMNS, MOST_LEVELS = 50_000, 28, 1000
EVERYONE = re.compile(rf"(all|both)\b.*|persons|everyone|{TOTAL_LABEL}", re.IGNORECASE)


@dataclass(frozen=True)
class Stack:
    unit: str | None  # the column that names what repeats; None for levels of geography
    splits: tuple[str, ...]  # the columns that tell the repeats apart
    slices: int
    usual: dict[str, str]  # of a large slice: of everyone, of the latest period, with the most data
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


def _crossed(*codes: Index) -> Index:
    """A code from 0 for each combination that occurs."""
    combined = np.zeros_like(codes[0])
    for more in codes:
        combined = pd.factorize(combined * (more.max() + 2) + more)[0]
    return combined


def _count(*codes: Index) -> int:
    return int(_crossed(*codes).max()) + 1


def _levels_seen(unit: Index, other: Index) -> float:
    """In how many of the other column's levels a typical row's unit appears."""
    pairs = np.unique(_crossed(unit, other), return_index=True)[1]
    return float(np.bincount(unit[pairs] + 1)[unit + 1].mean())


def _describes(column: Profile) -> bool:
    if column.numeric:
        few = column.counts and column.distinct <= (100 if column.says("period", "slice") else 12)
        return (column.identifier or few) and not column.says("row number")
    return not (column.says("remark", "rate") or column.compound)


def _stack(table: Table, used: frozenset[object]) -> Stack | None:
    profiles, frame = profiles_of(table), table.frame
    able = [c for name, c in profiles.items() if name not in used and _describes(c)][:MOST_COLUMNS]
    # A serial number or a key tells any rows apart, and so says nothing.
    able = [c for c in able if not (c.identifier and c.distinct_share == 1) or c.says("unit")]
    if not able:
        return None
    if len(frame) > MOST_ROWS:
        # All the rows of some units, wherever in the table they lie.
        key = max(able, key=lambda column: (column.distinct_share, not column.numeric))
        frame = frame[frame[key.name].isin(key.cells)].iloc[:MOST_ROWS]
    frame = frame.drop(index=[row - 1 for row in table.totals_rows], errors="ignore")
    frame = frame[~frame.iloc[:, :100].duplicated()]
    codes = {c.name: levels_of(frame[c.name])[0] for c in able if c.distinct > 1 and len(frame)}
    unit, splits = _repeats(profiles, codes, len(frame))
    tiers = [n for n in codes if profiles[n].says("tier") or _nests(table, frame, codes[n], used)]
    if not (splits := tuple(dict.fromkeys([*splits, *tiers[:1]]))):
        return Stack(unit, (), 1, {}) if unit else None
    slices = _count(*(codes[name] for name in splits))
    is_crossed = unit is None or len(frame) >= 0.6 * _count(codes[unit]) * slices
    counted = [c.values[frame.index] for c in profiles.values() if c.name in used and c.counts]
    usual = _usual_slice(frame, profiles, splits, np.nansum([frame.index * 0, *counted], axis=0))
    for name in splits if unit else ():  # such as an airline, which serves some airports only
        is_patchy = _levels_seen(codes[str(unit)], codes[name]) < 0.7 * _count(codes[name])
        is_meant = profiles[name].says("period", "slice") or EVERYONE.fullmatch(usual[name])
        if is_patchy and not is_meant:
            del usual[name]
    return Stack(unit, splits, slices, usual, is_crossed)


def _usual_slice(
    frame: pd.DataFrame, profiles: dict[str, Profile], splits: tuple[str, ...], amounts: Array
) -> dict[str, str]:
    levels = {name: levels_of(frame[name]) for name in splits}
    labels = [pd.Series(np.array([*own, ""])[codes], name=n) for n, (codes, own) in levels.items()]
    sizes = pd.Series(-amounts).groupby(labels).agg(["size", "sum"])
    large = sizes[sizes["size"] >= sizes["size"].max() / 2].sort_values("sum", kind="stable")

    def merit(own: dict[str, str]) -> tuple[int, list[int]]:
        when = [levels[n][1].index(own[n]) for n in splits if profiles[n].says("period") and own[n]]
        return sum(bool(EVERYONE.fullmatch(level)) for level in own.values()), when

    return max(large.index.to_frame().to_dict("records")[:5000], key=merit)


def _repeats(
    profiles: dict[str, Profile], codes: dict[str, Index], rows: int
) -> tuple[str | None, tuple[str, ...]]:
    """The column that names the units, if they repeat, and those that slice the table."""
    sizes = {name: _count(own) for name, own in codes.items()}

    def merit(name: str) -> tuple[int, ...]:
        column = profiles[name]
        named = column.says("unit", "name") and 2 * sizes[name] >= max(sizes.values())
        return not column.says("period", "slice"), named, sizes[name], not column.numeric

    if not codes or max(sizes.values()) > 0.9 * rows:
        return None, ()
    amounts = {n for n in codes if profiles[n].numeric and not profiles[n].identifier}
    able = [n for n in codes if sizes[n] >= 3 and (n not in amounts or profiles[n].says("slice"))]
    able.sort(key=merit, reverse=True)
    for unit in able[:4]:
        if (splits := _splits(profiles, codes, unit)) is not None:
            return (unit if splits else None), splits
    named = able and profiles[able[0]].says("unit", "name") and 0.2 <= sizes[able[0]] / rows <= 0.75
    return (able[0] if named else None), ()


def _splits(
    profiles: dict[str, Profile], codes: dict[str, Index], unit: str
) -> tuple[str, ...] | None:
    """None unless they tell its rows apart, with at most one column that completes its name.

    A unit is seen in many of a split's levels, as in most years, but in few states or teams.
    """
    own, rows = codes[unit], len(codes[unit])
    seen = {name: _levels_seen(own, other) for name, other in codes.items()}
    able = [
        name
        for name, levels in seen.items()
        if levels > 1.1 and _count(codes[name]) <= MOST_LEVELS
        if levels > _count(codes[name]) / 4 or profiles[name].says("period", "slice")
    ]
    able.sort(key=lambda n: (profiles[n].says("period", "slice"), not profiles[n].identifier))

    def told_apart(*names: str) -> float:
        return _count(own, *(codes[name] for name in names)) / rows

    whole = told_apart(*able)
    for name in list(able):
        if told_apart(*(rest := [each for each in able if each != name])) >= whole - 0.02:
            able = rest
    ends = [[], *([n] for n in codes if n not in able and _count(codes[n]) < rows / 2)]
    # Slices that hold a row or two each would make any table unique.
    slices = np.bincount(_crossed(0 * own, *(codes[name] for name in able)))
    is_sliced = len(slices) <= rows / 2.5 or slices.max() >= 20
    if is_sliced and any(told_apart(*able, *end) >= 0.97 for end in ends):
        return tuple(name for name in codes if name in able)
    return None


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
