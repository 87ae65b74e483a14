"""What the user should hear about a table before trusting a fit to it."""

import shlex
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from cbd_core.data.tables.ranges import is_mark
from cbd_core.data.tables.spelling import is_number
from cbd_core.data.tables.table import Table, as_text
from cbd_core.data.units.cells import Notes
from cbd_core.data.units.entries import Columns
from cbd_core.data.units.extras import MOST_LEVELS
from cbd_core.data.units.matching import filled
from cbd_core.data.units.profiles import SAMPLE_ROWS, impossible_shares, profiles_of, rounding_step
from cbd_core.data.units.readings.describing import subject
from cbd_core.data.units.readings.guessing import readings
from cbd_core.data.units.readings.ranking import stands_alone
from cbd_core.data.units.readings.stacks import Stack
from cbd_core.data.units.rows import TOTAL
from cbd_core.data.units.suppressed import range_of
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.stats.arrays import Array, Index, evenly_spaced
from cbd_core.wording import counted, joined, quoted

FEWEST_UNITS = 3
FEW_UNITS = 30


def about_rows(
    table: Table, settings: Settings, notes: Notes, units: float, are_new: bool
) -> Iterator[str]:
    """Counts of what was set aside. Refuses if too little is left."""
    rows, noun = len(notes.usable) - notes.unwanted, "group" if settings.grouping.by else "row"
    unused = rows - int(notes.usable.sum())
    lead = "Given no estimates" if are_new else "Left out of the fit"
    tally = f"{lead}: {unused:,} of {counted(rows, noun)}. {notes.tally()}."
    advice = ""
    if not settings.grouping.by and (worst := notes.main_fault()):
        column = str(worst.column)
        advice = (
            f"Most rows cannot be used, and column '{column}' looks wrong for its role. "
            f"{_better_choice(table, settings, column, worst.text)}"
        )
    if are_new and not units:
        raise InputError(f"No new unit can be used. {notes.tally()}. Correct that, and try again.")
    if units < FEWEST_UNITS and not are_new:
        remedy = "Lower the minimum group size, or change the grouping." if noun == "group" else ""
        raise InputError(
            f"Denoising needs at least {FEWEST_UNITS} usable units; this table has {units:.0f}. "
            + (f"{tally} " if unused else "")
            + (advice or remedy or "Add more units, or correct the rows at fault.")
        )
    if advice:
        yield advice
    if any(reason.text != TOTAL for reason in notes.reasons()):
        yield tally
    if units < FEW_UNITS and not are_new:
        yield (
            f"There are only {units:.0f} usable units. With fewer than {FEW_UNITS}, the latent "
            "distribution is poorly known, so treat the estimates with caution."
        )


def _better_choice(table: Table, settings: Settings, column: str, reason: str) -> str:
    profile = profiles_of(table)[column]
    if not profile.numeric:
        return "It does not hold numbers: choose another column, or check how the file was read."
    if "whole number" in reason and profile.nonnegative and profile.at_most(1):
        return "It holds proportions: choose the binomial likelihood, proportion and sample size."
    if "between 0 and 1" in reason and profile.nonnegative and profile.at_most(100):
        return "It may hold percentages: choose the binomial layout for a percentage."
    found = readings(table, Settings(reading=table.detected))
    if stands_alone(found) and found[0].columns != filled(settings.columns):
        return f"The table would fit {subject(table, found[0])}."
    if "above the" in reason:
        return "Check that the columns are not swapped; counts with no upper limit are Poisson."
    if column in settings.columns.get("value", ()) and settings.likelihood != "normal":
        if not profile.counts:
            return "Measurements fit the normal likelihood, with a standard error."
        if settings.likelihood == "exponential":
            return "Whole numbers from 0 fit the Poisson or the geometric likelihood."
    return "Correct it, or choose another column."


def about_limits(table: Table, settings: Settings, is_counted: bool) -> Iterator[str]:
    """Cells such as "<5" or "*" are not missing at random."""
    named = dict.fromkeys(entry for entries in settings.columns.values() for entry in entries)
    for name in (str(name) for name in named if name in table.columns):
        if flagged := table.flagged(name):
            yield (
                f"In {counted(flagged, 'row')}, column '{name}' has a flag beside its number. The "
                "number is used and the flag ignored, so check what it means."
            )
        if (
            name in settings.columns.get("p_value", ())
            and np.isin(table.numbers(name), (0, 1)).any()
        ):
            yield (
                f"Column '{name}' has p-values rounded to 0 or 1. Leaving these out biases the "
                "shape, because they are the extreme ones. Use a statistic if you can."
            )
        if not (unreadable := table.unreadable(name)).any():
            continue
        cells = as_text(table.frame[name][unreadable])
        if is_counted and name in settings.columns.get("value", ()):
            unread = [cell for cell in cells.unique() if not range_of(cell, settings.noise)]
            cells = cells[cells.isin(unread)]
            if len(marked := cells[cells.isin([cell for cell in unread if is_mark(cell)])]):
                yield (
                    f"Column '{name}' has a mark such as {quoted(marked.iloc[0])} in "
                    f"{counted(len(marked), 'row')}. If it hides small counts, leaving them out "
                    "biases the mean and the shape. Say what range it stands for, under Noise in "
                    "the sidebar or with --suppressed."
                )
        elif len(hidden := cells[cells.isin(list(filter(_hides, cells.unique()[:100])))]):
            yield (
                f"Column '{name}' has a code such as {quoted(hidden.iloc[0])} in place of a number "
                f"in {counted(len(hidden), 'row')}. Such units are often the smallest or the most "
                "extreme, so leaving them out may bias the result."
            )
        if len(limits := cells[cells.str.match(r"\s*[<>≤≥]|.*\d[-+]$")]):
            yield (
                f"Column '{name}' gives only a limit, such as {quoted(limits.iloc[0])}, in "
                f"{counted(len(limits), 'row')}. Leaving these out biases the mean and the "
                "shape, because they are the extreme ones. Use the exact values if you can."
            )


