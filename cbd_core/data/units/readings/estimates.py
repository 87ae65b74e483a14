"""Readings of estimates with normal noise: how precise are they?"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from cbd_core.data.units.profiles import Profile, profiles_of
from cbd_core.data.units.readings import evidence
from cbd_core.data.units.readings.evidence import Roles
from cbd_core.data.units.readings.search import Candidate, Search, Support, candidate, kinship

SPREADS = ("se", "precision", "variance", "margin", "sd")
USUAL_LEVEL, CENSUS_LEVEL = 95, 90


def _reading(search: Search, roles: Roles, support: Support, **typed: float) -> Candidate:
    """With the support that the numbers leave it."""
    lead, noise, *_ = *roles.values(), None
    akin = bool(noise and kinship(lead.word_set, noise.word_set))
    names = 2 + lead.says("estimate", "ratio") if support >= Support.SENSIBLE else 0
    found = candidate("normal", roles, support, typed, names=names, paired=akin)
    if evidence.confirmation(search.facts, roles):
        return replace(found, support=min(Support.PROVEN, Support(support + 1)))
    if evidence.objection(search.facts, roles):
        return replace(found, support=Support.POSSIBLE, names=-9)
    if noise and "se" in roles and not akin and len(lead.finite) >= 8:
        # Values scatter about as much as their noise or more, and seldom hundreds of times more.
        typical, error = np.ptp(np.quantile(lead.finite, [0.25, 0.75])), np.median(noise.finite)
        if lead.finite.std() + lead.step < 0.3 * error or typical > 400 * error:
            return replace(found, support=min(support, Support.PLAUSIBLE), names=-1)
    return found


def _values(search: Search) -> list[Profile]:
    """The columns that are not named as some other's noise."""
    limits = ["ci_lower", "ci_upper"] * all(map(search.tagged, ("ci_lower", "ci_upper")))

    def is_noise(column: Profile) -> bool:
        is_size = column.counts and column.says("trials") and not column.says("estimate")
        return is_size or column.says(*SPREADS, *limits, "p-value", "statistic")

    able = [c for c in search.columns if c not in search.given.values() and not is_noise(c)]
    return list(dict.fromkeys([*able, *(c for c in search.columns if c is search.wanted)]))


def _owners(
    search: Search, noise: Profile, tag: str, able: list[Profile]
) -> Iterator[tuple[Profile, Support]]:
    """The columns whose noise this may be: by a shared name, else an estimate's or the nearest."""
    stem, able = noise.stem(tag) or frozenset(), [c for c in able if c is not noise]
    able.sort(key=lambda column: abs(noise.position - column.position - 0.9))

    def merit(column: Profile) -> tuple[float, int]:
        hinted = column.says("estimate", "ratio") and not (column.says("t or z") and able[1:])
        is_plain = hinted and (column is able[0] or not column.stem("estimate"))
        return kinship(column.word_set, stem), 2 * is_plain or (hinted or column is able[0])

    merits = {column: merit(column) for column in able}
    best = max(merits.values(), default=(0.0, 0))
    for place, column in enumerate(sorted(able, key=merits.__getitem__, reverse=True)):
        is_wanted, is_best = column is search.wanted, merits[column] == best
        if is_best and (best > (0, 1) or len(able) == 1 or is_wanted):
            yield column, Support.SENSIBLE
        elif (is_best or not best[0]) and (place < 3 or is_wanted):
            yield column, Support.PLAUSIBLE if is_best or is_wanted else Support.POSSIBLE


def _partner(column: Profile, tag: str, able: list[Profile]) -> Profile | None:
    stem = column.stem(tag) or column.word_set
    return max(
        (other for other in able if other is not column),
        key=lambda c: (kinship(stem, c.word_set), -abs(c.position - column.position - 0.9)),
        default=None,
    )


def _level(column: Profile) -> float | None:
    title = column.table.title(column.name)
    level = re.search(r"(?<![\d.])(68|80|90|95|99(?:[._]\d(?!\d))?)(?!\d)", title)
    return float(level[1].replace("_", ".")) if level else None


def _margin_levels(search: Search, margin: Profile) -> list[float]:
    """The US census, known by its codes, gives 90% margins. Others seldom say."""
    names = [column.words for column in profiles_of(search.table).values()]
    if re.search(r"_\d{3,4}p?m$|_m\d{3}$", margin.name.lower()) or {"geo id", "geoid"} & {*names}:
        return [CENSUS_LEVEL]
    return [level] if (level := _level(margin)) else [USUAL_LEVEL, CENSUS_LEVEL]


