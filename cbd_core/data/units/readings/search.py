"""A candidate reading, and the columns among which readings are sought."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, Self

from cbd_core.data.tables.table import Table
from cbd_core.data.units.entries import Entries, Layout
from cbd_core.data.units.matching import filled, lacking, layouts_with
from cbd_core.data.units.measurements import MEASUREMENTS
from cbd_core.data.units.profiles import Profile
from cbd_core.data.units.readings.evidence import Roles
from cbd_core.data.units.readings.identities import Identities
from cbd_core.settings import Grouping, Settings


class Support(IntEnum):
    POSSIBLE = 0  # the columns could serve, and that is all
    PLAUSIBLE = 1  # something speaks for it, but too little to go ahead unasked
    SENSIBLE = 2  # the numbers behave so, or the names say so and the numbers allow it
    PROVEN = 3  # by the table's own arithmetic


@dataclass(frozen=True, eq=False)
class Candidate:
    likelihood: str
    columns: dict[str, Entries]  # the measure's role comes first
    support: Support
    names: float = 0  # how well the names agree with it, which breaks ties
    fit: float = 1  # against the best of the other columns that could be its noise
    paired: bool = False  # its columns share a name, as `x` and `x_se` do
    is_crowded: bool = False  # the table has too many other columns for names to settle it
    rate: str | None = None  # a column that states the same measure
    more: dict[str, Any] = field(default_factory=dict)  # other settings that go with it

    @classmethod
    def of(cls, settings: Settings) -> Self:
        """The reading that these settings name in full."""
        more = {"grouping": settings.grouping, "frequency": settings.frequency}
        return cls(str(settings.likelihood), filled(settings.columns), Support.PROVEN, more=more)

    @property
    def grouping(self) -> Grouping:
        return self.more.get("grouping", Grouping())

    @property
    def sheet(self) -> str | None:
        return self.more.get("reading", {}).get("sheet")

    @property
    def layout(self) -> Layout:
        entry = MEASUREMENTS[self.likelihood]
        if self.grouping.by and (grouped := entry.layout_for_rows(bool(self.grouping.arm))):
            return grouped[0]
        layouts = layouts_with(entry, self.columns)
        return next(layout for layout in layouts if not lacking(layout, self.columns))

    @property
    def leads(self) -> Entries:
        return self.columns[self.layout.roles[0].name]

    @property
    def base(self) -> str | float | None:
        return (self.columns.get("trials") or self.columns.get("exposure") or (None,))[0]

    @property
    def states_noise(self) -> bool:
        return self.likelihood == "normal" and not (self.layout.joint or self.grouping.by)

    @property
    def rank(self) -> tuple[float, ...]:
        """Arms or noise that a table spells out say as much of its purpose as arithmetic does."""
        purpose = 2 if self.layout.is_contrast and not self.states_noise else self.states_noise
        purpose *= self.support >= Support.SENSIBLE and self.names >= 0
        return Support.PROVEN if purpose else self.support, purpose, self.support, self.names

    @property
    def used(self) -> set[str]:
        named = {e for own in self.columns.values() for e in own if isinstance(e, str)}
        return named | {self.rate} if self.rate else named

    @property
    def subject(self) -> tuple[object, ...]:
        """Readings with the same one differ only in how they come by the same noise."""
        is_sure = self.support >= Support.SENSIBLE and "margin" not in self.columns
        noise = self.layout.scale if is_sure and self.states_noise else tuple(self.columns.items())
        return self.sheet, self.likelihood, self.leads, noise, self.grouping

    def adopted(self, settings: Settings) -> Settings:
        columns = {**settings.columns, **self.columns, **filled(settings.columns)}
        reading = {"measure": None, "likelihood": self.likelihood, "columns": columns}
        return settings.changed(**reading, **self.more)


def candidate(
    likelihood: str, roles: Roles, support: Support, typed: dict | None = None, **more: Any
) -> Candidate:
    """`typed` has numbers by role, such as a level of confidence."""
    columns: dict[str, Entries] = {role: (column.entry,) for role, column in roles.items()}
    columns |= {role: (float(number),) for role, number in (typed or {}).items()}
    return Candidate(likelihood, columns, support, **more)


def kinship(one: Iterable[str], other: Iterable[str]) -> float:
    """From 0 to 1: the share of their words that two names have in common."""
    return len({*one} & {*other}) / max(len({*one, *other}), 1)


@dataclass(frozen=True)
class Search:
    """Finders may propose readings that clash with what is given, which are dropped later."""

    table: Table
    settings: Settings
    columns: list[Profile]  # of numbers, with no other job; then those given
    near: list[Profile]  # those of them that are tried against each other
    given: Roles
    wanted: Profile | None  # the measure, or the column given for a leading role
    facts: Identities

    @property
    def likelihood(self) -> str | None:
        return self.settings.likelihood

    def pool(self, role: str, able: Callable[[Profile], object]) -> list[Profile]:
        """The column given for this role, or else those near that are able to fill it."""
        if role in self.given:
            return [self.given[role]]
        return [column for column in self.near if able(column) and column.number is None]

    def tagged(self, role: str, *tags: str) -> list[Profile]:
        """The same, of all the columns that have such a name. The nearest come first."""
        if role in self.given:
            return [self.given[role]]
        found = [c for c in self.columns if c.says(*tags or (role,)) and c is not self.wanted]
        return sorted(found, key=lambda column: column not in self.near)[:20]
