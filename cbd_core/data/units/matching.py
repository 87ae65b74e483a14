"""Matching the roles and column names in the settings to a likelihood and a table."""

from math import isfinite

from cbd_core.data.tables.table import Table
from cbd_core.data.units.entries import Columns, Entries, Layout, Measurement
from cbd_core.data.units.measurements import MEASUREMENTS, ROLES
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.wording import counted, joined

MOST_LISTED = 5


def measurement_named(name: str) -> Measurement:
    if name not in MEASUREMENTS:
        raise InputError(f"There is no likelihood '{name}'. Choose {joined(MEASUREMENTS, 'or')}.")
    return MEASUREMENTS[name]


def filled(columns: Columns) -> dict[str, Entries]:
    """Without the empty entries, which say that an optional role is deliberately left out."""
    return {role: entries for role, entries in columns.items() if entries}


def layouts_with(measurement: Measurement, columns: Columns) -> list[Layout]:
    """The layouts that have a place for every role given."""
    given = set(filled(columns))
    return [
        layout for layout in measurement.layouts if given <= {role.name for role in layout.roles}
    ]


def lacking(layout: Layout, columns: Columns) -> list[str]:
    return [role.name for role in layout.roles if not role.optional and not columns.get(role.name)]


def roles_needed(measurement: Measurement) -> str:
    needs = [joined(lacking(layout, {})) for layout in measurement.layouts]
    return "; or ".join(needs[:MOST_LISTED] + ["another layout"] * (len(needs) > MOST_LISTED))


def layout_of(measurement: Measurement, columns: Columns) -> Layout:
    """The declared layout that these roles fill, with the right number of entries in each."""
    possible = layouts_with(measurement, columns)
    if not possible:
        raise InputError(
            f"{joined(filled(columns))} cannot be used together for the {measurement.name} "
            f"likelihood. Give {roles_needed(measurement)}."
        )
    complete = [layout for layout in possible if not lacking(layout, columns)]
    if not complete:
        needs = "; or ".join(joined(lacking(layout, columns)) for layout in possible)
        raise InputError(f"The {measurement.name} likelihood needs more columns. Choose {needs}.")
    check_entries(measurement, complete[0], columns)
    return complete[0]


def check_entries(measurement: Measurement, layout: Layout, columns: Columns) -> None:
    values = columns[layout.roles[0].name]
    dimension = len(values)
    if dimension > (most := measurement.most_coordinates(layout)):
        raise InputError(
            f"This {measurement.name} layout takes at most {counted(most, 'coordinate')}, but "
            f"'{layout.roles[0].name}' lists {dimension}. Choose fewer columns."
        )
    if len(set(values)) < dimension:
        raise InputError(f"The coordinates {joined(values)} repeat a column. Choose each once.")
    for role in layout.roles:
        entries = columns.get(role.name, ())
        needed = role.per.entries(dimension)
        if entries and not needed:
            raise InputError(f"'{role.name}' needs two or more coordinates. Leave it out.")
        if len(entries) not in (0, 1, needed):
            remedy = "one" if needed == 1 else f"{needed} (one per {role.per}), or one for all"
            raise InputError(
                f"'{role.name}' has {len(entries)} entries for {counted(dimension, 'coordinate')}. "
                f"Give {remedy}."
            )
        numbers = [entry for entry in entries if not isinstance(entry, str)]
        if numbers and not role.number_allowed:
            raise InputError(
                f"'{role.name}' must be a column, not the number {numbers[0]:g}. Give its name."
            )


def _column_or_number(table: Table, entry: str | float) -> str | float:
    if not isinstance(entry, str):
        return entry
    try:
        return table.find(entry)
    except InputError as absent:
        try:
            number = float(entry)
        except ValueError:
            raise absent from None
        if not isfinite(number):
            raise
        return number


def resolved(table: Table, settings: Settings) -> Settings:
    """With each column spelt as the table has it, and typed numbers as numbers."""

    def one(name: str | None) -> str | None:
        return None if name is None else table.find(name)

    def several(names: tuple[str, ...]) -> list[str]:
        return [table.find(name) for name in names]

    arm = settings.grouping.arm
    optional = {role.name for role in ROLES.values() if role.optional or settings.grouping.by} - {
        "value"
    }
    return settings.changed(
        likelihood=settings.likelihood,
        columns={
            role: [_column_or_number(table, entry) for entry in entries]
            for role, entries in settings.columns.items()
            if entries or role in optional
        },
        measure=one(settings.measure),
        label=one(settings.label),
        frequency=one(settings.frequency),
        outcome=one(settings.outcome),
        grouping={
            "by": list(dict.fromkeys(several(settings.grouping.by))),
            "arm": arm and arm.changed(column=one(arm.column)),
        },
        prior={
            "group": one(settings.prior.group),
            "crossed_with": several(settings.prior.crossed_with),
            "covariates": several(settings.prior.covariates),
        },
        own={"columns": several(settings.own.columns), "sd": several(settings.own.sd)},
    )


def only_supplied_estimates(settings: Settings) -> bool:
    return bool(settings.own.columns) and not settings.likelihood and not filled(settings.columns)
