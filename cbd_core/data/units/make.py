"""A table and settings in, checked units out."""

from copy import deepcopy
from dataclasses import replace

import numpy as np

from cbd_core.data.tables.table import Table
from cbd_core.data.units import cautions, noise
from cbd_core.data.units.cells import Cells, Notes
from cbd_core.data.units.entries import Columns, Layout, Values
from cbd_core.data.units.extras import Extras
from cbd_core.data.units.grouping import group_rows
from cbd_core.data.units.learned import Learned
from cbd_core.data.units.matching import (
    filled,
    layout_of,
    measurement_named,
    only_supplied_estimates,
)
from cbd_core.data.units.measurements import NORMAL
from cbd_core.data.units.readings.describing import subject
from cbd_core.data.units.readings.evidence import remarks
from cbd_core.data.units.readings.guessing import guess_with_doubts
from cbd_core.data.units.readings.search import Candidate
from cbd_core.data.units.readings.stacks import stack_of
from cbd_core.data.units.rows import choose_rows, wanted_part
from cbd_core.data.units.suppressed import read_counts
from cbd_core.data.units.units import Units
from cbd_core.data.units.worked import worked_row
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.stats.arrays import Array, Mask
from cbd_core.stats.likelihoods import Fault, Likelihood, value_fault


def make_units(table: Table, settings: Settings, fitted: Units | None = None) -> Units:
    """Guess what is missing, group if asked, and set aside the rows that cannot be used.

    Beside `fitted` units these are new ones: nothing is estimated from them, and one is enough.
    """
    try:
        return _made(table, settings, fitted)
    except InputError as error:
        raise InputError(f"{table.gaps} {error}".strip()) from None


# Faulty rows may hold anything, and are set aside before any result depends on them.
@np.errstate(all="ignore")
def _made(table: Table, settings: Settings, fitted: Units | None) -> Units:
    learned = replace(deepcopy(fitted.learned), is_fixed=True) if fitted else Learned()
    settings, doubts = guess_with_doubts(table, settings)
    table = table.on_sheet(settings.reading.sheet)
    warnings = [*table.warnings]
    has_raw = not only_supplied_estimates(settings)
    measurement = measurement_named(settings.likelihood or NORMAL.name)
    stand_in: Columns = {"value": settings.own.columns, "se": (1.0,)}
    columns = filled(settings.columns) if has_raw else stand_in
    noise.refuse_misplaced(measurement, settings.noise)
    urgent = [*doubts]
    frame, unit_of_row, grouped = table.frame, None, None
    if settings.grouping.by:
        if not has_raw:
            raise InputError(
                "Your own estimates are already one per unit. Turn grouping off, or choose the "
                "outcome to group as the value."
            )
        grouped = group_rows(table, settings, measurement, learned)
        names = columns["value"]
        frame, unit_of_row = grouped.frame, grouped.unit_of_row
        columns, cells = grouped.columns, grouped.cells
        layout = layout_of(measurement, columns)
        weights = np.ones(len(frame))
        values = grouped.values
        warnings += grouped.warnings
        urgent += grouped.urgent
    else:
        layout = layout_of(measurement, columns)
        names = (
            (layout.quantity or measurement.quantity,)
            if layout.joint
            else columns[layout.roles[0].name]
        )
        cells = Cells(table)
        weights = cells.chosen_weights(settings)
        staying, gone = choose_rows(table, settings, cells.notes)
        urgent += staying
        warnings += gone
        values = {}
        if measurement.is_counted and "value" in columns:
            values["value"], values["up_to"], said = read_counts(cells, names, settings.noise)
            warnings += said
        values |= _read_roles(cells, layout, columns, values)

    notes = cells.notes
    data, faults = measurement.read(layout, values)
    _note_faults(notes, data, faults, columns, layout.roles[0].name)
    extras = Extras(cells, settings, data.dimension, learned)
    freedom = (grouped and grouped.freedom) or noise.freedom_in_columns(
        data, layout.sampling(values), notes.usable, settings.noise, learned
    )
    faults = [] if noise.borrows_errors(freedom) else faults
    exact = np.flatnonzero(_note_exact_rows(notes, faults, columns))
    used = np.flatnonzero(notes.usable)

    warnings += cautions.about_rows(table, settings, notes, weights[used].sum(), learned.is_fixed)
    warnings += cautions.about_limits(table, settings, measurement.is_counted)
    counted_rows = used if unit_of_row is None else np.flatnonzero(np.isin(unit_of_row, used))
    warnings += cautions.about_totals(table, counted_rows)
    warnings += cautions.about_values(table, columns, values, used)
    part, confirmed = wanted_part(table, settings)[0], ""
    if has_raw and not grouped:
        urgent += cautions.about_stack(stack_of(part, settings), settings)
        confirmed, against = remarks(part, columns)
        if against:
            urgent.append(f"Check the columns. {against}")
    described = extras.at(used)
    warnings += [text for text in cells.respelt.values() if text not in warnings]
    modelled = noise.Modelled(
        data if len(used) == len(frame) else data.take(used), measurement.model
    )
    given_se = None
    if freedom is not None:
        given_se = modelled.data.location_and_width()[1]
        modelled = noise.with_estimated_errors(modelled, freedom, used, weights[used], learned)
    elif measurement.is_counted:
        scatters = grouped.scatters if grouped else ()
        modelled = noise.with_count_noise(
            modelled, settings.noise, scatters, list(map(str, names)), learned
        )
    units = Units(
        frame=frame,
        settings=settings,
        table=table,
        measurement=measurement,
        layout=layout,
        unwanted=notes.unwanted,
        names=tuple(map(str, names)),
        used=used,
        data=modelled.data,
        weights=weights[used],
        notes=notes.series(),
        exact_rows=exact,
        exact_values=data.take(exact).raw(),
        urgent=tuple(urgent),
        warnings=(*urgent, *warnings, *modelled.warnings, *extras.warnings),
        noise_model=modelled.model,
        noise_account=modelled.account,
        has_raw=has_raw,
        given_se=given_se,
        columns=columns,
        learned=learned,
        unit_of_row=unit_of_row,
        **described,
    )
    if not has_raw:
        return units
    row = {role: matrix[used[0]] for role, matrix in values.items()}
    worked = worked_row(table, layout, settings, row, units.labels(used[:1])[0])
    question = f"{subject(table, Candidate.of(settings), brief=True)}{units.scope}, as in {worked}."
    proof = f" The numbers agree: {confirmed}." if confirmed else ""
    return replace(units, worked=worked, question=question, read_as=f"Read as {question}{proof}")


