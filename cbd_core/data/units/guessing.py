"""Filling in the likelihood, columns and label that the settings leave open."""

import shlex
from collections.abc import Iterator

import numpy as np

from cbd_core.data.tables.table import Table, as_text
from cbd_core.data.units.cells import levels_of
from cbd_core.data.units.describing import describe_proposal, flags
from cbd_core.data.units.entries import Columns, Layout, Measurement
from cbd_core.data.units.extras import MOST_LEVELS
from cbd_core.data.units.identities import identities_of
from cbd_core.data.units.matching import (
    filled,
    lacking,
    layout_of,
    layouts_with,
    measurement_named,
    only_supplied_estimates,
    resolved,
    roles_needed,
)
from cbd_core.data.units.measurements import LAYOUTS, MEASUREMENTS
from cbd_core.data.units.profiles import Profile, mostly, profiles_of
from cbd_core.data.units.ranking import (
    Proposal,
    as_first_released,
    is_nameless,
    others_than,
    proposals,
)
from cbd_core.data.units.rows import has_copies, wanted_part
from cbd_core.data.units.search import Search
from cbd_core.data.units.stacks import CONTROL_NAME, arms_in, stack_of
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.wording import joined

MOST_RIVALS = 3


def guess(table: Table, settings: Settings) -> Settings:
    """The settings with a likelihood, its columns and a label. What is given stays."""
    return guess_with_doubts(table, settings)[0]


def guess_with_doubts(
    table: Table, settings: Settings, usual: bool = False
) -> tuple[Settings, list[str]]:
    """As `guess`, with a sentence for each guess that could well be wrong.

    With `usual`, as in the app, the best reading is taken even over one that scripts rely on, and
    the sentences leave the other readings to be offered as choices.
    """
    settings = resolved(table, settings)
    table = wanted_part(table, settings)[0]
    profiles = profiles_of(table)
    if settings.grouping.arm and not settings.grouping.by:
        raise InputError("Arms are compared within groups. Choose the columns to group by as well.")
    doubts: list[str] = []
    if not only_supplied_estimates(settings):
        if settings.likelihood is not None:
            measurement_named(settings.likelihood)
        given, others = settings.columns, []
        if settings.grouping.by:
            found = _grouped_guess(profiles, settings)
        else:
            settings, doubts = _with_frequency(profiles, settings)
            ranked = readings(table, settings)
            found = ranked[0] if usual else as_first_released(table, ranked)
            if not usual and (len(ranked) > 1):
                others = _rivals(table, found, ranked)
        settings = adopted(settings, found)
        doubts += _doubts(found, others)
        doubts += _unused_exposure(profiles, settings)
        guessed = {role: own for role, own in found.columns.items() if role not in given}
        doubts += _percentage_doubts(profiles, settings, guessed)
        if not given and settings.version > 1:
            settings = _with_stacks_apart(table, _with_usual_marks(profiles, settings))
    if settings.label is None and not settings.grouping.by:
        settings = settings.changed(label=_label(table, settings))
    return settings, doubts


def adopted(settings: Settings, found: Proposal) -> Settings:
    columns = {**settings.columns, **found.columns, **filled(settings.columns)}
    return settings.changed(likelihood=found.likelihood, columns=columns, **found.more)


def _rivals(table: Table, found: Proposal, ranked: list[Proposal]) -> list[Proposal]:
    """Those to mention: any, if the choice is unsure, and else any with as much evidence."""
    others = others_than(table, found, ranked)
    if found.sure and not is_nameless(table, found):
        others = [
            each
            for each in others
            if each.points >= found.points
            and (
                each.more
                or each.layout is not found.layout
                or not set(each.leads) < set(found.leads)
            )
        ]
    return others[:MOST_RIVALS]


def _doubts(found: Proposal, others: list[Proposal]) -> Iterator[str]:
    if found.sure and not others:
        return
    text = f"The table was taken to hold {describe_proposal(found)}."
    if found.objection:
        text += f" That looks wrong. {found.objection}"
    elif "margin" in found.columns and "ci_level" not in found.columns:
        text += (
            " The margin's level is a guess, 95%. The US census's is 90%: set the level beside the "
            "columns, or with --ci-level."
        )
    elif not found.sure:
        text += " That is a guess: check what was measured (the likelihood) and its columns."
    yield "\n".join([text, *(f"For {describe_proposal(p)}, use: {flags(p)}" for p in others)])


