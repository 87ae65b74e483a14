"""Guesses that the numbers suggest, and guesses for the tables in which results are published."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from cbd_core.data.units.entries import Entries, Guess, Role
from cbd_core.data.units.profiles import Profile
from cbd_core.data.units.search import Search, stated_level
from cbd_core.data.units.vocabulary import stem_of

CENSUS_LEVEL = 90.0


def _guess(sure: bool, **columns: Profile) -> Guess:
    return Guess({role: (column.name,) for role, column in columns.items()}, sure)


def tested(search: Search, lead: str, role: str) -> Iterator[Guess]:
    """A value and its error, known by the statistic or the p-value that they give."""
    for test in search.identities.tests:
        if test.logged == (lead == "ratio"):
            sure = test.is_p_value or test.error.says("se") or test.witness.says("t or z")
            yield _guess(sure, **{lead: test.value, role: test.error})


def symmetric(search: Search, lead: str) -> Iterator[Guess]:
    """A value midway between two columns. Only their names can say that they are its interval."""
    intervals = search.identities.intervals
    for found in intervals:
        both = found._replace(logged=not found.logged) in intervals
        if (found.value.ratio if both else found.logged) == found.logged == (lead == "ratio"):
            named = found.lower.says("ci_lower") and found.upper.says("ci_upper")
            guess = _guess(named, **{lead: found.value}, ci_lower=found.lower, ci_upper=found.upper)
            yield guess._replace(columns=guess.columns | stated_level(found.lower))


def rates(search: Search, role: str) -> Iterator[Guess]:
    """The counts behind a rate: as successes of `trials`, or as events in an `exposure`."""
    for rate, count, base, power in search.identities.rates:
        nested = base.counts and not (count.sample > base.sample).any()
        lasting = base.says("exposure", "extent") and not (power == 2 and base.says("people"))
        binomial = nested and power <= 2 and (base.says("trials") or not lasting)
        wanted = {"binomial": "trials", "poisson": "exposure"}.get(search.likelihood or "")
        if role != (wanted or ("trials" if binomial else "exposure")):
            continue
        if search.given.get("value") and not (base.says(role) or role == wanted == "trials"):
            continue  # a named count keeps its meaning
        # People over an area, or money over orders, are quotients too.
        if not count.measurement and not (count.says("people") and not binomial):
            averaged = rate.says("mean") and not binomial
            sure = count.says("count") or (rate.says("derived", "share") and not averaged)
            guess = _guess(sure, value=count, **{role: base})
            per: dict[str, Entries] = (
                {"per": (10.0**power,)} if power > 2 and role == "exposure" else {}
            )
            yield guess._replace(columns=guess.columns | per)


def rates_alone(search: Search) -> Iterator[Guess]:
    """An adjusted rate has no count behind it, and its name need not say so."""
    bases = [c for c in search.free if c.says("exposure", "people") and not c.says("derived")]
    for column in search.free if bases else ():
        base = re.search(
            r"\bper (10*(?: 000)*)\b(?! \d)", re.sub(r"(?<=\d) k\b", " 000", column.words)
        )
        if base and column is not bases[0] and not column.says("ci_lower", "ci_upper", "se"):
            found = _guess(False, rate=column, exposure=bases[0])
            yield found._replace(
                columns=found.columns | {"per": (float(base[1].replace(" ", "")),)}
            )


def parts_of_totals(search: Search) -> Iterator[Guess]:
    for *parts, total in search.identities.sums:
        parts.sort(key=lambda part: (part.says("failure"), not part.says("count")))
        yield from (_guess(False, value=part, trials=total) for part in parts)


def successes_and_failures(search: Search) -> Iterator[Guess]:
    counts = [column for column in search.free if column.counts and not column.measurement]
    failures = [column for column in counts if column.says("complement", "lost")]
    others = search.chosen("value") or [
        c for c in counts if c not in failures and c.says("count", "won")
    ]
    if len(failures) == 1 and others and (not search.given or search.likelihood == "binomial"):
        nearest = min(others, key=lambda column: abs(failures[0].position - column.position - 0.9))
        yield _guess(len(others) == 1, value=nearest, failures=failures[0])


def _census_pairs(search: Search, census: bool) -> Iterator[Guess]:
    """The US census ends its estimates' names with E, and their margins' with M."""
    values = {column.name.lower(): column for column in (*search.free, *search.chosen("value"))}
    for column in search.free:
        name = column.name.lower()
        value = values.get(re.sub(r"m(\d{3})?$", r"e\1", name), column)
        if value is not column and (
            census or re.search(r"_m?\d{3}", name) or column.says("margin")
        ):
            yield _guess(True, value=value, margin=column)


def margins(search: Search) -> Iterator[Guess]:
    census = any(re.fullmatch(r"geo ?id", column.words) for column in search.profiles.values())
    coded = list(_census_pairs(search, census))
    for guess in coded or search.with_noise("margin"):
        columns = {**guess.columns, **search.given}
        if len(columns["value"]) == 1 or search.given:
            margin = search.profiles.get(str(columns["margin"][0]))
            level = stated_level(margin, usual=True) if margin and not coded else {}
            level = level or ({"ci_level": (CENSUS_LEVEL,)} if coded or census else {})
            known = bool(level) or "ci_level" in search.given
            yield Guess(guess.columns | level, guess.sure and known)


def log_errors(search: Search) -> Iterator[Guess]:
    """Some programs give the error of the ratio itself, so it takes a name to be sure."""
    for guess in search.with_noise("log_se", named="se", lead="ratio"):
        errors = [search.profiles[str(name)] for name in guess.columns.get("log_se", ())]
        yield guess._replace(sure=guess.sure and all(error.says("log") for error in errors))


def _effects(search: Search, lead: str) -> list[Profile]:
    """Those with an effect's name first."""
    others = ("se", "sd", "variance", "t or z", "p-value", "statistic", "ci_lower", "ci_upper")
    pool = [c for c in search.free if not c.says(*others) and c not in search.identities.statistics]
    pool = [column for column in pool if column.ratio == (lead == "ratio")]
    return search.chosen(lead) or sorted(pool, key=lambda c: (not c.signed, not c.says("estimate")))


