"""Every reading that a table allows, in the order of the evidence, and whether one stands alone."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cbd_core.data.tables.table import Table
from cbd_core.data.units.matching import filled, layouts_with
from cbd_core.data.units.measurements import LAYOUTS, MEASUREMENTS
from cbd_core.data.units.profiles import constant, profiles_of
from cbd_core.data.units.readings import arms, counts, estimates, individuals
from cbd_core.data.units.readings.evidence import is_counting_noise
from cbd_core.data.units.readings.identities import identities_of, nearest
from cbd_core.data.units.readings.search import Candidate, Search, Support
from cbd_core.data.units.readings.stacks import stack_of
from cbd_core.settings import Settings

# Where the evidence and the names are equal, an earlier finder's reading wins.
FINDERS = (
    arms.in_columns,
    estimates.beside_spreads,
    estimates.within_limits,
    estimates.correlations,
    estimates.beside_tests,
    counts.over_a_base,
    counts.shares_and_rates,
    counts.beside_failures,
    counts.alone,
    individuals.grouped,
    estimates.with_unnamed_noise,
)
LEADS = {layout.roles[0].name for _, layout in LAYOUTS}
MOST_UNUSED = 5  # columns of numbers, beside a reading that only names and sizes speak for
SPARSE = 0.5  # of the rows that the fullest reading has


def taken_columns(settings: Settings) -> set[object]:
    arm = settings.grouping.arm
    return {
        *(entry for entries in settings.columns.values() for entry in entries),
        *(settings.label, settings.frequency, settings.outcome, *settings.prior.group_columns),
        *(*settings.prior.covariates, *settings.own.columns, *settings.own.sd),
        *(*settings.grouping.by, arm and arm.column),
    }


def search_in(table: Table, settings: Settings) -> Search:
    """For settings with at most one coordinate."""
    profiles, taken = profiles_of(table), taken_columns(settings)
    given = {
        role: profiles[entry] if isinstance(entry, str) else constant(entry, len(table.frame))
        for role, (entry, *_) in filled(settings.columns).items()
    }
    wanted = next((column for role, column in given.items() if role in LEADS), None)
    wanted = wanted or profiles.get(settings.measure or "")
    numeric = [c for name, c in profiles.items() if name not in taken and c.numeric]
    # Beside their frequencies, the counts 0, 1, 2, ... look just like a row index.
    tallied = settings.frequency is not None and len(numeric) == 1
    named = [c for c in (*given.values(), wanted) if c and c.numeric and c.number is None]
    columns = [*dict.fromkeys([*(c for c in numeric if tallied or not c.identifier), *named])]
    around = wanted and wanted.name
    near = {*nearest(table, around), *named, *numeric * tallied}
    facts = identities_of(table, around)
    return Search(table, settings, columns, [c for c in columns if c in near], given, wanted, facts)


@np.errstate(all="ignore")
def ranked(table: Table, settings: Settings) -> list[Candidate]:
    """Those that agree with the settings, each subject once, and the most convincing first."""
    given = filled(settings.columns)
    if (count := max((len(given[role]) for role in LEADS & given.keys()), default=1)) > 1:
        each = [{role: (own * count)[j] for role, own in given.items()} for j in range(count)]
        parts = [ranked(table, settings.changed(columns=columns))[:1] for columns in each]
        alike = len({(p.likelihood, *p.columns) for part in parts for p in part}) == 1
        return [_joined(sum(parts, []))] if alike and all(parts) else []
    search = search_in(table, settings)
    is_grouped = settings.grouping.by or settings.grouping.arm
    finders = (individuals.grouped,) if is_grouped else FINDERS
    found = list(_weighed(search, [each for find in finders for each in find(search)]))
    if not is_grouped and (tallied := counts.tally(search)):
        found = [tallied, *(replace(each, support=Support.POSSIBLE) for each in found)]
    found = in_order([each for each in found if _agrees(each, search)])
    if not (given or is_grouped):
        found = [*_together(search, found), *found]
    return in_order([*_by_arm(search, found), *found])


def in_order(found: list[Candidate]) -> list[Candidate]:
    """What others are counted among is less often the measure."""
    bases = {each.base for each in found if each.support >= Support.SENSIBLE and each.fit == 1}
    by_subject: dict[object, Candidate] = {}
    for each in sorted(found, key=lambda c: (c.rank, c.leads[0] not in bases, c.fit), reverse=True):
        by_subject.setdefault(each.subject, each)
    return list(by_subject.values())


def _agrees(found: Candidate, search: Search) -> bool:
    settings, columns = search.settings, {**found.columns, **search.settings.columns}
    about = found.used if found.layout.joint else {*found.leads, found.rate}
    if settings.measure not in (None, *about) or search.likelihood not in (None, found.likelihood):
        return False
    kept = (role for role in found.columns if role not in ("per", "ci_level"))
    named = [e for own in columns.values() for e in own if isinstance(e, str)]
    if any(columns[role] != found.columns[role] for role in kept) or len(named) > len({*named}):
        return False
    if found.grouping.by:
        return bool(settings.grouping.by) or not search.given
    return found.layout in layouts_with(MEASUREMENTS[found.likelihood], columns)


def noise_columns(found: list[Candidate]) -> set[str]:
    stated = (each for each in found if each.states_noise and each.support >= Support.SENSIBLE)
    return {name for each in stated for name in each.used - {*each.leads}}


def _weighed(search: Search, found: list[Candidate]) -> Iterator[Candidate]:
    """Each reading in the light of the others."""
    profiles, wanted = profiles_of(search.table), search.wanted
    sensible = [each for each in found if each.support >= Support.SENSIBLE]
    most = dict.fromkeys(found, Support.PROVEN)
    # Counts are preferred to a rate made from them, unless the table states other noise.
    for counted in (each for each in found if MEASUREMENTS[each.likelihood].is_counted):
        for stated in (each for each in sensible if each.states_noise):
            if stated.leads[0] in (counted.leads[0], counted.rate):
                pair = counted.columns, stated.columns
                same = counted.rate and is_counting_noise(search.table, *pair)
                most[stated if same else counted] = Support.PLAUSIBLE

    def rows(each: Candidate) -> float:
        return min(profiles[name].present for name in each.used - {each.rate})

    noise, enough = noise_columns(found), SPARSE * max(map(rows, sensible), default=0)
    explained = {c.leads for c in found if c.support and c.base}
    repeated = {c.leads for c in found if c.support and c.grouping.by}
    for each in found:
        support, names = min(each.support, most[each]), each.names
        is_bare = each.likelihood == "poisson" and len(each.columns) == 1 and not each.grouping.by
        if (each.leads[0] in noise and not wanted) or (is_bare and each.leads in explained):
            support = Support.POSSIBLE
        elif is_bare and each.leads in repeated and not search.given:
            support = min(support, Support.PLAUSIBLE)
        elif rows(each) < enough and not wanted:
            support, names = Support(max(support - 1, 0)), names - 5
        words = [profiles[name].word_set for name in each.used]
        is_spelt_out = wanted and len(words) > 1 and all(own >= wanted.word_set for own in words)
        is_crowded = len(search.columns) > len(words) + MOST_UNUSED
        is_crowded &= not (is_spelt_out or search.settings.grouping.by)
        yield replace(each, support=support, names=names, is_crowded=is_crowded)


def _joined(parts: list[Candidate]) -> Candidate:
    columns = {role: sum((part.columns[role] for part in parts), ()) for role in parts[0].columns}
    support, names = min(p.support for p in parts), max(p.names for p in parts)
    return replace(parts[0], columns=columns, support=support, names=names, rate=None)


def _together(search: Search, found: list[Candidate]) -> Iterator[Candidate]:
    """Measures that are paired with their noise by name can be the coordinates of one unit."""
    parts: list[Candidate] = []
    for each in (c for c in found if c.paired and c.support >= Support.SENSIBLE):
        is_apart = not any(each.used & part.used for part in parts)
        if is_apart and (not parts or each.columns.keys() == parts[0].columns.keys()):
            parts.append(each)
    most = MEASUREMENTS[parts[0].likelihood].most_coordinates(parts[0].layout) if parts else 0
    if 1 < len(parts) <= most:
        order = search.table.columns
        joint = _joined(sorted(parts, key=lambda part: order.index(str(part.leads[0]))))
        named = search.tagged("correlation", "r")
        if len(parts) == 2 and len(named) == 1 and joint.likelihood == "normal":
            joint = replace(joint, columns=joint.columns | {"correlation": (named[0].name,)})
        yield joint


def _by_arm(search: Search, found: list[Candidate]) -> Iterator[Candidate]:
    """The same rows as arms of experiments, if that is what tells their repeats apart."""
    for rows in found[:3] if not search.given else ():
        columns = {role: own for role, own in rows.columns.items() if role != "per"}
        roles = columns.keys() - {"value"}
        likelihood = "table2x2" if roles == {"trials"} else "normal"
        usable = roles in ({"trials"}, {"sd", "size"}, {"se"}, {"exposure"}) and not rows.leads[1:]
        stack = usable and stack_of(search.table, rows.adopted(search.settings))
        if not (stack and stack.unit) or search.likelihood not in (None, likelihood):
            continue
        for name in (n for n in stack.splits if arms.looks_like_arms(profiles_of(search.table)[n])):
            by = (stack.unit, *(other for other in stack.splits if other != name))
            for arm in arms.comparisons(search.table, name):
                more = {"grouping": search.settings.grouping.changed(by=by, arm=arm)}
                yield Candidate(likelihood, columns, rows.support, rows.names + 4, more=more)


def stands_alone(found: list[Candidate]) -> bool:
    """Whether the first is the only sensible reading, or the only one that arithmetic confirms."""
    least = Support.PROVEN if found and found[0].is_crowded else Support.SENSIBLE
    if not found or found[0].support < least:
        return False
    return not any(_is_rival(other, found[0]) for other in found[1:] if other.support)


def _is_rival(other: Candidate, first: Candidate) -> bool:
    if other.support < Support.SENSIBLE:
        if first.rank[0] == Support.PROVEN or other.sheet != first.sheet:
            return False
        # Counts that merely go together may have another base, be one arm, or describe the units.
        is_as_good = other.base not in (None, first.base) and other.leads == first.leads
        is_per_row = bool(other.grouping.by) and first.likelihood == "poisson"
        is_apart = first.names < 1.5 and (is_per_row or other.leads[0] not in first.used)
        return (is_as_good and other.fit > counts.AS_GOOD) or is_apart or other.used > first.used
    if other.sheet != first.sheet or len(first.leads) > 1 or not other.used & first.used:
        return True
    if other.used <= first.used:  # one of its arms, say, or its columns the other way round
        return other.rank[:3] == first.rank[:3] and other.names > first.names - 0.05
    return other.rank[0] == first.rank[0] and other.support >= first.support
