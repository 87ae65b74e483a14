"""Filling in what the settings leave open, and judging whether that needs the user's word."""

from contextlib import suppress
from dataclasses import replace

from cbd_core.data.tables.table import Table
from cbd_core.data.units.cells import levels_of
from cbd_core.data.units.extras import MOST_LEVELS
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
from cbd_core.data.units.measurements import MEASUREMENTS
from cbd_core.data.units.profiles import profiles_of
from cbd_core.data.units.readings import ranking
from cbd_core.data.units.readings.counts import looks_like_percentages
from cbd_core.data.units.readings.describing import flags, subject
from cbd_core.data.units.readings.evidence import remarks
from cbd_core.data.units.readings.individuals import unit_columns
from cbd_core.data.units.readings.search import Candidate, Support
from cbd_core.data.units.readings.stacks import Stack, stack_of
from cbd_core.data.units.rows import wanted_part
from cbd_core.data.units.vocabulary import stem_of, words_of
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.wording import joined

MOST_MENTIONED, MOST_SHEETS = 4, 12


def guess(table: Table, settings: Settings) -> Settings:
    """With a likelihood, its columns, a label and a verdict on them. What is given stays."""
    return guess_with_doubts(table, settings)[0]


def guess_with_doubts(table: Table, settings: Settings) -> tuple[Settings, list[str]]:
    """As `guess`. An unconfirmed reading comes with a caution, and the flags for the others."""
    if settings.grouping.arm and not settings.grouping.by:
        raise InputError("Arms are compared within groups. Choose the columns to group by as well.")
    if only_supplied_estimates(settings):
        return _labelled(table, resolved(table, settings).changed(confirmed=True)), []
    found = readings(table, settings)
    if not found or not (found[0].support or settings.measure and found[0].names >= 0):
        raise InputError(_what_is_missing(table, settings))
    best, table = found[0], table.on_sheet(found[0].sheet)
    best = best if settings.measure else _on_released_scale(table, best, found)
    chosen = best.adopted(resolved(table, settings))
    confirmed = settings.confirmed if is_whole(settings) else None
    if confirmed is None:
        slices = None if is_whole(settings) else open_slices(table, chosen)
        confirmed = ranking.stands_alone(found) and not slices
        chosen = _with_slices_apart(table, chosen, slices) if not settings.columns else chosen
    chosen = _labelled(table, chosen.changed(confirmed=confirmed))
    if confirmed:
        return chosen, []
    others = [each for each in found[1:] if each.support >= min(best.support, Support.SENSIBLE)]
    lines = [
        f"Unconfirmed reading: the table was taken to hold {subject(table, best)}.",
        f"For that reading, confirmed, use: {flags(best)}",
        *(f"For {subject(table, each)}, use: {flags(each)}" for each in others[:MOST_MENTIONED]),
    ]
    return chosen, ["\n".join(lines)]


def _on_released_scale(table: Table, best: Candidate, found: list[Candidate]) -> Candidate:
    """Where a table has both counts and their rate, scripts keep the units that they have had."""
    if best.rate is None:
        return best
    stated = [c for c in found if c.support and c.states_noise and c.leads == (best.rate,)]
    if stated and best.likelihood == "binomial" and not profiles_of(table)[best.rate].at_most(1):
        is_lopsided = "ci_lower" in stated[0].columns and not remarks(table, stated[0].columns)[0]
        return best if is_lopsided else stated[0]
    words = words_of(str(best.base))
    if not stated and any(stem_of(words, tag) is not None for tag in ("exposure", "extent")):
        return replace(best, columns={r: own for r, own in best.columns.items() if r != "per"})
    return best


def is_whole(settings: Settings) -> bool:
    """Whether the settings name a reading in full."""
    given, fitting = filled(settings.columns), _fitting(settings)
    if settings.grouping.by:
        return "value" in given and settings.likelihood is not None
    layouts = layouts_with(MEASUREMENTS[fitting[0]], given) if len(fitting) == 1 else []
    return any(not lacking(layout, given) for layout in layouts)


def _fitting(settings: Settings) -> list[str]:
    names = [measurement_named(settings.likelihood).name] if settings.likelihood else MEASUREMENTS
    return [name for name in names if layouts_with(MEASUREMENTS[name], settings.columns)]


def readings(table: Table, settings: Settings) -> list[Candidate]:
    """Those that agree with the settings, on any sheet, with the most convincing first."""
    is_free = settings.reading.sheet is None and not (settings.columns or settings.grouping.by)
    others = [name for name in table.sheets[:MOST_SHEETS] if name != table.detected.sheet] * is_free
    found, refusal = [], None
    try:
        found = _on_one_sheet(table, settings)
    except InputError as error:
        refusal = error
    for name in others:
        with suppress(InputError):
            for each in _on_one_sheet(table.on_sheet(name), settings):
                found.append(replace(each, more=each.more | {"reading": {"sheet": name}}))
    if refusal and not found:
        raise refusal
    return ranking.in_order(found) if others else found


