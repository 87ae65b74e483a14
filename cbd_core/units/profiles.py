"""What a column looks like, judged from its name and a sample of its cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cbd_core.arrays import Array, Mask, evenly_spaced
from cbd_core.tables.table import Table
from cbd_core.units.cells import yes_no_values
from cbd_core.units.vocabulary import stem_of, words_of

SAMPLE_ROWS = 2000


def mostly(holds: Mask) -> bool:
    """A few bad rows must not change a guess."""
    return holds.size > 0 and holds.mean() >= 0.75


@dataclass(frozen=True, eq=False)
class Profile:
    table: Table
    name: str
    position: int

    @cached_property
    def words(self) -> str:
        return words_of(self.name)

    def stem(self, tag: str) -> frozenset[str]:
        return stem_of(self.words, tag) or frozenset()

    def says(self, *tags: str) -> bool:
        return any(stem_of(self.words, tag) is not None for tag in tags)

    @cached_property
    def numeric(self) -> bool:
        return self.table.is_numeric(self.name) and self.finite.size > 0

    @cached_property
    def cells(self) -> pd.Series:
        return self.table.frame[self.name].iloc[evenly_spaced(len(self.table.frame), SAMPLE_ROWS)]

    @cached_property
    def sample(self) -> Array:
        return self.table.numbers(self.name)[evenly_spaced(len(self.table.frame), SAMPLE_ROWS)]

    @cached_property
    def finite(self) -> Array:
        return self.sample[np.isfinite(self.sample)]

    @property
    def nonnegative(self) -> bool:
        return mostly(self.finite >= 0)

    @cached_property
    def counts(self) -> bool:
        # Zeros are no evidence: amounts spent are mostly zero too.
        others = self.finite[self.finite != 0]
        whole = not others.size or mostly((others > 0) & (others == np.round(others)))
        return self.numeric and whole and not self.table.is_percent(self.name)

    @property
    def binary(self) -> bool:
        if self.numeric:
            return bool(np.isin(self.finite, (0, 1)).mean() >= 0.98)
        return mostly(~np.isnan(yes_no_values(self.cells.dropna())))

    def at_most(self, limit: "Profile | float") -> bool:
        excess = self.sample - (limit.sample if isinstance(limit, Profile) else limit)
        return mostly(excess[np.isfinite(excess)] <= 0)

    @property
    def distinct_share(self) -> float:
        return self.cells.nunique() / max(len(self.cells), 1)

    @cached_property
    def identifier(self) -> bool:
        if not self.numeric or not self.counts:
            return self.says("identifier") and not self.numeric
        if self.says("identifier", "unit"):
            return True
        if self.says("count", "size", "trials", "base", "exposure", "se"):
            return False
        steps = np.diff(self.table.numbers(self.name)[:SAMPLE_ROWS])
        years = self.finite.min() >= 1900 and self.finite.max() <= 2100
        return bool(years or (len(steps) >= 3 and mostly(steps == 1)))


def profiles_of(table: Table) -> dict[str, Profile]:
    return {name: Profile(table, name, position) for position, name in enumerate(table.columns)}
