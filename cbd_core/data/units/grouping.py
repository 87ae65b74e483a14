"""Building units from one row per observation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cbd_core.data.tables.table import TEXT, Table, holds_numbers
from cbd_core.data.units.cells import Cells, levels_of
from cbd_core.data.units.entries import Columns, Entries, Layout, Measurement, Summary
from cbd_core.data.units.group_sums import GroupSums
from cbd_core.data.units.learned import Learned
from cbd_core.data.units.matching import check_entries, filled
from cbd_core.data.units.measurements import MEASUREMENTS
from cbd_core.data.units.noise import Freedom, borrows_errors
from cbd_core.data.units.profiles import profiles_of
from cbd_core.data.units.rows import choose_rows, wanted_part
from cbd_core.data.units.suppressed import read_counts
from cbd_core.errors import InputError
from cbd_core.settings import Arm, Settings
from cbd_core.stats.arrays import Array, Index
from cbd_core.stats.likelihoods import Fault, value_fault
from cbd_core.stats.likelihoods.dispersion import Scatter
from cbd_core.wording import counted, joined


@dataclass(frozen=True)
class Grouped:
    frame: pd.DataFrame
    columns: dict[str, Entries]  # the built columns of `frame`, by role
    values: dict[str, Array]  # their numbers, (groups, entries)
    cells: Cells  # the table at one row of each group, with the notes on groups
    unit_of_row: Index
    warnings: list[str]
    urgent: list[str]  # and those that change what the picture means
    freedom: Freedom | None  # of the means' standard errors, unless they are taken as known
    scatters: list[Scatter]  # of each outcome's counts, if they were tested


def group_rows(
    table: Table, settings: Settings, measurement: Measurement, learned: Learned
) -> Grouped:
    layout, summary = _grouped_layout(settings, measurement)
    given = filled(settings.columns)
    observations = Cells(table)
    weights = observations.chosen_weights(settings)
    group, first = _number_groups(observations, settings.grouping.by)
    staying, gone = choose_rows(table, settings, observations.notes)
    arm = settings.grouping.arm
    treated = _treated(observations, arm) if arm else None
    counted_in = next((r.name for r in layout.roles if r.name in ("trials", "exposure")), "")
    outcomes, tops, amounts, warnings = _observed(
        observations, given, counted_in, summary, settings
    )
    warnings += staying + gone
    arm_rows = {}
    if summary is Summary.DIFFERENCES:
        arm_rows = _arm_rows(observations, given, outcomes)
    usable = observations.notes.usable
    if not usable.any():
        raise InputError(
            f"No row can be grouped for the {measurement.name} likelihood: "
            f"{observations.notes.tally()}. Choose another likelihood, or an outcome that "
            "holds numbers or yes/no."
        )

    built = GroupSums(table, settings, first, group[usable], weights[usable])
    if settings.rows.where:
        wanted = np.bincount(group[wanted_part(table, settings)[1]] + 1, minlength=len(first) + 1)
        built.cells.notes.add(
            wanted[1:] == 0, "No row of the group meets the conditions", unwanted=True
        )
    names = [str(name) for name in given["value"]]
    if treated is not None and summary is Summary.DIFFERENCES:
        built.differences({role: own[usable] for role, own in arm_rows.items()}, treated[usable])
    elif treated is not None:
        built.tables(outcomes[usable], amounts[usable], treated[usable])
    elif summary is Summary.MEANS:
        built.means(outcomes[usable], names, learned)
    else:
        built.sums(outcomes[usable], tops[usable], amounts[usable], names, counted_in)

    carried = _constant_columns(table, settings, group, first)
    frame = table.frame[list(settings.grouping.by)].iloc[first].reset_index(drop=True)
    for name in frame.columns.intersection(observations.respelt):
        codes, levels = levels_of(table.frame[name])
        frame[name] = pd.array(np.array(levels)[codes[first]], dtype=TEXT)
    warnings += observations.respelt.values()
    rest = table.frame[carried].iloc[first].reset_index(drop=True)
    urgent: list[str] = []
    if faulty := int((~usable).sum()) - observations.notes.unwanted:
        (urgent if faulty > usable.sum() / 20 else warnings).append(
            f"The groups leave out {faulty:,} of the table's "
            f"{counted(len(usable), 'row')}: {observations.notes.tally()}."
        )
    if worst := observations.notes.main_fault():
        warnings.append(
            f"Most rows cannot be used, and column '{worst.column}' looks wrong for its role. "
            "Yes/no outcomes are binomial, counts are Poisson, and any number can be normal."
        )
    frame = pd.concat([frame, pd.DataFrame(built.values), rest], axis=1)
    values = {role: frame[list(own)].to_numpy(float) for role, own in built.roles.items()}
    if borrows_errors(built.freedom):
        values["se"] = np.nan_to_num(values["se"], posinf=np.inf)
    columns = {role: own for role, own in built.roles.items() if role != "up_to"}
    if "per" in given:
        columns["per"], values["per"] = given["per"], built.cells.matrix(given["per"], len(names))
    unit_of_row = np.where(usable, group, -1)
    return Grouped(
        frame,
        columns,
        values,
        built.cells,
        unit_of_row,
        warnings,
        urgent,
        built.freedom,
        built.scatters,
    )


def _grouped_layout(settings: Settings, measurement: Measurement) -> tuple[Layout, Summary]:
    grouped, given = (
        measurement.layout_for_rows(bool(settings.grouping.arm)),
        filled(settings.columns),
    )
    if not (measurement.grouped or measurement.by_arm):
        able = [name for name, entry in MEASUREMENTS.items() if entry.grouped or entry.by_arm]
        raise InputError(
            f"Rows cannot be grouped for the {measurement.name} likelihood. Choose "
            f"{joined(able, 'or')}, or turn grouping off."
        )
    if grouped is None:
        raise InputError(
            "Treated against control (table2x2) needs a column of treatment arms, and arms suit "
            "only that and measurements (normal). The arms are beside the grouping, or --arm."
        )
    layout, summary = grouped
    if extra := [role for role in given if role not in [known.name for known in layout.roles]]:
        raise InputError(
            f"Grouping works out the noise from the rows, so {joined(extra)} cannot be used for "
            f"the {measurement.name} likelihood. Leave it out, or turn grouping off."
        )
    check_entries(measurement, layout, given)
    return layout, summary


def _number_groups(observations: Cells, keys: tuple[str, ...]) -> tuple[Index, Index]:
    """Each row's group in key order (-1 for none), and the first row of each group."""
    levels = [observations.levels(key) for key in keys]
    rows = np.flatnonzero(observations.notes.usable)
    combined = np.zeros(len(rows), dtype=np.intp)
    for codes, names in levels:
        # Renumbering after every key keeps the product from overflowing.
        combined = pd.factorize(combined * len(names) + codes[rows], sort=True)[0]
    group = np.full(observations.count, -1)
    group[rows] = combined
    first = np.full(combined.max(initial=-1) + 1, observations.count)
    np.minimum.at(first, combined, rows)
    return group, first