def _with_stacks_apart(table: Table, settings: Settings) -> Settings:
    """Slices of a long table get a prior each, unless the user has arranged the prior."""
    stack, plain = stack_of(table, settings), settings.prior == Settings().prior
    single = len(settings.columns.get("value", ())) < 2
    if not (stack and stack.is_crossed and plain and single and stack.slices <= MOST_LEVELS):
        return settings
    first, *others = stack.splits
    if any((levels_of(table.frame[name])[0] < 0).any() for name in stack.splits):
        return settings
    return settings.changed(prior={"group": first, "crossed_with": others})


def _with_usual_marks(profiles: dict[str, Profile], settings: Settings) -> Settings:
    """CDC WONDER, known by its crude rate, writes "Suppressed" for 1 to 9."""
    counts = [profiles[str(name)] for name in settings.columns.get("value", ())]
    hidden = any(c.counts and (as_text(c.cells) == "Suppressed").any() for c in counts)
    counted = MEASUREMENTS[str(settings.likelihood)].is_counted
    if hidden and counted and "Crude Rate" in profiles and not settings.noise.marks:
        return settings.changed(noise={"marks": {"Suppressed": "1-9"}})
    return settings


def _taken(settings: Settings) -> set[object]:
    arm = settings.grouping.arm
    return {
        *(entry for entries in settings.columns.values() for entry in entries),
        *(settings.label, settings.frequency, settings.outcome, *settings.prior.group_columns),
        *(*settings.prior.covariates, *settings.own.columns, *settings.own.sd),
        *(*settings.grouping.by, arm and arm.column),
    }


def _free(profiles: dict[str, Profile], settings: Settings) -> list[Profile]:
    taken = _taken(settings)
    numeric = [column for name, column in profiles.items() if name not in taken and column.numeric]
    # Beside their frequencies, the counts 0, 1, 2, ... look just like a row index.
    tallied = settings.frequency is not None and len(numeric) == 1
    return [column for column in numeric if tallied or not column.identifier]


def _with_frequency(profiles: dict[str, Profile], settings: Settings) -> tuple[Settings, list[str]]:
    """Recognise a tally: each count once, beside the number of units that had it."""
    columns = [column for column in profiles.values() if not column.says("row number")]
    counts = [column for column in columns if column.counts and not column.says("cumulative")]
    if settings.frequency is not None or settings.columns or len(counts) != 2:
        return settings, []
    for value, tally in (counts, counts[::-1]) if all(c.numeric for c in columns) else ():
        if _is_tally(value, tally, alone=len(columns) == 2):
            doubt = (
                f"Column '{tally.name}' was taken as the number of units with each value of "
                f"'{value.name}'. If each row is one unit, choose the columns yourself, as with "
                f"{shlex.join(['--value', tally.name])}."
            )
            likelihood = settings.likelihood or ("geometric" if value.says("run") else "poisson")
            changes = {"likelihood": likelihood, "columns": {"value": value.name}}
            return settings.changed(frequency=tally.name, **changes), [doubt]
    return settings, []


def _is_tally(value: Profile, tally: Profile, alone: bool) -> bool:
    if value.distinct_share < 1 or value.says("identifier", "unit", "period", "frequency"):
        return False
    if tally.says("frequency"):
        return alone or bool(value.finite.min() <= 1)
    if tally.says("exposure", "extent") or (tally.says("trials") and tally.words != "n"):
        return False
    if alone and value.finite[0] == 0 and value.says("count") and (np.diff(value.finite) > 0).all():
        return True
    # A histogram rises to one peak and dies away, which the counts of numbered units do not.
    heights = np.sqrt(np.nan_to_num(tally.sample[np.argsort(value.sample)]))
    peak, steps = int(np.argmax(heights)), np.diff(heights)
    one_peak = (steps[:peak] > -2).all() and (steps[peak:] < 2).all()
    close = value.finite.min() <= 1 and np.median(np.diff(np.sort(value.finite))) == 1
    return bool(len(heights) > 3 and close and one_peak and heights[peak] > 3 * heights[-1] + 2)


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
        profiles, _free(profiles, settings), settings.columns, known, identities_of(table)
    )
    ranked = proposals(table, search, possible, _taken(settings))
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


def _unused_exposure(profiles: dict[str, Profile], settings: Settings) -> list[str]:
    if settings.likelihood != "poisson" or "exposure" in settings.columns:
        return []
    free = _free(profiles, settings)
    likely = [column.name for column in free if column.says("exposure", "extent", "trials")]
    doubt = (
        f"All rows are taken to have the same exposure. If {joined(likely, 'or', 4)} says how much "
        "each was exposed, choose it as the exposure."
    )
    return [doubt] if likely else []


