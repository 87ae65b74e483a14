"""What a column looks like, judged from its name and a sample of its cells."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cbd_core.cached import cached_property
from cbd_core.data.tables.ranges import count_range, is_mark
from cbd_core.data.tables.spelling import is_missing, is_number
from cbd_core.data.tables.table import Table, as_text, holds_numbers
from cbd_core.data.units.cells import levels_of, yes_no_values
from cbd_core.data.units.translation import in_english
from cbd_core.data.units.vocabulary import stem_of, words_of
from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array, Mask, evenly_spaced

SAMPLE_ROWS = 2000
MOST_WAYS_TO_HIDE = 3


def mostly(holds: Mask) -> bool:
    """A few bad rows must not change a guess."""
    return holds.size > 0 and bool(holds.mean() >= 0.75)


def rounding_step(values: Array) -> float:
    """The last decimal place that the values were rounded to."""
    for places in range(7):
        if np.allclose(values, np.round(values, places), rtol=1e-12, atol=0):
            return 10.0**-places
    return 1e-7 * float(abs(values).max())


def impossible_shares(shares: Array, trials: Array, step: float) -> Mask:
    """Those that no whole number of successes gives, once rounded to `step`."""
    successes = shares * trials
    return abs(successes - np.round(successes)) > trials * step / 2 + 1e-6


@dataclass(frozen=True, eq=False)
class Profile:
    table: Table
    name: str
    position: int
    number: float | None = None  # where it stands for one number, typed for all rows
    _stems: dict[str, frozenset[str] | None] = field(default_factory=dict, init=False)

    @property
    def entry(self) -> str | float:
        return self.name if self.number is None else self.number

    @cached_property
    def words(self) -> str:
        """A name made from a neighbour's, as `sebeta` or `e_beta` is, says what it adds."""
        name = self.name.lower()
        for other in map(str.lower, self.table.frame.columns[max(self.position - 3, 0) :][:6]):
            rest = re.sub("^e_$", "se", name.removeprefix(other).removesuffix(other))
            if len(other) > 1 and rest != name and rest in ("se", "sd", "err", "var"):
                return f"{in_english(words_of(other))} {rest}"
        return in_english(words_of(self.table.title(self.name)))

    @cached_property
    def word_set(self) -> frozenset[str]:
        return frozenset(self.words.split())

    def stem(self, tag: str) -> frozenset[str] | None:
        if tag not in self._stems:
            self._stems[tag] = stem_of(self.words, tag)
        return self._stems[tag]

    def says(self, *tags: str) -> bool:
        return any(self.stem(tag) is not None for tag in tags)

    @cached_property
    def numeric(self) -> bool:
        return (self.table.is_numeric(self.name) or self.suppressed) and self.finite.size > 0

    @property
    def compound(self) -> bool:
        """Text such as "0.5 [0.4, 0.7]", which the next columns hold as numbers."""
        after = self.table.frame.columns[self.position + 1 :][:1]
        return self.name not in self.table.parts and not self.table.parts.isdisjoint(after)

    @cached_property
    def suppressed(self) -> bool:
        """Counts, of which any number are hidden in a few ways. Age bands are hidden in many."""
        if holds_numbers(self.cells):
            return False
        exact, hidden = 0, 0
        for cell in as_text(self.cells).unique():
            if is_number(cell):
                exact += 1
            elif not is_missing(cell):
                hidden += 1
                if hidden > MOST_WAYS_TO_HIDE or not (is_mark(cell) or count_range(cell)):
                    return False
        return 0 < hidden < exact

    @cached_property
    def cells(self) -> pd.Series:
        return self.table.frame[self.name].iloc[evenly_spaced(len(self.table.frame), SAMPLE_ROWS)]

    @cached_property
    def values(self) -> Array:
        try:
            return self.table.numbers(self.name)
        except InputError:
            # An unclear decimal mark matters only once the column is chosen; either serves here.
            reading = self.table.detected.changed(decimal=".")
            return Table(self.table.frame[[self.name]], detected=reading).numbers(self.name)

    @cached_property
    def sample(self) -> Array:
        return self.values[evenly_spaced(len(self.table.frame), SAMPLE_ROWS)]

    @cached_property
    def finite(self) -> Array:
        return self.sample[np.isfinite(self.sample)]

    @property
    def nonnegative(self) -> bool:
        return mostly(self.finite >= 0)

    @cached_property
    def counts(self) -> bool:
        if not self.numeric:
            return False
        # Zeros are no evidence: amounts spent are mostly zero too.
        others = self.finite[self.finite != 0]
        whole = not others.size or mostly((others > 0) & (others == np.round(others)))
        return whole and not self.table.is_percent(self.name)

    @cached_property
    def measurement(self) -> bool:
        """Named like something that is no count, even in whole numbers. A bare `x` may be one."""
        amount = len(self.words) > 1 and self.says("amount", "estimate") and not self.says("count")
        return amount or self.says("rate")

    @cached_property
    def step(self) -> float:
        return rounding_step(self.finite)

    @cached_property
    def present(self) -> float:
        """The share of rows with a number, a yes or no, or a count that is hidden."""
        is_plain = self.numeric and not self.suppressed
        return float(np.mean(np.isfinite(self.sample))) if is_plain else 1.0

    @cached_property
    def signed(self) -> bool:
        return bool((self.finite < 0).any() and (self.finite > 0).any())

    @cached_property
    def near_one(self) -> bool:
        """As ratios are."""
        positive = self.numeric and not self.counts and bool((self.finite > 0).mean() > 0.9)
        return positive and bool(0.1 < np.median(self.finite) < 10)

    @property
    def ratio(self) -> bool:
        return self.says("ratio") and not self.says("log", "se") and self.near_one

    @cached_property
    def chances(self) -> bool:
        return self.numeric and not self.counts and bool(abs(self.finite - 0.5).max() <= 0.5)

    @property
    def percentage(self) -> bool:
        return self.table.is_percent(self.name) or self.says("percent")

    @cached_property
    def binary(self) -> bool:
        if self.numeric:
            # Every row counts: in sparse data the few other values are what matters.
            values = np.delete(self.values, [row - 1 for row in self.table.totals_rows])
            return bool(((values == 0) | (values == 1) | ~np.isfinite(values)).all())
        return mostly(~np.isnan(yes_no_values(self.cells.dropna())))

    def at_most(self, limit: "Profile | float") -> bool:
        excess = self.sample - (limit.sample if isinstance(limit, Profile) else limit)
        return mostly(excess[np.isfinite(excess)] <= 0)

    @cached_property
    def distinct(self) -> int:
        return self.cells.nunique() if self.numeric else len(levels_of(self.cells)[1])

    @property
    def distinct_share(self) -> float:
        return self.distinct / max(len(self.cells), 1)

    @cached_property
    def identifier(self) -> bool:
        if not self.counts:
            place = self.numeric and bool(re.search(r"\b(lat|lon|lng)|itude\b", self.words))
            return self.says("identifier") and (place or not self.numeric)
        is_padded = not holds_numbers(self.cells) and as_text(self.cells).str.match(r"0\d+$").any()
        if self.says("identifier", "unit") or is_padded:
            return True
        if self.says("count", "trials", "exposure", "se"):
            return False
        head = self.values[:SAMPLE_ROWS]
        steps = np.diff(head[np.isfinite(head)])
        years = self.finite.min() >= 1900 and self.finite.max() <= 2100
        ranks = len(head) > 9 and np.array_equal(np.sort(head), np.arange(len(head)) + 1)
        return bool(years or ranks or (len(steps) >= 3 and mostly(steps == 1)))


def constant(number: float, rows: int) -> Profile:
    cells = pd.DataFrame({"": np.full(min(rows, SAMPLE_ROWS), number)})
    return Profile(Table(cells), "", 0, number)


def profiles_of(table: Table) -> dict[str, Profile]:
    return table.kept(_profiles)


def _profiles(table: Table) -> dict[str, Profile]:
    return {name: Profile(table, name, position) for position, name in enumerate(table.columns)}