def _treated(observations: Cells, arm: Arm) -> Array:
    """1 in the treated arm and 0 in the control arm. Other rows are noted."""
    levels = (arm.treated, arm.control)
    treated, control = (observations.level(arm.column, own, "Choose the arms") for own in levels)
    if (treated & control).any():
        raise InputError(f"Both arms are '{arm.treated}'. Choose two values of '{arm.column}'.")
    observations.notes.add(~(treated | control), f"Column '{arm.column}' names another arm")
    return treated.astype(float)


def _observed(
    cells: Cells, given: Columns, role: str, summary: Summary, settings: Settings
) -> tuple[Array, Array, Array, list[str]]:
    """Each row's outcomes, the most that they can be, and its `role`, the trials or exposures.

    All are (rows, coordinates). Warnings follow.
    """
    names, success = given["value"], settings.grouping.success
    is_counted = summary in (Summary.SUMS, Summary.SUMS_BY_ARM) or role in given
    if is_counted and role not in given:
        texts = [not profiles_of(cells.table)[str(name)].numeric for name in names]
        if role == "trials" or all(texts):
            outcomes = np.column_stack([cells.yes_no(str(name), success) for name in names])
            _refuse_amounts(outcomes, names, summary)
            return outcomes, outcomes, np.ones_like(outcomes), []
    if success is not None:
        raise InputError(
            f"Counting the rows with '{success}' makes a yes/no outcome, which has no other "
            "columns. Choose the binomial likelihood or 2x2 tables, or leave that label out."
        )
    if summary is Summary.SUMS:
        outcomes, tops, warnings = read_counts(cells, names, settings.noise)
    else:
        outcomes = cells.matrix(names, len(names))
        tops, warnings = outcomes, []
    cells.notes.add_fault(value_fault("value", outcomes), names)
    entries = given.get(role, (1.0,))
    amounts = cells.matrix(entries, len(names))
    if is_counted:
        cells.check_counts(outcomes, names, "value")
        if role == "trials":
            cells.check_counts(amounts, entries, role)
            above = Fault(outcomes > amounts, "value", "is above the number of trials")
            cells.notes.add_fault(above, names)
        cells.notes.add_fault(Fault(amounts <= 0, role, "is zero or negative"), entries)
    return outcomes, tops, amounts, warnings


