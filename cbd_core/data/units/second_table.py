"""Another table of the same kind as the fitted one: new units, or a later measurement."""

from contextlib import suppress

from cbd_core.data.tables import Table, read_table
from cbd_core.data.units.rows import wanted_part
from cbd_core.data.units.units import Units
from cbd_core.errors import InputError
from cbd_core.settings import Reading, Settings
from cbd_core.wording import quoted


def has_column(table: Table, name: str | float | None) -> bool:
    with suppress(InputError):
        return isinstance(name, str) and bool(table.find(name))
    return False


def read_like(content: bytes, name: str, fitted: Units) -> Table:
    """The user's corrections to the first file's reading are kept, where they suit this one."""
    reading = fitted.settings.reading
    detected = Reading(second_header=reading.second_header, split_cells=reading.split_cells)
    if reading != detected:
        with suppress(InputError):
            table = read_table(content, name, reading)
            known = any(has_column(table, column) for column in fitted.table.columns)
            if known and table.format == fitted.table.format:
                return table
    return read_table(content, name, detected)


def is_same_table(table: Table, fitted: Units) -> bool:
    return table is fitted.table or table.frame.equals(fitted.table.frame)


def settings_like(table: Table, settings: Settings, fitted: Units) -> tuple[Settings, list[str]]:
    """Without the choices that were about the fitted table's own rows, and warnings of that."""
    before, warnings, where = fitted.settings, [], []
    for condition in settings.rows.where:
        try:
            wanted_part(table, Settings().with_value("rows.where", condition))
        except InputError:
            if condition in before.rows.where:
                warnings.append(
                    f"No row meets the fit's condition {quoted(condition)}, so it was dropped."
                )
                continue
        where.append(condition)
    absent = {
        name: None
        for name in ("label", "frequency")
        if getattr(settings, name) == getattr(before, name)
        and not has_column(table, getattr(settings, name))
    }
    left_out = settings.left_out if is_same_table(table, fitted) else ()
    return settings.changed(rows={"where": where}, left_out=left_out, **absent), warnings
