"""A reading of a table in words, and as the flags that ask for it."""

import shlex
from collections.abc import Mapping
from typing import Any

from cbd_core.data.tables.table import Table
from cbd_core.data.units.entries import Columns, Entries, Layout
from cbd_core.data.units.matching import filled, layouts_with
from cbd_core.data.units.measurements import MEASUREMENTS, ROLES
from cbd_core.data.units.ranking import Proposal
from cbd_core.stats.arrays import Array
from cbd_core.wording import listed, quoted


def _holds(likelihood: str, layout: Layout) -> str:
    title = layout.holds or MEASUREMENTS[likelihood].title
    return title[0].lower() + title[1:]


def describe(likelihood: str, columns: Columns) -> str:
    layouts = layouts_with(MEASUREMENTS[likelihood], columns) or MEASUREMENTS[likelihood].layouts
    if layouts[0].joint and layouts[0].holds:
        return f"{layouts[0].holds}, from {_spelt(sum(columns.values(), ()))}"
    roles = [f"{_spelt(names)} as {_role_words(role)}" for role, names in columns.items() if names]
    return f"{_holds(likelihood, layouts[0])}, with {', '.join(roles)}"


def describe_proposal(found: Proposal) -> str:
    if grouping := found.more.get("grouping"):
        arm = grouping["arm"]
        return (
            f"one row per arm, with {quoted(arm.treated)} against {quoted(arm.control)} in each "
            f"{_spelt(grouping['by'])}"
        )
    return describe(found.likelihood, found.columns)


def _role_words(role: str) -> str:
    return (role in ROLES and ROLES[role].words) or role.replace("_", " ")


def _spelt(entries: Entries) -> str:
    return listed(
        [quoted(entry) if isinstance(entry, str) else f"{entry:,.10g}" for entry in entries]
    )


def flags(found: Proposal) -> str:
    """Ready to paste into a shell."""
    words: list[Any] = ["--likelihood", found.likelihood]
    if not found.more and (joint := found.layout.joint):
        words += [
            f"--{joint.name.replace('_', '-')}",
            *(found.columns[r.name][0] for r in found.layout.roles),
        ]
    else:
        for role, entries in found.columns.items():
            words += [word for entry in entries for word in (f"--{role.replace('_', '-')}", entry)]
    if grouping := found.more.get("grouping"):
        arm = grouping["arm"]
        words += [word for name in grouping["by"] for word in ("--group-by", name)]
        words += ["--arm", arm.column, arm.treated, arm.control]
    return shlex.join(word if isinstance(word, str) else f"{word:.15g}" for word in words)


def worked_row(
    table: Table,
    likelihood: str,
    layout: Layout,
    columns: Columns,
    row: Mapping[str, Array],
    label: str,
) -> str:
    """One sentence. `row` has one unit's numbers by role, with an entry for each coordinate."""
    parts, columns = [], filled(columns)
    for role in layout.roles:
        if role.phrase and role.name in columns:
            entry, value = columns[role.name][0], float(row[role.name][0])
            shown = f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"
            name = table.title(entry) if isinstance(entry, str) else "for all rows"
            parts.append(role.phrase.format(shown, name))
    _, *others = columns[layout.roles[0].name]
    more = f"; likewise {_spelt(tuple(others))}" * bool(others)
    return f"Read as {_holds(likelihood, layout)}, as in {label}: {' '.join(parts)}{more}."
