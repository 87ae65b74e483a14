"""What a table's own numbers say for and against one reading of it."""

import numpy as np
from scipy.special import xlogy

from cbd_core.data.tables.table import Table
from cbd_core.data.units.entries import Columns
from cbd_core.data.units.matching import filled, layout_of
from cbd_core.data.units.measurements import NORMAL
from cbd_core.data.units.profiles import SAMPLE_ROWS, Profile, impossible_shares, profiles_of
from cbd_core.data.units.readings.identities import Identities, identities_of
from cbd_core.stats.arrays import Array
from cbd_core.wording import quoted

Roles = dict[str, Profile]  # the columns of one coordinate
FAINT = 0.01


def remarks(table: Table, columns: Columns) -> tuple[str, str]:
    """What confirms every coordinate of a reading, and what speaks against any. Or empty text."""
    profiles, columns = profiles_of(table), filled(columns)
    count = max(len(own) for role, own in columns.items() if role != "correlation")
    entries = [[(role, (own * count)[j]) for role, own in columns.items()] for j in range(count)]
    every = [{role: profiles[e] for role, e in own if isinstance(e, str)} for own in entries]
    facts = identities_of(table, next(iter(columns.values()))[0])
    proofs = [confirmation(facts, roles) for roles in every]
    against = (objection(facts, roles) for roles in every if not confirmation(facts, roles))
    return proofs[0] if all(proofs) else "", next(filter(None, against), "")


def same_signs(value: Profile, statistic: Profile, logged: bool) -> bool:
    signs = np.sign(value.sample - logged) * np.sign(statistic.sample)
    return bool((signs < 0).sum() <= 0.02 * (signs > 0).sum())


def _name(column: Profile, logged: bool = False) -> str:
    return "the log of " * logged + quoted(column.name)


def confirmation(facts: Identities, roles: Roles) -> str:
    """Continues "The numbers agree:"."""
    logged, value = "ratio" in roles, roles.get("ratio") or roles.get("value")
    if value is None:
        return ""
    name, error = _name(value, logged), roles.get("se") or roles.get("log_se")
    for rate in facts.rates if (base := roles.get("exposure") or roles.get("trials")) else ():
        if (rate.counts, rate.base) == (value, base):
            power = f", times {10**rate.power:,}" * (rate.power > 0)
            return f"{_name(rate.rate)} is {name} over {_name(rate.base)}{power}"
    for test in facts.tests if error else ():
        if (test.value, test.logged, test.error) == (value, logged, error):
            is_that = "is the p-value of" if test.is_p_value else "is"
            return f"{_name(test.witness)} {is_that} {name} over {_name(test.error)}"
    for found in facts.intervals:
        if (found.value, found.logged) == (value, logged):
            ends = f"{_name(found.lower)} and {_name(found.upper)}"
            middle = f"{_name(value)} is midway between {ends}" + " on the log scale" * logged
            if (found.lower, found.upper) == (roles.get("ci_lower"), roles.get("ci_upper")):
                return middle
            noise = error or roles.get("margin")
            if noise and (times := facts.half_widths(found, noise)):
                return f"{middle}, {times:.3g} times {_name(noise)} from each"
    statistic = roles.get("statistic")
    if statistic and statistic.signed and same_signs(value, statistic, logged):
        p = facts.statistics.get(statistic)
        return f"{_name(p)} follows from {_name(statistic)}, whose sign {name} has" if p else ""
    return ""


def objection(facts: Identities, roles: Roles) -> str:
    logged, value = "ratio" in roles, roles.get("ratio") or roles.get("value")
    if value is None or {"exposure", "trials"} & roles.keys():
        return ""
    error = roles.get("se") or roles.get("log_se")
    ends = roles.get("ci_lower"), roles.get("ci_upper")
    for test in facts.tests:
        if test.error is error and (test.is_p_value or test.witness.says("t or z")):
            owner = _name(test.value, test.logged)
            return f"{_name(test.witness)} shows that {_name(test.error)} is the error of {owner}."
    if error and value in facts.statistics:
        return f"{_name(value)} is a test statistic, as {_name(facts.statistics[value])} shows."
    if "se" in roles and roles["se"].says("margin"):
        return f"{_name(roles['se'])} is a margin of error, wider than a standard error."
    for found in facts.intervals:
        if (found.lower, found.upper) == ends and (found.value is not value or logged):
            return f"That interval is symmetric about {_name(found.value, found.logged)}."
    scales = {found.logged for found in facts.intervals if found.value is value}
    if not logged and (scales == {True} or (value.ratio and False not in scales)):
        return f"{_name(value)} holds ratios, whose noise is normal on the log scale."
    if ends[0] and ends[1] and lean(value, ends[0], ends[1]) > 1:
        return f"{_name(value)} does not follow those limits, which may be control limits."
    return ""


