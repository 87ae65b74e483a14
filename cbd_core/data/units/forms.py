"""Matching the roles and column names in the settings to a likelihood and a table."""

from collections.abc import Mapping
from math import comb, isfinite

from cbd_core.data.tables.table import Table
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.stats.likelihoods import LIKELIHOODS, Form, Likelihood
from cbd_core.wording import counted, joined

Entries = tuple[str | float, ...]
Columns = Mapping[str, Entries]


def family_named(name: str) -> type[Likelihood]:
    if name not in LIKELIHOODS:
        raise InputError(f"There is no likelihood '{name}'. Choose {joined(LIKELIHOODS, 'or')}.")
    return LIKELIHOODS[name]


def filled(columns: Columns) -> dict[str, Entries]:
    """Without the empty entries, which say that an optional role is deliberately left out."""
    return {role: entries for role, entries in columns.items() if entries}


def forms_with(family: type[Likelihood], columns: Columns) -> list[Form]:
    """The forms that have a place for every role given."""
    given = set(filled(columns))
    return [form for form in family.forms if given <= {role.name for role in form.roles}]


def lacking(form: Form, columns: Columns) -> list[str]:
    return [role.name for role in form.roles if not role.optional and not columns.get(role.name)]


def layouts_of(family: type[Likelihood]) -> str:
    return "; or ".join(joined(lacking(form, {})) for form in family.forms)


def form_of(family: type[Likelihood], columns: Columns) -> Form:
    """The declared form that these roles fill, with the right number of entries in each."""
    possible = forms_with(family, columns)
    if not possible:
        raise InputError(
            f"{joined(filled(columns))} cannot be used together for the {family.name} likelihood. "
            f"Give {layouts_of(family)}."
        )
    complete = [form for form in possible if not lacking(form, columns)]
    if not complete:
        needs = "; or ".join(joined(lacking(form, columns)) for form in possible)
        raise InputError(f"The {family.name} likelihood needs more columns. Choose {needs}.")
    check_entries(family, complete[0], columns)
    return complete[0]


def check_entries(family: type[Likelihood], form: Form, columns: Columns) -> None:
    values = columns[form.roles[0].name]
    dimension = len(values)
    if dimension > family.max_coordinates:
        raise InputError(
            f"The {family.name} likelihood takes at most "
            f"{counted(family.max_coordinates, 'coordinate')}, but '{form.roles[0].name}' lists "
            f"{dimension}. Choose fewer columns."
        )
    if len(set(values)) < dimension:
        raise InputError(f"The coordinates {joined(values)} repeat a column. Choose each once.")
    for role in form.roles:
        entries = columns.get(role.name, ())
        needed = {"coordinate": dimension, "one": 1, "pair": comb(dimension, 2)}[role.per]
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
    roles = [
        role for family in LIKELIHOODS.values() for form in family.forms for role in form.roles
    ]
    optional = {role.name for role in roles if role.optional or settings.grouping.by} - {"value"}
    return settings.changed(
        columns={
            role: [_column_or_number(table, entry) for entry in entries]
            for role, entries in settings.columns.items()
            if entries or role in optional
        },
        label=one(settings.label),
        frequency=one(settings.frequency),
        outcome=one(settings.outcome),
        grouping={
            "by": list(dict.fromkeys(several(settings.grouping.by))),
            "arm": arm and arm.changed(column=one(arm.column)),
        },
        prior={
            "group": one(settings.prior.group),
            "covariates": several(settings.prior.covariates),
        },
        own={"columns": several(settings.own.columns), "sd": several(settings.own.sd)},
    )


def only_own_estimates(settings: Settings) -> bool:
    return bool(settings.own.columns) and not settings.likelihood and not filled(settings.columns)
