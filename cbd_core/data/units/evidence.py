"""What a table's own numbers say for and against one reading of it."""

import numpy as np

from cbd_core.data.tables.table import Table
from cbd_core.data.units.entries import Columns
from cbd_core.data.units.finders import same_signs
from cbd_core.data.units.identities import Identities, Rate, identities_of
from cbd_core.data.units.matching import filled, layout_of
from cbd_core.data.units.measurements import MEASUREMENTS, NORMAL
from cbd_core.data.units.profiles import Profile, profiles_of, rounding_step
from cbd_core.stats.arrays import Array
from cbd_core.wording import quoted

Roles = dict[str, Profile]  # the columns of one coordinate
LEADS = {layout.roles[0].name for entry in MEASUREMENTS.values() for layout in entry.layouts}


def coordinates(table: Table, columns: Columns) -> list[Roles]:
    profiles, columns = profiles_of(table), filled(columns)
    count = max((len(columns[role]) for role in LEADS if role in columns), default=0)
    entries = ({role: (each * count)[j] for role, each in columns.items()} for j in range(count))
    return [{role: profiles[e] for role, e in own.items() if isinstance(e, str)} for own in entries]


def rate_from(table: Table, columns: Columns) -> Rate | None:
    """The rate that these counts make, if the table has it."""
    (roles, *_), rates = coordinates(table, columns), identities_of(table).rates
    pair = roles.get("value"), roles.get("exposure") or roles.get("trials")
    return next((rate for rate in rates if (rate.counts, rate.base) == pair), None)


def confirmation(table: Table, columns: Columns) -> str:
    """Continues "The numbers agree:". Empty unless every coordinate is confirmed."""
    found = [_confirmed(identities_of(table), roles) for roles in coordinates(table, columns)]
    return found[0] if found and all(found) else ""


def objection(table: Table, columns: Columns) -> str:
    """A sentence on what speaks against it, or nothing."""
    facts, every = identities_of(table), coordinates(table, columns)
    filled_rows = [np.isfinite(column.sample) for roles in every for column in roles.values()]
    if len(every) > 1 and np.all(filled_rows, axis=0).sum() < 3:
        return "Hardly a row has all of these columns."
    unconfirmed = (roles for roles in every if not _confirmed(facts, roles))
    return next(filter(None, (_objection(facts, roles) for roles in unconfirmed)), "")


def _name(column: Profile, logged: bool = False) -> str:
    return "the log of " * logged + quoted(column.name)


def _confirmed(facts: Identities, roles: Roles) -> str:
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
            if (noise := error or roles.get("margin")) and (
                times := facts.half_widths(found, noise)
            ):
                return f"{middle}, {times:.3g} times {_name(noise)} from each"
    statistic = roles.get("statistic")
    if statistic and statistic.signed and same_signs(value, statistic, logged):
        p = facts.statistics.get(statistic)
        return f"{_name(p)} follows from {_name(statistic)}, whose sign {name} has" if p else ""
    return ""


def _objection(facts: Identities, roles: Roles) -> str:
    logged, value = "ratio" in roles, roles.get("ratio") or roles.get("value")
    if value is None or {"exposure", "trials"} & roles.keys():
        return ""
    error, ends = (
        roles.get("se") or roles.get("log_se"),
        (roles.get("ci_lower"), roles.get("ci_upper")),
    )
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
    if (
        ends[0]
        and ends[1]
        and np.mean((value.sample < ends[0].sample) | (value.sample > ends[1].sample)) > 0.5
    ):
        return f"{_name(value)} lies outside that interval."
    return ""


@np.errstate(all="ignore")
def stated_errors(table: Table, columns: Columns) -> Array:
    """The standard errors of a normal reading, at the sampled rows: (rows, coordinates)."""
    profiles, count = profiles_of(table), len(coordinates(table, columns))
    rows = len(next(iter(profiles.values())).cells)
    values = {
        role: np.column_stack(
            [
                profiles[e].sample if isinstance(e, str) else np.full(rows, e)
                for e in (entries * count)[:count]
            ]
        )
        for role, entries in filled(columns).items()
        if role != "correlation"
    }
    data = NORMAL.read(layout_of(NORMAL, columns), values)[0]
    return data.location_and_width()[1]


@np.errstate(all="ignore")
def is_counting_noise(table: Table, counts: Columns, measured: Columns) -> bool | None:
    """Whether the noise that the table states for these counts, or their rate, is just theirs.

    None if `measured` is about something else.
    """
    (roles, *_), rate = coordinates(table, counts), rate_from(table, counts)
    count = roles.get("value")
    for j, own in enumerate(coordinates(table, measured)):
        value = own.get("value") or own.get("ratio")
        if count and value and value in (count, rate and rate.rate):
            rest = 1 - count.sample / roles["trials"].sample if "trials" in roles else 1.0
            expected = np.sqrt(rest / count.sample) * (1 if "ratio" in own else value.sample)
            ratios = stated_errors(table, measured)[:, j] / expected
            return bool(0.7 < np.median(np.append(ratios[np.isfinite(ratios)], 1.0)) < 1.5)
    return None


@np.errstate(all="ignore")
def is_clean(table: Table, measured: Columns) -> bool:
    """Whether a normal reading takes every row as it stands, with no lopsided interval."""
    for roles in coordinates(table, measured):
        if any(
            c.table.flagged(c.name) or c.table.lacks_number(c.name).any() for c in roles.values()
        ):
            return False
        if "ci_lower" in roles and not _confirmed(identities_of(table), roles):
            return False
    return True


@np.errstate(all="ignore")
def is_out_of_scale(table: Table, measured: Columns) -> bool:
    """Values scatter at least as much as their noise, and seldom hundreds of times more."""
    errors = stated_errors(table, measured)
    for j, roles in enumerate(coordinates(table, measured)):
        usable = errors[np.isfinite(errors[:, j]), j]
        if "value" in roles and roles.keys() & {"se", "variance"} and len(usable) >= 8:
            spread = roles["value"].finite.std() + rounding_step(roles["value"].finite)
            if not 0.3 < spread / np.median(usable) < 300:
                return True
    return False