def beside_spreads(search: Search) -> Iterator[Candidate]:
    for test in search.facts.tests:
        roles = {"value": test.value, "se": test.error}
        roles = {"ratio": test.value, "log_se": test.error} if test.logged else roles
        is_sure = test.is_p_value or test.error.says("se") or test.witness.says("t or z")
        yield _reading(search, roles, Support.SENSIBLE if is_sure else Support.PLAUSIBLE)
    values = _values(search)
    for role in SPREADS:
        able = search.tagged("log_se" if "log_se" in search.given and role == "se" else role, role)
        for noise in (c for c in able if c.nonnegative):
            is_given = noise in search.given.values()
            others = [tag for tag in SPREADS[: SPREADS.index(role)] if role != "margin"]
            # Whole numbers under a name such as `error_count` are no standard errors.
            is_count = noise.counts and noise.says("count") and role != "margin"
            if not is_given and (is_count or noise.says(*others)):
                continue
            for value, support in _owners(search, noise, role, values):
                yield from _with_spread(search, value, role, noise, support)


def _with_spread(
    search: Search, value: Profile, role: str, noise: Profile, support: Support
) -> Iterator[Candidate]:
    sizes = [c for c in search.tagged("size", "trials", "count") if c.counts and c is not value]
    roles, less = {"value": value, role: noise}, min(support, Support.PLAUSIBLE)
    if role == "margin" and "ci_level" not in search.given:
        for level in _margin_levels(search, noise):
            typed = {} if level == USUAL_LEVEL else {"ci_level": level}
            yield _reading(search, roles, support, **typed)
    elif role != "sd":
        yield _reading(search, roles, support)
    elif size := _partner(noise, "sd", sizes):
        yield _reading(search, roles | {"size": size}, support)
    else:  # with no sample size, a standard deviation may be the noise itself
        yield _reading(search, {"value": value, "se": noise}, less)
    if role == "se" and (value.ratio or search.given.keys() & {"ratio", "log_se"}):
        # Some programs give the error of the ratio itself, so it takes a name to be sure.
        roles = {"ratio": value, "log_se": noise}
        yield _reading(search, roles, support if noise.says("log") else less)


def within_limits(search: Search) -> Iterator[Candidate]:
    found = [(i.value, i.lower, i.upper, Support.PLAUSIBLE) for i in search.facts.intervals]
    uppers, values = search.tagged("ci_upper"), _values(search)
    for lower in search.tagged("ci_lower"):
        if upper := _partner(lower, "ci_lower", uppers):
            inside = [value for value in values if evidence.lean(value, lower, upper) <= 1]
            owners = _owners(search, lower, "ci_lower", inside)
            found += [(value, lower, upper, support) for value, support in owners]
    if (value := search.wanted) and value.numeric and not any(each[0] is value for each in found):
        place = value.position
        beside = sorted(search.near, key=lambda column: abs(column.position - place))[1:12]
        beside = [column for column in beside if not (column.counts and value.counts)]
        for lower, upper in permutations(beside, 2):
            is_close = evidence.lean(value, lower, upper) < 0.4
            if is_close and np.corrcoef(evidence.together(value, lower, upper))[0].min() > 0.7:
                found.append((value, lower, upper, Support.PLAUSIBLE))
    found.sort(key=lambda each: _level(each[1]) not in (None, USUAL_LEVEL))
    for value, lower, upper, support in found:
        scales = {i.logged for i in search.facts.intervals if (i.value, i.lower) == (value, lower)}
        # The limits of classes, as of ages, are symmetric too, but have few widths or other names.
        widths = np.unique((upper.sample - lower.sample).round(9))
        if scales and len(widths) > 4 and not (lower.says("extreme") or lower.counts):
            support = Support.SENSIBLE
        is_ratio = scales == {True} or (value.ratio and scales != {False})
        if "value" in search.given or "ratio" in search.given:
            is_ratio = "ratio" in search.given
        roles = {"ratio" if is_ratio else "value": value, "ci_lower": lower, "ci_upper": upper}
        level = _level(lower)
        typed = {"ci_level": level} if level and level != USUAL_LEVEL else {}
        yield _reading(search, roles, support, **typed)


