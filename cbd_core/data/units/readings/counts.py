"""Readings of counts: out of what, or over what, were they counted?"""

import re
from collections.abc import Iterator

import numpy as np

from cbd_core.data.tables.table import as_text
from cbd_core.data.units.profiles import Profile, profiles_of
from cbd_core.data.units.readings.estimates import SPREADS
from cbd_core.data.units.readings.evidence import FAINT, explained, gives_whole_counts, together
from cbd_core.data.units.readings.search import Candidate, Search, Support, candidate, kinship

TESTS_AND_LIMITS = ("p-value", "t or z", "ci_lower", "ci_upper")
BASES = ("trials", "exposure", "extent")
AS_GOOD = 0.7  # a base that explains this share of what the best one does is tied with it
RARE = 0.002  # such a share of an unnamed base reads better as a rate


def _counts(search: Search) -> list[Profile]:
    rates = {rate.rate for rate in search.facts.rates}
    able = search.pool("value", lambda c: c not in rates and (c.says("count") or not _is_noise(c)))
    return [column for column in able if column.counts and column.distinct > 1]


def _is_noise(column: Profile) -> bool:
    """Whole numbers named "high", "low" or "p" are as likely counts."""
    return column.says(*SPREADS) or (not column.counts and column.says(*TESTS_AND_LIMITS))


def _bases(search: Search, lead: Profile) -> list[Profile]:
    if stated := search.settings.columns.keys() & BASES:  # an empty role declines a base
        return [search.given[role] for role in stated if role in search.given]
    rates = {r.rate for r in search.facts.rates} - {r.base for r in search.facts.rates}
    return [
        base
        for base in search.near
        if base is not lead and base not in rates
        if not (base.signed or base.binary or base.percentage or _is_noise(base))
        if np.mean((base.sample <= 0) & (lead.sample > 0)) < 0.1 * lead.present
    ]


def _is_base(search: Search, column: Profile) -> bool:
    return column in search.given.values() or (column.says(*BASES) and not column.says("rate"))


def over_a_base(search: Search) -> Iterator[Candidate]:
    for count in _counts(search):
        gains = {base: explained(count, base) for base in _bases(search, count)}
        best = max((gain for base, gain in gains.items() if not base.measurement), default=0)
        yield from filter(None, (_counted(search, count, *each, best) for each in gains.items()))


def _counted(
    search: Search, count: Profile, base: Profile, gain: float, best: float
) -> Candidate | None:
    rate = next((r for r in search.facts.rates if (r.counts, r.base) == (count, base)), None)
    counts, bases = together(count, base)
    share = counts.sum() / max(bases.sum(), 1e-300)
    above = (counts > bases).sum() / max(len(counts), 1) if base.counts else 1.0
    nested, is_named = above <= (0.2 if base.says("trials") else 0.02), _is_base(search, base)
    role = _role(search, base, nested, share, rate.power if rate else 0)
    is_expected = count.says("count") or count is search.wanted or len(search.near) == 2
    is_open = is_expected and best <= FAINT  # no column explains it, so names may decide
    is_whole = nested and (base.says("trials") or base in search.given.values())
    is_vouched_for = is_open and is_named and (is_whole or base.says("exposure"))
    is_even = np.std(base.finite) < 0.2 * np.mean(base.finite)  # so it has little to explain
    could_hold = nested and (is_even or base.says("count") or search.likelihood == "binomial")
    if rate:
        support = Support.PROVEN
    elif gain > FAINT or (gain and best > gain) or is_vouched_for:
        support = Support.SENSIBLE
    elif gain or (is_open and (is_named or could_hold) and search.given.keys() != {"value"}):
        support = Support.PLAUSIBLE
    else:
        support = Support.POSSIBLE
    if not (rate or gain or is_named) and looks_like_percentages(count):
        return None
    is_no_count = count.measurement or (count.binary and not is_named)
    is_incidental = not (rate or is_expected or is_named) and len(search.near) > 4
    if is_incidental or _is_odd(count, base, is_named, above <= 0.1, share, bool(rate)):
        support = min(support, Support.POSSIBLE if is_no_count else Support.PLAUSIBLE)
    if (role == "trials" and above >= 0.25) or not (support or count is search.wanted):
        return None
    akin = kinship(count.word_set, base.word_set)
    names = count.says("count") + 0.6 * is_named + 0.2 * akin + 0.1 * (nested and not is_named)
    if not rate and gain < best:  # the numbers order a count's bases, unless they are nearly tied
        names -= 0.7 * (gain < AS_GOOD * best) + 0.3 * (not is_named)
    return candidate(
        "binomial" if role == "trials" else "poisson",
        {"value": count, role: base},
        support,
        {"per": 10**rate.power} if rate and rate.power > 2 and role == "exposure" else {},
        names=names - 0.5 * base.measurement,
        fit=min(gain / best, 1) if best and not rate else float(nested or bool(rate)),
        paired=bool(akin and is_named),
        rate=rate.rate.name if rate else None,
        more=_usual_marks(search, count),
    )


