"""Filling in the likelihood, columns and label that the settings leave open."""

from collections.abc import Iterator

import numpy as np

from cbd_core.data.tables.table import Table, as_text
from cbd_core.data.units.cells import levels_of
from cbd_core.data.units.describing import describe_proposal, flags
from cbd_core.data.units.entries import Columns
from cbd_core.data.units.extras import MOST_LEVELS
from cbd_core.data.units.matching import measurement_named, only_supplied_estimates, resolved
from cbd_core.data.units.measurements import MEASUREMENTS
from cbd_core.data.units.outcomes import grouped_guess
from cbd_core.data.units.profiles import Profile, mostly, profiles_of
from cbd_core.data.units.ranking import Proposal, as_first_released, is_nameless, others_than
from cbd_core.data.units.readings import adopted, free_columns, readings, taken_columns
from cbd_core.data.units.rows import has_copies, wanted_part
from cbd_core.data.units.stacks import stack_of
from cbd_core.data.units.tallies import with_frequency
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
            found = grouped_guess(profiles, settings)
        else:
            settings, doubts = with_frequency(profiles, settings)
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


def _rivals(table: Table, found: Proposal, ranked: list[Proposal]) -> list[Proposal]:
    """Those to mention: any, if the choice is unsure, and else any with as much evidence."""
    others = others_than(table, found, ranked)
    if found.sure and not is_nameless(table, found):
        # A part of a sure reading is no rival, unless it puts the parts together in a new way.
        in_use = {entry for own in found.columns.values() for entry in own}
        others = [
            each
            for each in others
            if (
                each.points >= found.points
                and not in_use.issuperset(sum(each.columns.values(), ()))
            )
            or (each.layout.is_contrast and (each.points >= found.points or len(found.leads) == 2))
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
    stack, plain = (
        stack_of(table, settings),
        settings.prior == Settings().prior and not settings.outcome,
    )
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


def _unused_exposure(profiles: dict[str, Profile], settings: Settings) -> list[str]:
    if settings.likelihood != "poisson" or "exposure" in settings.columns:
        return []
    free = free_columns(profiles, settings)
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
    unused = [column for column in free_columns(profiles, settings) if column.percentage]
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


def _label(table: Table, settings: Settings) -> str | None:
    taken = taken_columns(settings)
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