def beside_tests(search: Search) -> Iterator[Candidate]:
    proven = search.facts.statistics
    effects = [c for c in _values(search) if c not in proven and not c.says("t or z")]
    effects = [c for c in effects if c.signed or c.says("estimate", "ratio") or c is search.wanted]
    p_values = [c for c in search.tagged("p_value", "p-value") if c.chances]
    witnesses = {*proven.values(), *(test.witness for test in search.facts.tests)}
    if "p_value" not in search.given:
        p_values = [c for c in p_values if not c.says("adjusted", "log")]
    for column in dict.fromkeys([*search.tagged("statistic", "t or z"), *proven]):
        # A bare t or z is as likely a time or a place, and other statistics are never negative.
        is_named = " " in column.words and not p_values or "statistic" in search.given
        if column.signed or is_named or column in proven:
            able = [c for c in effects if evidence.same_signs(c, column, c.ratio)]
            is_sure = column in proven or len(column.words) > 1 or "statistic" in search.given
            yield from _tested(search, "statistic", column, able, is_sure)
        if column.signed and not column.counts and (column in proven or "z" in column.words):
            is_alone = all(c is column or c.says("p-value", "adjusted") for c in search.columns)
            support = Support.SENSIBLE if is_alone and column in proven else Support.PLAUSIBLE
            yield candidate("normal", {"z_score": column}, support, names=-0.02)
    for column in (c for c in p_values if c not in witnesses or "p_value" in search.given):
        able = [c for c in effects if c.signed or c.ratio or column.words != "p"]
        yield from _tested(search, "p_value", column, able, True)


def _tested(
    search: Search, role: str, test: Profile, able: list[Profile], is_sure: bool
) -> Iterator[Candidate]:
    # A test is of an effect, so a column with a sign comes before any other.
    able = [c for c in able if c.signed or c.ratio or c is search.wanted] or able
    tag = "t or z" if role == "statistic" else "p-value"
    for value, support in _owners(search, test, tag, able):
        is_effect = value.says("estimate", "ratio") or value in search.given.values()
        is_effect &= role == "statistic" or value.signed or value.ratio
        lead = "ratio" if value.ratio or "ratio" in search.given else "value"
        most = Support.SENSIBLE if is_sure and is_effect else Support.PLAUSIBLE
        yield _reading(search, {lead: value, role: test}, min(support, most))


def correlations(search: Search) -> Iterator[Candidate]:
    sizes = [c for c in search.tagged("size", "trials") if c.counts and np.median(c.finite) > 3]
    able = search.pool("r", lambda c: c.says("r") or (c is search.wanted and "r" in c.word_set))
    for r in (column for column in able if not column.counts and abs(column.finite).max() <= 1):
        if size := _partner(r, "r", sizes):
            yield candidate("normal", {"r": r, "size": size}, Support.SENSIBLE, names=2)


def with_unnamed_noise(search: Search) -> Iterator[Candidate]:
    """Any positive column of the right size could be an error or an SD. Only the user knows."""
    named = (*SPREADS, "statistic", "ci_lower", "ci_upper", "trials", "exposure", "rate", "amount")
    able = [c for c in search.near if not (c.counts or c.signed or c.says(*named))]
    signed = [column for column in search.near[:3] if column.signed and not search.wanted]
    sizes = [c for c in search.near if c.counts and np.median(c.finite) > 3][:3]
    for value in (column for column in search.near if column is search.wanted or column in signed):
        for noise in sorted(able, key=lambda column: abs(column.position - value.position - 0.9)):
            shared, own = noise.word_set & value.word_set, noise.word_set ^ value.word_set
            is_akin = bool(shared) and len(own) < 3
            is_small = 0 < np.median(noise.finite) < (3 if is_akin else 1.5) * value.finite.std()
            is_likely = is_akin or (value.signed and len(able) == 1 and len(search.columns) <= 3)
            if is_small and noise is not value:
                yield _reading(search, {"value": value, "se": noise}, Support(is_likely))
                for size in (n for n in sizes if n is not value and (is_akin or len(able) < 3)):
                    roles = {"value": value, "sd": noise, "size": size}
                    yield _reading(search, roles, Support(is_akin))
                if is_akin:
                    yield from _with_spread(search, value, "margin", noise, Support.PLAUSIBLE)