def _role(search: Search, base: Profile, nested: bool, share: float, power: int) -> str:
    """Whether a base is the trials or an exposure. The two agree closely for rare events."""
    if search.likelihood == "binomial" or "trials" in search.given:
        return "trials"
    if search.likelihood == "poisson" or search.given.keys() & {"exposure", "per"}:
        return "exposure"
    if base.says("people"):
        return "trials" if nested and power == 2 else "exposure"
    is_rate = not base.says("trials") and (base.says(*BASES) or share < RARE)
    return "trials" if nested and power <= 2 and not is_rate else "exposure"


def _is_odd(
    count: Profile, base: Profile, is_named: bool, nested: bool, share: float, has_rate: bool
) -> bool:
    """Money over orders, or people over an area, go together as a count and its base do."""
    if count.measurement or count.binary or np.median(base.finite) <= 0:
        return True
    is_backwards = count.says("trials", "exposure") and not count.says("count")
    if is_named:
        holds_it = base.counts and base.at_most(count) and not count.says("count")
        return not nested and (is_backwards or holds_it)
    is_backwards |= not nested and (base.says("count") or share > (1.25 if base.counts else 50))
    is_large = np.median(count.finite) > 1000 and not (has_rate or count.says("count"))
    return bool(is_backwards or is_large or base.measurement)


def _usual_marks(search: Search, count: Profile) -> dict:
    """CDC WONDER, known by its crude rate, writes "Suppressed" for 1 to 9."""
    settings = search.settings
    is_open = settings.version > 1 and not settings.noise.marks and not search.given
    if is_open and "Crude Rate" in search.table.frame and "Suppressed" in {*as_text(count.cells)}:
        return {"noise": {"marks": {"Suppressed": "1-9"}}}
    return {}


def beside_failures(search: Search) -> Iterator[Candidate]:
    for failures in (c for c in search.tagged("failures", "failure") if c.counts):
        for won in (c for c in _counts(search) if not (c.measurement or c.says("failure", *BASES))):
            akin = kinship(won.word_set, failures.word_set)
            is_sure = bool(won.says("count") or akin or "failures" in search.given)
            if is_sure or won is search.wanted or abs(won.position - failures.position) == 1:
                support = Support.SENSIBLE if is_sure else Support.PLAUSIBLE
                roles = {"value": won, "failures": failures}
                yield candidate("binomial", roles, support, names=1.5 * is_sure + 0.2 * akin)


def looks_like_percentages(column: Profile) -> bool:
    """By its name, or because its values crowd up to 100 and stop there."""
    values, mean = column.finite, column.finite.mean()
    is_crowded = mean > 60 and values.max() <= 100 < mean + 2 * max(values.std(), mean**0.5)
    return column.percentage or bool(is_crowded)


def shares_and_rates(search: Search) -> Iterator[Candidate]:
    """A share or a rate, whose count the table leaves out."""
    stated = {rate.rate for rate in search.facts.rates if not search.given}
    for lead in search.near:
        is_named = (
            (lead.says("rate") and not lead.ratio) or lead.percentage or lead.words in ("p", "avg")
        )
        is_named |= lead is search.wanted and bool(search.given) and "value" not in search.given
        if lead in stated or lead.signed or lead.binary or (_is_noise(lead) and lead.words != "p"):
            continue
        if lead.nonnegative and (is_named or not lead.counts or looks_like_percentages(lead)):
            for base in _bases(search, lead):
                if not (base.says("rate") and base.at_most(100)):
                    yield from _implied(search, lead, base, is_named)