def _read_roles(cells: Cells, layout: Layout, columns: Columns, done: Values) -> dict[str, Array]:
    dimension = len(columns[layout.roles[0].name])
    values = {
        role.name: cells.matrix(columns[role.name], role.per.entries(dimension))
        for role in layout.roles
        if role.name in columns and role.name not in done
    }
    if "proportion" in values:
        # A cell typed as 0.5% is the proportion 0.005.
        signed = [cells.table.is_percent(str(name)) for name in columns["proportion"]]
        values["proportion"] = values["proportion"] / np.where(signed, 100, 1)
    return values


def _note_faults(
    notes: Notes, data: Likelihood, faults: list[Fault], columns: Columns, lead: str
) -> None:
    for fault in faults:
        if not fault.is_exact and fault.name in columns:
            notes.add_fault(fault, columns[fault.name])
    extreme = replace(
        value_fault(lead, data.raw()), reason="gives a value too large to compute with"
    )
    notes.add_fault(extreme, columns[lead])


def _note_exact_rows(notes: Notes, faults: list[Fault], columns: Columns) -> Mask:
    """Rows with no noise in any coordinate keep their raw value; partly exact ones cannot."""
    exact = np.zeros_like(notes.usable)
    for fault in faults:
        if fault.is_exact and fault.rows.any():
            everywhere = np.asarray(fault.rows.all(axis=1, keepdims=True))
            exact |= everywhere[:, 0] & notes.usable
            for rows, result in (
                (everywhere, ", so the raw value is kept"),
                (fault.rows, " in only some coordinates"),
            ):
                reason = f"{fault.reason}{result} (0 is often a code for missing)"
                notes.add_fault(Fault(rows, fault.name, reason), columns[fault.name])
    return exact