def together(*columns: Profile) -> Array:
    """(columns, rows), at the sampled rows that have a number in each."""
    values = np.array([column.sample for column in columns])
    return values[:, np.isfinite(values).all(axis=0)]


@np.errstate(all="ignore")
def lean(value: Profile, lower: Profile, upper: Profile) -> float:
    """How far a typical value is from the middle of its limits, in half-widths.

    It is infinite for limits that are no interval: an interval follows its value and holds it,
    where control limits stand around a target.
    """
    values, lows, highs = rows = together(value, lower, upper)
    values, lows, highs = rows[:, highs > lows]
    if len(values) < 3 or np.mean((lows <= values) & (values <= highs)) < 0.9:
        return np.inf
    typical = float(np.median(abs(lows + highs - 2 * values) / (highs - lows)))
    follows = np.std(lows + highs) > np.std(values) and np.corrcoef(rows)[0].min() > 0.3
    return typical if follows or typical < 0.12 else np.inf


def explained(count: Profile, base: Profile) -> float:
    """The share of a count's Poisson deviance that goes once it is in proportion to the base.

    It is 0 where chance could do as much, and FAINT for a count that only rises with a base that
    holds it. The largest row is left out, since it may be a total.
    """
    rows = together(count, base)
    rows = rows[:, (rows[0] >= 0) & (rows[1] > 0)]
    counts, bases = np.delete(rows, np.argmax(rows[1]), axis=1) if rows.shape[1] > 8 else rows
    if len(counts) < 3:
        return 0.0
    bare, based = (
        2 * xlogy(counts, counts * share.sum() / (share * counts.sum())).sum()
        for share in (np.ones_like(bases), bases)
    )
    is_clear = bare - based > 10 and len(counts) * np.log(bare / max(based, 1e-9)) > 6
    if is_clear and based < 0.9 * bare:
        return float(1 - based / bare)
    together_by = np.corrcoef(np.sqrt([counts, bases]))[0, 1] * np.sqrt(len(counts))
    return FAINT if together_by > 4 and np.mean(counts <= bases) > 0.95 else 0.0


def gives_whole_counts(rate: Profile, base: Profile, per: float) -> bool | None:
    """Whether whole counts over this base give the rate. None if rounding would hide that."""
    rows, step = together(rate, base), rate.step / per
    rates, bases = rows[:, (rows > 0).all(axis=0) & (rows[0] != per)]
    by_chance = np.maximum(1 - bases * step, 0).sum()
    found = (impossible_shares(rates / per, bases, step) | (rates * bases < per / 2)).sum()
    if found > 0.1 * max(by_chance, len(rates) / 2):
        return False
    return True if by_chance >= 8 and found <= 0.1 * by_chance else None


def is_counting_noise(table: Table, counted: Columns, stated: Columns) -> bool:
    """Whether the noise that the table states for a rate is just that of the counts behind it."""
    profiles = profiles_of(table)

    def sampled(columns: Columns) -> dict[str, Array]:
        rows = np.ones((min(len(table.frame), SAMPLE_ROWS), 1))
        return {
            role: rows * (profiles[entry].sample[:, None] if isinstance(entry, str) else entry)
            for role, (entry, *_) in columns.items()
        }

    counts, values = sampled(counted), sampled(stated)
    errors = NORMAL.read(layout_of(NORMAL, stated), values)[0].location_and_width()[1]
    variances = 1 / counts["value"] - 1 / counts.get("trials", np.inf)
    ratios = errors / (np.sqrt(variances) * values.get("value", 1))
    return bool(0.7 < np.median(np.append(ratios[np.isfinite(ratios)], 1.0)) < 1.5)