def _implied(search: Search, lead: Profile, base: Profile, is_named: bool) -> Iterator[Candidate]:
    words = re.sub(r"(?<=\d) k\b", " 000", lead.words).replace("per million", "per 1000000")
    said = re.search(r"\bper (10+(?: 000)*|1(?: 000)+)\b(?! \d)", words)
    named_per = int(said[1].replace(" ", "")) if said else None
    shares = []
    if named_per in (None, 100):
        shares += [1] * (lead.at_most(1) and not lead.table.is_percent(lead.name))
        shares += [100] * (lead.at_most(100) and (lead.percentage or not shares))
    pers = [named_per] if named_per and not shares else [*shares, 100_000, 1000]
    whole = {per: gives_whole_counts(lead, base, per) for per in pers}
    proven = max((per for per in pers if whole[per]), default=None)
    has_base, is_wanted = _is_base(search, base), lead is search.wanted
    is_extent = has_base or not base.says("amount") and (base.counts or not base.at_most(100))
    for per in [proven] if proven else pers:
        is_share = per in shares and base.counts and search.likelihood != "poisson"
        could_be = per in (*shares, named_per) or base.says("people")
        is_likely = is_named or per == 1
        if proven:
            support = Support.PROVEN
        elif is_named and has_base and is_share and whole[per] is not False:
            support = Support.SENSIBLE
        elif is_named and has_base and (is_share or per == named_per):
            support = Support.PLAUSIBLE
        elif is_wanted and is_extent and could_be and (is_likely or whole[per] is not False):
            support = Support.PLAUSIBLE if search.given else Support.POSSIBLE
        else:
            continue
        names = is_named + 0.5 * has_base + 0.2 * kinship(lead.word_set, base.word_set)
        if is_share:
            roles = {"percent" if per == 100 else "proportion": lead, "trials": base}
            fit = float((per == 100) == lead.percentage)
            yield candidate("binomial", roles, support, names=names, fit=fit)
        else:
            roles = {"rate": lead, "exposure": base}
            yield candidate("poisson", roles, support, {"per": per} if per > 1 else {}, names=names)


def alone(search: Search) -> Iterator[Candidate]:
    """One column that carries its own noise: runs of failures, waiting times or counts."""
    is_only = len(search.columns) == 1
    for column in search.pool("value", lambda c: c.nonnegative and not c.says(*SPREADS)):
        is_count = column.counts and not (column.measurement or looks_like_percentages(column))
        is_chosen = is_only or column is search.wanted
        for likelihood, tag, able in (
            ("geometric", "run", column.counts),
            ("exponential", "wait", column.nonnegative),
            ("poisson", "count", is_count or (column.counts and search.likelihood == "poisson")),
        ):
            is_named, is_asked = column.says(tag), search.likelihood == likelihood
            is_likely = is_named or (tag == "count" and is_chosen and not column.binary)
            if able and (is_asked or (is_likely and (is_only or not column.binary))):
                is_sure = is_chosen and (is_asked or (is_named and is_only))
                support = Support.SENSIBLE if is_sure else Support.PLAUSIBLE
                yield candidate(likelihood, {"value": column}, support, names=0.1 * is_named - 0.15)
                if is_named:
                    break


def tally(search: Search) -> Candidate | None:
    """Each count once, beside the number of units that had it."""
    columns = [c for c in profiles_of(search.table).values() if not c.says("row number")]
    counts = [c for c in columns if c.counts and not re.search(r"\b(cum|total)", c.words)]
    if search.settings.frequency or search.given or len(counts) != 2:
        return None
    for value, units in (counts, counts[::-1]) if all(c.numeric for c in columns) else ():
        if _is_tally(value, units, len(columns) == 2) and search.wanted in (None, value):
            likelihood = search.likelihood or ("geometric" if value.says("run") else "poisson")
            support = Support.SENSIBLE if units.says("frequency") else Support.PLAUSIBLE
            return candidate(likelihood, {"value": value}, support, more={"frequency": units.name})
    return None


def _is_tally(value: Profile, units: Profile, alone: bool) -> bool:
    if value.distinct_share < 1 or value.says("identifier", "unit", "period", "frequency"):
        return False
    if units.says("frequency"):
        return alone or bool(value.finite.min() <= 1)
    if units.says("exposure", "extent") or (units.says("trials") and units.words != "n"):
        return False
    if alone and value.finite[0] == 0 and value.says("count") and (np.diff(value.finite) > 0).all():
        return True
    if len(value.finite) < 4:
        return False
    # A histogram rises to one peak and dies away, which the counts of numbered units do not.
    heights = np.sqrt(np.nan_to_num(units.sample[np.argsort(value.sample, kind="stable")]))
    peak, steps = int(np.argmax(heights)), np.diff(heights)
    one_peak = (steps[:peak] > -2).all() and (steps[peak:] < 2).all()
    close = value.finite.min() <= 1 and np.median(np.diff(np.sort(value.finite))) == 1
    return bool(close and one_peak and heights[peak] > 3 * heights[-1] + 2)