def _arm_rows(cells: Cells, given: Columns, outcomes: Array) -> dict[str, Array]:
    stated = given.keys() - {"value"}
    if stated not in (set(), {"sd", "size"}, {"se"}, {"exposure"}):
        raise InputError(
            f"Arms cannot be compared with {joined(sorted(stated))}. A row that sums up an arm "
            "needs 'sd' and 'size'; or 'se'; or 'exposure'. A row for one observation needs none."
        )
    rows = {role: cells.matrix(given[role], 1) for role in stated}
    for role, values in rows.items():
        wrong = values < 0 if role == "sd" else values <= 0
        cells.notes.add_fault(Fault(wrong, role, "is zero or negative"), given[role])
    return {role: values[:, 0] for role, values in (rows | {"value": outcomes}).items()}


def _refuse_amounts(outcomes: Array, names: Entries, summary: Summary) -> None:
    """Amounts that are mostly zero would pass as a yes/no outcome with hardly any yes."""
    for name, values in zip(names, outcomes.T, strict=True):
        others = np.isfinite(values) & (values != 0) & (values != 1)
        if (values == 1).sum() < others.sum() <= (values == 0).sum():
            remedy = (
                "To compare arms on an amount, choose measurements (normal)"
                if summary is Summary.SUMS_BY_ARM
                else "Counts are Poisson, and any amount can be a measurement (normal)"
            )
            raise InputError(
                f"Column '{name}' is not a yes/no outcome: row {others.argmax() + 1:,} holds "
                f"{values[others][0]:g}. Choose another outcome. {remedy}."
            )


def _constant_columns(table: Table, settings: Settings, group: Index, first: Index) -> list[str]:
    """The other columns that have one value in each group."""
    rows = np.flatnonzero(group >= 0)

    def constant(name: str, rows: Index) -> bool:
        both = table.frame[name].iloc[np.concatenate([rows, first[group[rows]]])]
        codes = pd.factorize(both)[0] if holds_numbers(both) else levels_of(both)[0]
        codes, leading = np.split(codes, 2)
        return bool((codes == leading).all())

    others = [name for name in table.columns if name not in settings.grouping.by]
    # Most columns fail within a few rows, which saves reading the rest.
    carried = [name for name in others if constant(name, rows[-500:]) and constant(name, rows)]
    needed = (
        settings.label,
        settings.outcome,
        *settings.prior.group_columns,
        *settings.prior.covariates,
    )
    for name in (*needed, *settings.own.columns, *settings.own.sd):
        if name in others and name not in carried:
            raise InputError(
                f"Column '{name}' varies within a group, so it cannot describe the group. Choose "
                "a column with one value per group, or group by this one too."
            )
    return carried
