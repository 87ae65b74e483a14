"""The readings that agree with the settings, or the question to ask when there is none."""

import numpy as np

from cbd_core.data.tables.table import Table
from cbd_core.data.units.entries import Layout, Measurement
from cbd_core.data.units.identities import identities_of
from cbd_core.data.units.matching import filled, lacking, layout_of, layouts_with, roles_needed
from cbd_core.data.units.measurements import LAYOUTS, MEASUREMENTS
from cbd_core.data.units.profiles import Profile, mostly, profiles_of
from cbd_core.data.units.ranking import Proposal, others_than, proposals
from cbd_core.data.units.rows import wanted_part
from cbd_core.data.units.search import Search
from cbd_core.data.units.stacks import CONTROL_NAME, arms_in, stack_of
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.wording import joined


def taken_columns(settings: Settings) -> set[object]:
    arm = settings.grouping.arm
    return {
        *(entry for entries in settings.columns.values() for entry in entries),
        *(settings.label, settings.frequency, settings.outcome, *settings.prior.group_columns),
        *(*settings.prior.covariates, *settings.own.columns, *settings.own.sd),
        *(*settings.grouping.by, arm and arm.column),
    }


def free_columns(profiles: dict[str, Profile], settings: Settings) -> list[Profile]:
    taken = taken_columns(settings)
    numeric = [column for name, column in profiles.items() if name not in taken and column.numeric]
    # Beside their frequencies, the counts 0, 1, 2, ... look just like a row index.
    tallied = settings.frequency is not None and len(numeric) == 1
    return [column for column in numeric if tallied or not column.identifier]


def adopted(settings: Settings, found: Proposal) -> Settings:
    columns = {**settings.columns, **found.columns, **filled(settings.columns)}
    return settings.changed(likelihood=found.likelihood, columns=columns, **found.more)


def readings(table: Table, settings: Settings) -> list[Proposal]:
    """Those that agree with the settings, the most convincing first. Raises if there is none."""
    profiles, given = profiles_of(table), filled(settings.columns)
    names = [settings.likelihood] if settings.likelihood else list(MEASUREMENTS)
    possible = [name for name in names if layouts_with(MEASUREMENTS[name], given)]
    if not possible:
        if settings.likelihood:
            layout_of(MEASUREMENTS[settings.likelihood], given)
        choices = ". ".join(f"For {name}: {roles_needed(MEASUREMENTS[name])}" for name in names)
        raise InputError(f"No likelihood takes {joined(given)}. {choices}.")
    known = possible[0] if len(possible) == 1 else None
    layouts = layouts_with(MEASUREMENTS[known], given) if known else []
    if known and any(not lacking(layout, given) for layout in layouts):
        whole = Proposal(known, given)
        if known != "poisson" or "exposure" in settings.columns:
            return [whole]
    else:
        whole = None
    search = Search(
        profiles, free_columns(profiles, settings), settings.columns, known, identities_of(table)
    )
    ranked = proposals(table, search, possible, taken_columns(settings))
    if whole:
        return [each for each in ranked if each.columns != given] or [whole]
    if not ranked:
        raise InputError(_what_is_missing(search, known))
    if not given and (arms := _by_arm(table, settings, ranked[0])):
        ranked.insert(not arms.sure, arms)
    return ranked


def _by_arm(table: Table, settings: Settings, rows: Proposal) -> Proposal | None:
    """The same rows as arms of experiments, if that is what tells their repeats apart."""
    stack = stack_of(table, adopted(settings, rows))
    roles = rows.columns.keys() - {"value", "per"}
    likelihood = "table2x2" if roles == {"trials"} else "normal"
    usable = (
        roles in ({"trials"}, {"sd", "size"}, {"se"}, {"exposure"})
        and len(rows.columns.get("value", ())) == 1
    )
    if not (stack and stack.unit and usable) or settings.likelihood not in (None, likelihood):
        return None
    for column in (profiles_of(table)[name] for name in stack.splits):
        arm, plain = arms_in(table, column.name)
        worded = len(arm.control) > 1 and CONTROL_NAME.search(arm.control.replace("_", " "))
        if column.cells.nunique() <= 6 and (column.says("arm") or worded):
            by = (stack.unit, *(name for name in stack.splits if name != column.name))
            columns = {role: own for role, own in rows.columns.items() if role != "per"}
            more = {"grouping": {"by": by, "arm": arm}}
            return Proposal(
                likelihood, columns, 0, plain and column.says("arm"), rows.points, more=more
            )
    return None


