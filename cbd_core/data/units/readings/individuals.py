"""Readings of a table with one row for each patient, pupil or customer."""

from collections.abc import Iterator

import numpy as np

from cbd_core.data.tables.table import Table
from cbd_core.data.units.profiles import Profile, profiles_of
from cbd_core.data.units.readings.arms import comparisons, looks_like_arms
from cbd_core.data.units.readings.search import Candidate, Search, Support, candidate
from cbd_core.settings import Arm, Grouping
from cbd_core.stats.arrays import evenly_spaced

MOST_ROWS, MOST_OUTCOMES, MOST_UNITS = 50_000, 8, 6


def unit_columns(table: Table) -> list[Profile]:
    """Those whose values repeat, as the names of units do. The likeliest come first."""
    frame, merits = table.frame, {}
    for column in list(profiles_of(table).values())[:100]:
        if column.numeric and (
            not column.counts or column.measurement or column.says("count", "trials")
        ):
            continue
        spaced = frame[column.name].iloc[evenly_spaced(len(frame), MOST_ROWS)]
        levels, rows = spaced.nunique(), spaced.count()
        # In a long table that is sorted by unit, only neighbouring rows repeat.
        each = max(rows / max(levels, 1), rows / max(frame[column.name][:rows].nunique(), 1))
        if levels >= 3 and each >= 2 and not column.says("remark") and not looks_like_arms(column):
            is_name = not column.numeric or column.identifier
            merits[column] = (
                is_name and not column.says("period", "slice"),
                column.says("unit") and levels >= 8,
                each >= 5 and levels >= 8,
                not column.numeric,
                levels,
            )
    return sorted(merits, key=merits.__getitem__, reverse=True)


def _is_yes_no(column: Profile) -> bool:
    """A few other values are faulty rows. Amounts that are mostly 0 have more of those than 1s."""
    if not column.numeric:
        return column.binary
    others = np.isfinite(column.values) & (column.values != 0) & (column.values != 1)
    return bool(others.sum() <= min((column.values == 1).sum(), 0.25 * len(others)))


def _varies_within(table: Table, outcome: Profile, by: tuple[str, ...]) -> bool:
    rows = table.frame[[*dict.fromkeys([*by, outcome.name])]][:MOST_ROWS]
    return bool((~rows.duplicated()).sum() > (~rows.duplicated(list(by))).sum())


def _outcome(search: Search, column: Profile, grouping: Grouping, support: Support) -> Candidate:
    given, likelihood = search.given, search.likelihood
    if likelihood is None and grouping.arm:
        yes_no = "trials" in given or (given.keys() <= {"value"} and _is_yes_no(column))
        likelihood = "table2x2" if yes_no else "normal"
    elif likelihood is None and ("trials" in given or column.binary and "exposure" not in given):
        likelihood = "binomial"
    elif likelihood is None:
        is_count = "exposure" in given or (column.counts and column.says("count"))
        likelihood = "poisson" if is_count else "normal"
        if not is_count and column.counts and column.at_most(1):
            support = min(support, Support.PLAUSIBLE)  # rare counts, or yes/no with a code
    roles, base = {"value": column}, {"poisson": "exposure", "binomial": "trials"}.get(likelihood)
    if base and base not in search.settings.columns and (base == "exposure" or not column.binary):
        named = [c for c in search.tagged(base) if c is not column and not c.measurement]
        roles |= {base: named[0]} if len(named) == 1 else {}
    names = 0.2 * column.says("outcome", "count") + 0.1 * bool(grouping.arm) - 0.5
    return candidate(likelihood, roles, support, names=names, more={"grouping": grouping})


def grouped(search: Search) -> Iterator[Candidate]:
    table, chosen = search.table, search.settings.grouping
    profiles = list(profiles_of(table).values())[:100]
    units = [chosen.by] if chosen.by else [(c.name,) for c in table.kept(unit_columns)]
    arms: list[Arm | None] = [chosen.arm]
    if not chosen.by and units and search.likelihood in (None, "normal", "table2x2"):
        named = [column.name for column in profiles if looks_like_arms(column)][:2]
        arms = [*(arm for name in named for arm in comparisons(table, name)), None]
    able = [c for c in profiles if c in search.columns or (not c.numeric and c.binary)]
    able = [c for c in able[::-1] if not looks_like_arms(c) and c not in search.given.values()]
    if search.likelihood in ("table2x2", "binomial", "poisson"):
        is_counted = "trials" in search.given or search.likelihood == "poisson"
        able = [c for c in able if c.binary or (c.counts and is_counted)]
    able.sort(key=lambda column: not column.says("outcome", "count"))
    able = [search.wanted] if search.wanted else able[:MOST_OUTCOMES]
    # Rows that each have a name of their own are units already.
    has_names = any(not (c.numeric or c.identifier) and c.distinct_share > 0.8 for c in profiles)
    for place, by in enumerate(units[: None if search.wanted else MOST_UNITS]):
        outcomes = [c for c in able if c.name not in by]
        outcomes = [c for c in outcomes if _varies_within(table, c, by)] or outcomes * bool(
            chosen.by
        )
        for column in outcomes:
            is_likely = not place and (not has_names or len(table.frame) > 2000)
            is_likely &= (
                column.binary
                or profiles_of(table)[by[0]].distinct_share < 0.25
                or bool(search.wanted)
            )
            support = Support.PLAUSIBLE if is_likely else Support.POSSIBLE
            support = Support.SENSIBLE if chosen.by else support
            for arm in arms:
                if arm is None and search.likelihood == "table2x2" and not chosen.by:
                    continue
                if arm is None or arm.column != column.name:
                    yield _outcome(search, column, chosen.changed(by=by, arm=arm), support)
