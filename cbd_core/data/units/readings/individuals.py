"""Readings of a table with one row for each patient, pupil or customer."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from cbd_core.data.tables.table import Table
from cbd_core.data.units.cells import levels_of
from cbd_core.data.units.profiles import Profile, profiles_of
from cbd_core.data.units.readings.arms import comparisons, looks_like_arms
from cbd_core.data.units.readings.search import Candidate, Search, Support, candidate
from cbd_core.settings import Arm, Grouping
from cbd_core.stats.arrays import evenly_spaced

MOST_ROWS, MOST_OUTCOMES, MOST_UNITS, MOST_OUTCOME_LEVELS = 50_000, 8, 6, 6


def unit_columns(table: Table) -> list[Profile]:
    """Those whose values repeat, as the names of units do. The likeliest come first."""
    frame, merits = table.frame, {}
    for column in list(profiles_of(table).values())[:100]:
        is_code = column.counts and not (column.measurement or column.says("count", "trials"))
        if column.compound or (column.numeric and not is_code):
            continue
        spaced = frame[column.name].iloc[evenly_spaced(len(frame), MOST_ROWS)]
        levels, rows = spaced.nunique(), spaced.count()
        # In a long table that is sorted by unit, only neighbouring rows repeat.
        each = max(rows / max(levels, 1), rows / max(frame[column.name][:rows].nunique(), 1))
        if levels >= 3 and each >= 1.5 and not (column.says("remark") or looks_like_arms(column)):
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


def _outcome(
    search: Search, column: Profile, grouping: Grouping, support: Support
) -> Iterator[Candidate]:
    given, likelihood, levels = search.given, search.likelihood, [grouping.success]
    is_text = not (column.numeric or column.binary)
    if is_text and grouping.success is None:  # such as died and survived: the rarer is the event
        codes, names = levels_of(column.cells)
        levels = [names[at] for at in np.argsort(np.bincount(codes + 1)[1:], kind="stable")]
    if likelihood is None and grouping.arm:
        yes_no = "trials" in given or is_text or (given.keys() <= {"value"} and _is_yes_no(column))
        likelihood = "table2x2" if yes_no else "normal"
    elif likelihood is None and "exposure" not in given and (is_text or column.binary):
        likelihood = "binomial"
    elif likelihood is None:
        is_count = "exposure" in given or (column.counts and column.says("count"))
        likelihood = "binomial" if "trials" in given else "poisson" if is_count else "normal"
        if likelihood == "normal" and column.counts and column.at_most(1):
            support = min(support, Support.PLAUSIBLE)  # rare counts, or yes/no with a code
    roles, base = {"value": column}, {"poisson": "exposure", "binomial": "trials"}.get(likelihood)
    if base and base not in search.settings.columns and (base == "exposure" or not column.binary):
        named = [c for c in search.tagged(base) if c is not column and not c.measurement]
        roles |= {base: named[0]} if len(named) == 1 and not is_text else {}
    agreeing = 0.2 * column.says("outcome", "count") + 0.1 * bool(grouping.arm) - 0.8
    agreeing += 0.25 * (likelihood == "table2x2")
    for level in levels if len(levels) <= MOST_OUTCOME_LEVELS else ():
        more = {"grouping": grouping.changed(success=level)}
        yield candidate(likelihood, roles, support, names=agreeing, more=more)


def grouped(search: Search) -> Iterator[Candidate]:
    table, chosen, wanted = search.table, search.settings.grouping, search.wanted
    profiles = list(profiles_of(table).values())[:100]
    units = [chosen.by] if chosen.by else [(c.name,) for c in table.kept(unit_columns)]
    arms: list[Arm | None] = [chosen.arm]
    if chosen.arm and not chosen.by:
        arms = [*comparisons(table, chosen.arm.column)]
    elif not chosen.by and units and search.likelihood in (None, "normal", "table2x2"):
        named = [column.name for column in profiles if looks_like_arms(column)][:2]
        arms = [arm for name in named for arm in comparisons(table, name)]
        arms += [None] * (search.likelihood != "table2x2")
    able = [c for c in profiles[::-1] if c in search.columns or (not c.numeric and c.binary)]
    able += [c for c in profiles if not c.numeric and c.distinct == 2 and not c.binary] * (
        not chosen.by
    )
    able = [c for c in able if not looks_like_arms(c) and c not in search.given.values()]
    if search.likelihood in ("table2x2", "binomial", "poisson"):
        is_counted = "trials" in search.given or search.likelihood == "poisson"
        able = [c for c in able if c.binary or not c.numeric or (c.counts and is_counted)]
    able.sort(key=lambda column: not column.says("outcome", "count"))
    # Rows that each have a name of their own are units already.
    has_names = any(not (c.numeric or c.identifier) and c.distinct_share > 0.8 for c in profiles)
    for place, by in enumerate(units[: None if wanted else MOST_UNITS]):
        is_first = not place and (not has_names or len(table.frame) > 2000)
        has_many = profiles_of(table)[by[0]].distinct_share < 0.25
        outcomes = [c for c in ([wanted] if wanted else able[:MOST_OUTCOMES]) if c.name not in by]
        varying = [column for column in outcomes if _varies_within(table, column, by)]
        for column, arm in product(varying or (outcomes if chosen.by else ()), arms):
            is_likely = is_first and (has_many or column.binary or column is wanted)
            is_likely &= not column.says("rate", "mean")  # which are of many individuals
            support = Support.SENSIBLE if chosen.by else Support(is_likely)
            if arm is None or arm.column not in (column.name, *by):
                yield from _outcome(search, column, chosen.changed(by=by, arm=arm), support)
