"""Arithmetic that holds among a table's columns, allowing for rounding, whatever their names."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr

from cbd_core.cached import cached_property
from cbd_core.data.tables.table import Table
from cbd_core.data.units.profiles import Profile, profiles_of, rounding_step
from cbd_core.stats.arrays import Array, evenly_spaced

ROWS, SCREENED_ROWS, FEWEST_ROWS = 200, 24, 4
MOST_COLUMNS, MOST_TRIED = 40, 300
# A p-value may come from a t curve with degrees of freedom in any one of these ranges.
FREEDOM = ((1e6, 30), (60, 8), (12, 3))


class Term(NamedTuple):
    """A column or its logarithm, and the least and the most that each cell was before rounding."""

    column: Profile
    logged: bool
    values: Array
    low: Array
    high: Array


class Rate(NamedTuple):
    """rate = 10 ** power * counts / base."""

    rate: Profile
    counts: Profile
    base: Profile
    power: int


class Test(NamedTuple):
    """The witness is the value over its error, or the p-value of that."""

    value: Profile
    logged: bool
    error: Profile
    witness: Profile
    is_p_value: bool


class Interval(NamedTuple):
    value: Profile
    logged: bool
    lower: Profile
    upper: Profile


def _term(column: Profile) -> Term:
    values = column.sample[evenly_spaced(len(column.sample), ROWS)]
    values = np.where(np.isfinite(values), values, np.nan)
    shown = values[np.isfinite(values) & (values != 0)]
    half = np.zeros(len(values))
    if len(shown):
        # A table rounds to so many decimals or to so many digits; the coarser holds for both.
        sizes = 10.0 ** np.floor(np.log10(abs(values) + 1e-300))
        digits = rounding_step(shown / sizes[np.isfinite(values) & (values != 0)])
        decimals = rounding_step(shown) if abs(shown).min() >= 1e-6 else 0.0
        if column.counts and len(np.unique(shown)) > 8 and shown.max() < 1e15:
            decimals = float(np.gcd.reduce(shown.astype(np.int64)))  # counts rounded to 5, say
        half = np.maximum(decimals, max(digits, 1e-5) * sizes * (not column.counts)) * 0.5001
    return Term(column, False, values, values - half, values + half)


def _logged(term: Term) -> Term:
    values = np.where(term.values > 0, term.values, np.nan)
    ends = (np.log(np.maximum(end, 1e-300) + 0 * values) for end in (term.low, term.high))
    return Term(term.column, True, np.log(values), *ends)


def _holds(target: Term, low: Array, high: Array) -> bool:
    """In nearly every row, and not merely because any row's value would do."""
    rows = np.isfinite(target.values + low + high) & (target.values != 0)
    if rows.sum() < FEWEST_ROWS:
        return False
    own, low, high = np.array([target.low[rows], target.high[rows]]), low[rows], high[rows]
    shifted = np.roll(own, rows.sum() // 2, axis=1)
    met, by_chance = (np.mean((least <= high) & (most >= low)) for least, most in (own, shifted))
    return bool(met >= 0.9 and by_chance <= 0.6)


def _quotient(top: Term, bottom: Term) -> tuple[Array, Array]:
    ends = [a / np.where(bottom.low > 0, b, np.nan) for a in top[3:] for b in bottom[3:]]
    return np.min(ends, axis=0), np.max(ends, axis=0)


def _gives_p_value(p: Term, low: Array, high: Array) -> bool:
    least, most = np.maximum(np.maximum(low, -high), 0), np.maximum(abs(low), abs(high))
    return any(_holds(p, 2 * stdtr(many, -most), 2 * stdtr(few, -least)) for many, few in FREEDOM)


def _likely(misses: Array, tolerance: float) -> Iterator[tuple[int, ...]]:
    """Places at which most of the rows, along the first axis, are near enough. The best first."""
    known = np.isfinite(misses).sum(axis=0)
    share = (abs(misses) < tolerance).sum(axis=0) / np.maximum(known, 3)
    places = np.argwhere(share >= 0.5)
    typical = np.nansum(np.minimum(abs(misses[:, *places.T]), tolerance), axis=0) / known[*places.T]
    distinct = (tuple(map(int, place)) for place in places[np.argsort(typical, kind="stable")])
    yield from [place for place in distinct if len(set(place)) == len(place)][:MOST_TRIED]


@dataclass(frozen=True, eq=False)
class Identities:
    terms: list[Term]  # the columns, then the logarithms of those that are positive

    @cached_property
    def _screened(self) -> Array:
        """(rows, terms): a few of the fullest rows, on which candidates are first tried."""
        values = np.column_stack([term.values for term in self.terms] or [np.empty(0)])
        filled = (np.isfinite(values) & (values != 0)).sum(axis=1)
        rows = np.flatnonzero(filled >= np.median(filled)) if len(filled) else filled
        fullest = np.argsort(-filled, kind="stable")[: SCREENED_ROWS // 3]
        return values[np.union1d(rows[evenly_spaced(len(rows), SCREENED_ROWS)], fullest)]

    @cached_property
    def _sizes(self) -> Array:
        return np.log10(np.where(self._screened != 0, abs(self._screened), np.nan))

    @cached_property
    def _plain(self) -> list[Term]:
        return [term for term in self.terms if not term.logged]

    @cached_property
    @np.errstate(all="ignore")
    def _quotients(self) -> list[tuple[Term, Term, Term, int]]:
        """Each is a result, its top, its bottom and a power of ten."""
        sizes, plain = self._sizes, self._sizes[:, : len(self._plain)]
        powers = plain[:, :, None, None] + plain[:, None, None, :] - sizes[:, None, :, None]
        found = []
        for place in _likely(powers - np.round(powers), 0.04):
            result, top, bottom = (self.terms[at] for at in place)
            power = int(np.round(np.nanmedian(powers[:, *place])))
            exact = np.nanmax(top.high - top.low) < 1.1
            if top.column.counts and exact and not top.logged and not result.column.signed:
                top = top._replace(low=top.values * 0.999, high=top.values * 1.001)
            usable = 0 <= power <= 6 and top.column not in (result.column, bottom.column)
            # Small whole numbers, were they rounded, could stand for almost anything.
            usable &= not (result.column.counts and np.nanmedian(result.values) < 5)
            usable &= not bottom.column.binary
            if bottom.column.counts and np.nanmedian(bottom.values) < 20:
                bottom = bottom._replace(low=bottom.values * 0.999, high=bottom.values * 1.001)
            if usable and _holds(result, *(10**power * end for end in _quotient(top, bottom))):
                found.append((result, top, bottom, power))
        return sorted(found, key=lambda each: each[0].column.position)

    @cached_property
    def rates(self) -> list[Rate]:
        """A rate and its base can swap places in the sum, so names or whole numbers decide."""

        def as_base(column: Profile) -> int:
            named = column.says("exposure", "extent", "trials")
            return 2 * (-1 if column.says("rate", "estimate") else named) + column.counts

        closest: dict[object, Rate] = {}  # of bases that rounding cannot tell apart
        for rate, count, base, power in self._quotients:
            is_able = count.column.counts and not (count.logged or base.column.says("se", "t or z"))
            if is_able and as_base(base.column) >= max(as_base(rate.column), 0):
                found = Rate(rate.column, count.column, base.column, power)
                closest.setdefault(found[:2], found)
        return list(closest.values())

    @cached_property
    @np.errstate(all="ignore")
    def tests(self) -> list[Test]:
        found = []
        for result, top, bottom, power in self._quotients:
            statistic, value, error = result.column, top.column, bottom.column
            named = error.says("se") or statistic.says("t or z")
            swapped = error.says("t or z") or statistic.says("se")
            if power == 0 and not swapped and (named or statistic.signed):
                found.append(Test(value, top.logged, error, statistic, False))
        sizes = self._sizes[:, :, None] - self._sizes[:, None, : len(self._plain)]
        for p, scores in self._p_values:
            for top, bottom in (
                [self.terms[at] for at in place]
                for place in _likely(sizes - scores[:, None, None], 0.15)
            ):
                distinct = len({p.column, top.column, bottom.column}) == 3
                if distinct and _gives_p_value(p, *_quotient(top, bottom)):
                    found.append(Test(top.column, top.logged, bottom.column, p.column, True))
        # A statistic over a column that is nearly 1 would give the p-value too.
        found = [test for test in found if test.value not in self.statistics]
        return [test for test in found if test.value.near_one or not test.logged]

    @cached_property
    @np.errstate(all="ignore")
    def _p_values(self) -> list[tuple[Term, Array]]:
        """Columns that could be such, each with the sizes of its z-scores in the screened rows."""
        return [
            (term, np.log10(-ndtri(self._screened[:, place] / 2)))
            for place, term in enumerate(self._plain)
            if term.column.chances
        ][:8]

    @cached_property
    @np.errstate(all="ignore")
    def statistics(self) -> dict[Profile, Profile]:
        """Each t or z statistic that has one, with its p-value."""
        return {
            self.terms[place].column: p.column
            for p, scores in self._p_values
            for (place,) in _likely(self._sizes[:, : len(self._plain)] - scores[:, None], 0.15)
            if self.terms[place] is not p and _gives_p_value(p, *self.terms[place][3:])
        }

    @cached_property
    @np.errstate(all="ignore")
    def intervals(self) -> list[Interval]:
        found = []
        for logged in (False, True):
            places = [at for at, term in enumerate(self.terms) if term.logged == logged]
            values = self._screened[:, places]
            lows, highs = values[:, None, :, None], values[:, None, None, :]
            lean = (lows + highs - 2 * values[:, :, None, None]) / np.maximum(highs - lows, 1e-300)
            for place in _likely(lean, 0.2):
                value, lower, upper = (self.terms[places[at]] for at in place)
                low, high = (lower.low + upper.low) / 2, (lower.high + upper.high) / 2
                visible = np.nanmedian((upper.values - lower.values) / (high - low)) > 3
                if visible and _holds(value, low, high):
                    found.append(Interval(value.column, logged, lower.column, upper.column))
        return sorted(found, key=lambda each: (each.value.position, each.lower.position))

    @np.errstate(all="ignore")
    def half_widths(self, interval: Interval, error: Profile) -> float | None:
        """How many of these errors make half of the interval, if that is the same in every row."""
        lower, upper, own = map(_term, (interval.lower, interval.upper, error))
        lower, upper = (_logged(end) if interval.logged else end for end in (lower, upper))
        multiples = (upper.values - lower.values) / own.values
        if not np.isfinite(multiples).any():
            return None
        times = float(np.median(multiples[np.isfinite(multiples)]))
        ends = (upper.low - lower.high) / (1.03 * times), (upper.high - lower.low) / (0.97 * times)
        return times / 2 if _holds(own, *ends) else None


def nearest(table: Table, column: object) -> tuple[Profile, ...]:
    """The columns of numbers that are searched: the first, or in a wide table those around one."""
    able = [c for c in profiles_of(table).values() if c.numeric and not c.identifier]
    at = next((place for place, each in enumerate(able) if each.name == column), 0)
    start = min(max(at - MOST_COLUMNS // 2, 0), max(len(able) - MOST_COLUMNS, 0))
    bases = [c for c in able if c.says("exposure", "trials") and not c.measurement][:4]
    return tuple(dict.fromkeys([*able[start:][:MOST_COLUMNS], *bases]))


def identities_of(table: Table, around: object = None) -> Identities:
    return table.kept(_identities, nearest(table, around))


@np.errstate(all="ignore")
def _identities(table: Table, columns: tuple[Profile, ...]) -> Identities:
    terms = [_term(column) for column in columns if np.ptp(column.finite) > 0]
    terms = [term for term in terms if np.isfinite(term.values).sum() >= FEWEST_ROWS]
    positive = [term for term in terms if term.column.nonnegative and not term.column.signed]
    return Identities(terms + [_logged(term) for term in positive if not term.column.counts])