def _on_one_sheet(table: Table, settings: Settings) -> list[Candidate]:
    settings = resolved(table, settings)
    table, given = wanted_part(table, settings)[0], filled(settings.columns)
    if not settings.grouping.by and not _fitting(settings):
        if settings.likelihood:
            layout_of(MEASUREMENTS[settings.likelihood], given)
        needs = ". ".join(f"For {name}: {roles_needed(own)}" for name, own in MEASUREMENTS.items())
        raise InputError(f"No likelihood takes {joined(given)}. {needs}.")
    if not is_whole(settings):
        return table.kept(ranking.ranked, settings)
    likelihood = settings.likelihood or _fitting(settings)[0]
    whole = Candidate.of(settings.changed(likelihood=likelihood))
    if settings.measure not in (None, *whole.used):
        raise InputError(f"The measure '{settings.measure}' is none of those columns. Drop it.")
    base = {"poisson": "exposure", "binomial": "trials"}.get(likelihood)
    is_bare = given.keys() <= {"value", "per"} and base not in settings.columns
    if not (base and is_bare and settings.confirmed is None):
        return [whole]
    # Scripts rely on the scale of what they name, so only its name can bring in an exposure.
    based = [
        each for each in ranking.ranked(table, settings) if each.support and base in each.columns
    ]
    profiles = profiles_of(table)
    named = [c for c in based if all(profiles[str(e)].says("exposure") for e in c.columns[base])]
    if settings.grouping.by:
        return based or [whole]
    return named[:1] or [whole, *(replace(c, support=Support.PROVEN) for c in based)]


def open_slices(table: Table, settings: Settings) -> Stack | None:
    """How the units repeat, if the settings have yet to say which rows are meant."""
    stack = stack_of(wanted_part(table, settings)[0], settings)
    dealt_with = {*settings.prior.group_columns, *settings.prior.covariates}
    return None if not stack or (stack.splits and dealt_with >= {*stack.splits}) else stack


def can_be_apart(table: Table, settings: Settings, stack: Stack) -> bool:
    """Whether each slice can have a prior of its own."""
    is_plain = not settings.outcome and len(settings.columns.get("value", ())) < 2
    has_gaps = any((levels_of(table.frame[name])[0] < 0).any() for name in stack.splits)
    return bool(stack.splits) and stack.slices <= MOST_LEVELS and is_plain and not has_gaps


def _with_slices_apart(table: Table, settings: Settings, stack: Stack | None) -> Settings:
    """Unless the user has arranged the prior."""
    is_free = settings.version > 1 and settings.prior == Settings().prior
    if is_free and stack and stack.is_crossed and can_be_apart(table, settings, stack):
        return settings.changed(prior={"group": stack.splits[0], "crossed_with": stack.splits[1:]})
    return settings


def _what_is_missing(table: Table, settings: Settings) -> str:
    search = ranking.search_in(table, resolved(table, settings))
    if settings.grouping.by:
        return "No column looks like the outcome to group. Choose it as the value."
    units = [column.name for column in unit_columns(table) if not column.numeric][:3]
    hint = f" If each row is one observation, group the rows by {joined(units, 'or')}."
    hint = hint if units else ""
    if not search.columns:
        return (
            "The table has no column of numbers to denoise (identifiers and years do not count). "
            f"Check how the file was read, or choose the value column yourself.{hint}"
        )
    able = [search.wanted] if search.wanted and search.wanted.numeric else search.columns
    if (shares := [c.name for c in able if looks_like_percentages(c)]) and not settings.likelihood:
        return (
            f"{joined(shares[:1])} looks like a percentage, but out of how many? Choose the column "
            "of sample sizes, or type one for all units (--percent with --trials). For another "
            f"column, choose it as the measure.{hint}"
        )
    if settings.likelihood in (None, "normal") and search.given.keys() <= {"value"}:
        likely = [c.name for c in able if c.says("estimate")] or [c.name for c in able]
        return (
            f"Nothing says how noisy {joined(likely, 'or', 4)} is. Choose a column of standard "
            "errors (or variances, or a confidence interval), or type one standard error for all "
            f"units. For counts or waiting times, choose that likelihood.{hint}"
        )
    fitting = (MEASUREMENTS[name] for name in _fitting(settings))
    layouts = [own for each in fitting for own in layouts_with(each, settings.columns)]
    needs = dict.fromkeys(joined(lacking(layout, settings.columns)) for layout in layouts[:5])
    return f"Not every column could be worked out. Choose {'; or '.join(needs)}.{hint}"


def _labelled(table: Table, settings: Settings) -> Settings:
    """With a column that tells the rows apart, unless the units have names already."""
    if settings.label is not None or settings.grouping.by:
        return settings
    table, taken = wanted_part(table, settings)[0], ranking.taken_columns(settings)
    able = [c for name, c in profiles_of(table).items() if not (name in taken or c.compound)]
    able = [c for c in able if not c.numeric or (c.counts and c.says("identifier", "unit"))]
    able = [column for column in able if column.distinct_share > 0.5]
    able = [column for column in able if column.distinct_share > 0.8] or able
    best = max(able, key=lambda c: (not c.numeric, c.says("name"), not c.identifier), default=None)
    stack = stack_of(table, settings)
    return settings.changed(label=best.name if best else stack.unit if stack else None)