def _what_is_missing(search: Search, likelihood: str | None) -> str:
    values = [name for name in search.given.get("value", ()) if isinstance(name, str)]
    repeating = [
        column.name
        for column in search.profiles.values()
        if (not column.numeric or column.identifier)
        and column.cells.nunique() >= 3
        and column.distinct_share <= 0.5
    ]
    hint = (
        f" If each row is one observation, group the rows by a column that repeats, such as "
        f"{joined(repeating[:3], 'or')}."
        if repeating
        else ""
    )
    if not search.free and not filled(search.given):
        return (
            "The table has no column of numbers to denoise (identifiers and years do not count). "
            f"Check how the file was read, or choose the value column yourself.{hint}"
        )
    if likelihood in (None, "normal") and set(filled(search.given)) <= {"value"}:
        free = [column for column in search.free if not column.says("statistic")] or search.free
        likely = [column for column in free if column.says("estimate")] or free
        return (
            f"Nothing says how noisy {joined(values or [c.name for c in likely], 'or', 4)} is. "
            "Choose a column of standard errors (or variances, or a confidence interval), or type "
            "one standard error for all units. For counts or waiting times, choose that "
            f"likelihood.{hint}"
        )
    measurements = [MEASUREMENTS[likelihood]] if likelihood else MEASUREMENTS.values()
    layouts = [
        layout for measurement in measurements for layout in layouts_with(measurement, search.given)
    ]
    needs = "; or ".join(
        dict.fromkeys(joined(lacking(layout, search.given)) for layout in layouts[:5])
    )
    return (
        f"Not every column could be guessed for the {likelihood} likelihood. Choose {needs}.{hint}"
    )


def other_readings(table: Table, settings: Settings) -> list[Proposal]:
    """What else the table could hold, beside what the settings say."""
    table, chosen = wanted_part(table, settings)[0], filled(settings.columns)
    try:
        ranked = readings(table, Settings(frequency=settings.frequency))
    except InputError:
        return []
    same = [p for p in ranked if p.columns == chosen and bool(p.more) == bool(settings.grouping.by)]
    if settings.grouping.by and not same:
        return []
    current = same[0] if same else Proposal(str(settings.likelihood), chosen, points=0)
    return others_than(table, current, ranked)


def possible_layouts(table: Table) -> list[tuple[Measurement, Layout]]:
    """Those for which the table has enough columns of the right kinds."""
    columns = [c for c in profiles_of(table).values() if c.numeric and not c.identifier]
    counts = sum(column.counts for column in columns)

    def fits(entry: Measurement, layout: Layout) -> bool:
        needed = [role for role in layout.roles if not role.optional]
        # One number may be typed for a noise level, but hardly for a whole arm.
        needed = needed if layout.joint else [role for role in needed if not role.number_allowed]
        whole = sum(
            r.supplies in entry.likelihood.whole or r.name.endswith("events") for r in needed
        )
        low, high = {"proportion": (0, 1), "percent": (0, 100)}.get(
            needed[0].name, layout.scale.valid
        )
        low = max(low, entry.likelihood.scale.lower) if not layout.joint else -np.inf
        inside = any(mostly((c.finite >= low) & (c.finite <= high)) for c in columns)
        return inside and len(needed) <= len(columns) and whole <= counts

    return [(entry, layout) for entry, layout in LAYOUTS if fits(entry, layout)]