def _percentage_doubts(
    profiles: dict[str, Profile], settings: Settings, guessed: Columns
) -> list[str]:
    if settings.likelihood != "binomial" or settings.grouping.by:
        return []
    doubts = []
    for role, taken, other in (("percent", "0.5%", "50%"), ("proportion", "50%", "0.5%")):
        for column in (profiles[str(name)] for name in guessed.get(role, ())):
            if (
                column.says("percent")
                and column.at_most(1)
                and not column.table.is_percent(column.name)
            ):
                doubts.append(
                    f"In '{column.name}', 0.5 was taken to mean {taken}. If it means {other}, "
                    "change how the column is given: as a proportion, or as a percentage."
                )
    unused = [column for column in _free(profiles, settings) if column.percentage]
    if unused and len(guessed.get("value", ())) == 1 and guessed.get("trials"):
        won, trials = (profiles[str(guessed[role][0])].sample for role in ("value", "trials"))
        share = won / np.where(trials > 0, trials, np.nan)
        misses = (abs(c.sample / whole - share) for c in unused for whole in (1, 100))
        if not any(mostly(miss < 0.01) for miss in misses):
            doubts.append(
                f"{joined(guessed['value'])} out of {joined(guessed['trials'])} is being analysed, "
                f"and not {joined([column.name for column in unused], 'or', 3)}. For that, choose "
                "the columns as a percentage and its sample size."
            )
    return doubts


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
        likely = [column for column in search.free if column.says("estimate")] or search.free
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


def _grouped_guess(profiles: dict[str, Profile], settings: Settings) -> Proposal:
    given = filled(settings.columns)
    outcomes = [profiles[name] for name in given.get("value", ()) if isinstance(name, str)]
    likelihood = settings.likelihood
    if likelihood is None and settings.grouping.arm:
        pool = outcomes or [c for name, c in profiles.items() if name not in _taken(settings)]
        yes_no = "trials" in given or (given.keys() <= {"value"} and any(map(_is_yes_no, pool)))
        likelihood = "table2x2" if yes_no else "normal"
    elif likelihood is None and ("trials" in given or "exposure" in given):
        likelihood = "binomial" if "trials" in given else "poisson"
    sure = True
    if "value" not in given:
        taken = _taken(settings)
        pool = [c for name, c in profiles.items() if name not in taken and not c.identifier]
        if likelihood in ("table2x2", "binomial") and "trials" not in given:
            pool = [column for column in pool if column.binary]
        elif likelihood in ("table2x2", "binomial", "poisson"):
            pool = [column for column in pool if column.counts]
        pool = [column for column in pool if column.numeric or column.binary]
        if not pool:
            raise InputError("No column looks like the outcome to group. Choose it as the value.")
        likely = [column for column in pool if column.says("outcome", "count")] or pool
        outcomes, sure = likely[-1:], len(pool) == 1
    if likelihood is None:
        if all(column.binary for column in outcomes):
            likelihood = "binomial"
        elif all(column.counts and column.says("count") for column in outcomes):
            likelihood = "poisson"
        else:
            likelihood = "normal"
            # Nearly all 0 or 1: rare counts, or yes/no with a code for missing.
            sure &= not any(column.counts and column.at_most(1) for column in outcomes)
    columns = {"value": tuple(column.name for column in outcomes)}
    role = {"poisson": "exposure", "binomial": "trials"}.get(likelihood)
    if role and role not in settings.columns:
        named = [c.name for c in _free(profiles, settings) if c.says(role) and c not in outcomes]
        if len(named) == 1 and (role == "exposure" or not all(c.binary for c in outcomes)):
            columns[role] = (named[0],)
    return Proposal(likelihood, dict(columns), sure=sure)


def _is_yes_no(column: Profile) -> bool:
    """A few other values are faulty rows. Amounts that are mostly 0 have more of those than 1s."""
    if not column.numeric:
        return column.binary
    others = np.isfinite(column.values) & (column.values != 0) & (column.values != 1)
    return bool(others.sum() <= min((column.values == 1).sum(), 0.25 * len(others)))


def _label(table: Table, settings: Settings) -> str | None:
    taken = _taken(settings)
    able = [
        column
        for name, column in profiles_of(table).items()
        if name not in taken
        and (not column.numeric or column.says("identifier", "unit"))
        and column.distinct_share > 0.5
    ]
    able = [column for column in able if column.distinct_share > 0.8] or [
        column for column in able if not column.numeric and has_copies(table, Settings())
    ]
    best = max(able, key=lambda column: (not column.numeric, column.says("name")), default=None)
    stack = stack_of(table, settings)
    return best.name if best else stack.unit if stack else None
