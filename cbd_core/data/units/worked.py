"""One unit's numbers in the table's own words, as in: 31 deaths of 563 admissions."""

from collections.abc import Mapping

from cbd_core.data.tables.table import Table
from cbd_core.data.units.entries import Layout
from cbd_core.data.units.matching import filled
from cbd_core.settings import Settings
from cbd_core.stats.arrays import Array


def _shown(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def _arm(row: Mapping[str, Array], side: str) -> str:
    first, *rest = (float(own[0]) for role, own in row.items() if role.startswith(side))
    if f"{side}_failures" in row:
        return f"{_shown(first)} of {_shown(first + rest[0])}"
    return f"{'a mean of ' if rest[1:] else ''}{_shown(first)} in {_shown(rest[-1])}"


def worked_row(
    table: Table, layout: Layout, settings: Settings, row: Mapping[str, Array], label: str
) -> str:
    """`row` has one unit's numbers by role. Those built from a group take its rows' names."""
    columns, arm = filled(settings.columns), settings.grouping.arm
    names = {role: own[0] for role, own in columns.items()}
    if settings.grouping.by:
        names = dict.fromkeys(row, "rows") | {"se": "from its rows"} | names
        names["value"] = settings.grouping.success or names["value"]
    if arm and "value" not in row:
        treated, control = _arm(row, "treated"), _arm(row, "control")
        return f"{label}: {treated} with {arm.treated}, against {control} with {arm.control}"
    parts = []
    for role in layout.roles:
        if role.phrase and role.name in names and role.name in row:
            entry, value = names[role.name], float(row[role.name][0])
            name = table.title(entry) if isinstance(entry, str) else "for all rows"
            parts.append(role.phrase.format(_shown(value), name))
    return f"{label}: {' '.join(parts)}"