def _hides(cell: str) -> bool:
    """A number that cannot be read is one of the census's codes."""
    return is_mark(cell) or (cell.startswith("-") and is_number(cell))


def about_stack(stack: Stack | None, settings: Settings) -> Iterator[str]:
    """Lines after the first are for the command's users."""
    if stack is None:
        return
    if not stack.splits:
        yield f"{stack} Each row is taken as a separate unit. If they are not, group the rows."
        return
    remedies: dict[str, tuple[str, Sequence[str]]] = {"one slice": ("--where", stack.conditions)}
    if set(stack.splits) <= {*settings.prior.group_columns, *settings.prior.covariates}:
        text = f"{stack} Each slice has its own prior, but the charts pool them."
    else:
        text = f"{stack} They are pooled under one prior."
        if stack.slices <= MOST_LEVELS:
            remedies["a prior each"] = ("--prior-group", stack.splits)
    for aim, (flag, values) in (pair for pair in remedies.items() if pair[1][1]):
        text += f"\nFor {aim}, use: {shlex.join(w for value in values for w in (flag, value))}"
    yield text


def about_totals(table: Table, counted_rows: Index) -> Iterator[str]:
    included = [row for row in table.totals_rows if row - 1 in counted_rows]
    for row in included[:3]:
        yield f"Row {row:,} looks like a total, yet it is in the fit. If it is one, leave it out."


def about_values(
    table: Table, columns: Columns, values: Mapping[str, Array], used: Index
) -> Iterator[str]:
    """Signs that usable columns do not mean what their roles say."""
    rows = used[evenly_spaced(len(used), SAMPLE_ROWS)]
    sample = {role: matrix[rows].T for role, matrix in values.items()}
    if "ci_lower" in sample and "value" in sample:
        ends = zip(sample["ci_lower"], sample["value"], sample["ci_upper"], strict=True)
        for name, interval in zip(columns["value"], ends, strict=True):
            yield from _lopsided(str(name), np.array(interval))
    for role, whole in (("proportion", 1), ("percent", 100)):
        for position, name in enumerate(columns.get(role, ())):
            shares, trials = sample[role][position], sample["trials"][position]
            yield from _unsquared(str(name), shares / whole, trials, rounding_step(shares) / whole)
    scaled = ("value", "se", "sd", "ci_lower", "ci_upper")
    if len(columns.get("value", ())) == 1 and "trials" not in columns:
        names = [e for role in scaled for e in filled(columns).get(role, ()) if isinstance(e, str)]
        percent = [name for name in names if name in table.columns and table.is_percent(name)]
        if percent and (plain := [name for name in names if name not in percent]):
            yield (
                f"Percent signs appear in {joined(percent)} (12% is read as 12) but not in "
                f"{joined(plain)}. Check that they are on the same scale."
            )


def _lopsided(name: str, interval: Array) -> Iterator[str]:
    def lean(ends: Array) -> Array:
        return abs(ends[2] + ends[0] - 2 * ends[1]) / (ends[2] - ends[0])

    beyond_rounding = lean(interval) - 2 * rounding_step(interval) / (interval[2] - interval[0])
    if np.mean(beyond_rounding > 0.1) < 0.2:
        return
    ratios = (interval > 0).all() and np.median(lean(np.log(interval))) < np.median(
        lean(interval)
    ) / 2
    yield f"The intervals around '{name}' are lopsided, which normal noise cannot give. " + (
        "They look like ratios: give them as a ratio and its interval (--ratio)."
        if ratios
        else "Use a scale on which they are symmetric, or the counts behind them."
    )


def _unsquared(name: str, shares: Array, trials: Array, step: float) -> Iterator[str]:
    off = impossible_shares(shares, trials, step)
    if off.mean() > 0.1:
        yield (
            f"In about {off.mean():.0%} of rows, no whole number of successes gives '{name}' at "
            "that sample size, so the nearest was used. Check the sample sizes, and whether the "
            "column is a proportion or a percentage."
        )
    elif step > np.median(np.sqrt(np.maximum(shares * (1 - shares), 1 / trials) / trials)):
        yield (
            f"Column '{name}' is rounded more coarsely than its sampling noise, so the units seem "
            "more precise than they are. Use the counts of successes if you have them."
        )