def same_signs(value: Profile, statistic: Profile, logged: bool) -> bool:
    signs = np.sign(value.sample - logged) * np.sign(statistic.sample)
    return bool((signs < 0).sum() <= 0.02 * (signs > 0).sum())


def statistics(search: Search, lead: str) -> Iterator[Guess]:
    proven = search.identities.statistics
    has_p_values = any(
        c.says("p-value") and not c.says("adjusted") and c.chances for c in search.free
    )
    for statistic in search.chosen("statistic") or search.free:
        # A bare t or z is as likely a time or a place, and other statistics are never negative.
        named = statistic.says("t or z") and (
            statistic.signed or (" " in statistic.words and not has_p_values)
        )
        if named or statistic in proven or search.given.get("statistic"):
            able = [c for c in _effects(search, lead) if same_signs(c, statistic, lead == "ratio")]
            able = [
                c
                for c in able
                if c is not statistic and (statistic.signed or c.says("estimate", "ratio", "fold"))
            ]
            for value in able[:3]:
                settled = len(able) == 1 or (value is able[0] and not able[1].says("estimate"))
                sure = (
                    settled
                    and value.says("estimate", "ratio", "fold")
                    and (statistic in proven or len(statistic.words) > 1)
                )
                yield _guess(sure, **{lead: value}, statistic=statistic)


def p_values(search: Search, lead: str) -> Iterator[Guess]:
    named = [c for c in search.free if c.says("p-value") and not c.says("adjusted") and c.chances]
    able = [c for c in _effects(search, lead) if c.says("estimate", "ratio", "fold") or c.signed]
    for p in (search.chosen("p_value") or named)[:1]:
        effects = [c for c in able if c is not p and (c.signed or c.ratio or p.words != "p")]
        for value in effects[:3]:
            alone = (
                len(named) <= 1 and sum(c.says("estimate", "ratio", "fold") for c in effects) == 1
            )
            sure = (
                alone and value.says("estimate", "ratio", "fold") and (value.signed or value.ratio)
            )
            yield _guess(sure, **{lead: value}, p_value=p)


def correlations(search: Search) -> Iterator[Guess]:
    able = [c for c in search.free if c.says("r") and not c.counts and abs(c.finite).max() <= 1]
    sizes = [
        c for c in search.free if c.counts and c.says("size", "base") and np.median(c.finite) > 3
    ]
    for r in search.chosen("r") or able:
        if search.given.get("size"):
            yield _guess(len(able) == 1, r=r)
        elif sizes:
            size = min(sizes, key=lambda c: (not c.says("trials"), abs(c.position - r.position)))
            yield _guess(len(sizes) == 1 or size.says("trials"), r=r, size=size)


def z_scores(search: Search) -> Iterator[Guess]:
    """Scores that only standardise a measurement have no noise of 1, and cannot be told apart."""
    for column in search.free:
        tested = column in search.identities.statistics and column.signed
        if tested or (column.says("z-score") and column.signed and not column.counts):
            alone = all(
                other is column or other.says("p-value", "adjusted") for other in search.free
            )
            yield _guess(tested and alone, z_score=column)


def two_arms(
    search: Search, roles: Sequence[Role], tags: tuple[str, ...], numbers_will_do: bool = True
) -> Iterator[Guess]:
    """A column with each tag for each arm. The rest of an arm's names are alike."""
    by_stem: list[dict[frozenset[str], Profile]] = [
        {stem: column for column in search.free if (stem := column.stem(tag))} for tag in tags
    ]
    stems = [stem for stem in by_stem[0] if all(stem in others for others in by_stem)]
    if len(stems) < 2:
        return
    only_two, stems = len(stems) == 2, stems[:2]
    arms = [[columns[stem] for columns in by_stem] for stem in stems]
    counts = [
        column
        for arm in arms
        for column, tag in zip(arm, tags, strict=True)
        if tag in ("events", "arm size")
    ]
    if len({column for arm in arms for column in arm}) < len(roles) or not all(
        c.counts for c in counts
    ):
        return
    own = [" ".join(stems[0] - stems[1]), " ".join(stems[1] - stems[0])]
    is_control = [stem_of(words, "control") is not None or words in ("a", "ci") for words in own]
    is_treated = [stem_of(words, "treated") is not None for words in own]
    if is_control[0] > is_control[1] or (is_treated[0] < is_treated[1] and not any(is_control)):
        arms.reverse()
    worded = numbers_will_do or not any(words.isdigit() for words in own)
    columns = zip(roles, [*arms[0], *arms[1]], strict=True)
    yield _guess(
        only_two and sum(is_control) == 1 and worded,
        **{role.name: column for role, column in columns},
    )
