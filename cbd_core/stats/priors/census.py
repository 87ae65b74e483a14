"""Draws of all the units' true values at once, for statements about the whole set."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cbd_core.cached import cached_property
from cbd_core.stats.arrays import Array, Index, evenly_spaced, order_of
from cbd_core.stats.priors.quantiles import Quantiles
from cbd_core.stats.priors.stratum import Stratum

MOST_UNITS = 1000
VALUES, FEWEST_DRAWS, MOST_DRAWS = 150_000, 320, 1280
GOLDEN = (np.sqrt(5) - 1) / 2
# A draw is peaked if a third of its values lie within this many standard deviations.
PEAK_WIDTH = 0.15
LEAST_RIVAL = 0.03  # share of the draws, for a kind of shape to count as fitting


@dataclass(frozen=True, eq=False)
class Census:
    """Of one coordinate. Each row of `values` is one possible truth, under one of the priors."""

    values: Array  # (draws, picked units)
    sizes: Array  # how many units each of the picked ones stands for
    # The posterior expectations of the true values' mean and variance, from every unit.
    mean: float
    variance: float

    @classmethod
    def of(cls, strata: Sequence[Stratum], weights: Array, coordinate: int) -> Self:
        """`weights` are for all the distinct units, and 0 for those to leave out."""
        bayes, variance = np.empty((2, len(weights)))
        for part in strata:
            bayes[part.rows] = part.posterior.mean[:, coordinate]
            variance[part.rows] = part.posterior.variance[:, coordinate]
        units, sizes = _picked(bayes, weights)
        draws = int(np.clip(VALUES / len(units), FEWEST_DRAWS, MOST_DRAWS))
        uniforms, values = _uniforms(sizes, draws), np.empty((draws, len(units)))
        for part in strata:
            place = np.minimum(np.searchsorted(part.rows, units), len(part.rows) - 1)
            if len(among := np.flatnonzero(part.rows[place] == units)):
                values[:, among] = part.posterior_draws(
                    place[among], coordinate, uniforms[:, among]
                )
        shares = weights / weights.sum()
        mean = float(shares @ bayes)
        return cls(values, sizes, mean, float(shares @ ((bayes - mean) ** 2 + variance)))

    @property
    def is_complete(self) -> bool:
        return bool(self.sizes.max() == 1)

    def average(self, values: Array) -> Array:
        return values @ self.sizes / self.sizes.sum()

    @cached_property
    def means(self) -> Array:
        means = self.average(self.values)
        return means + (self.mean - means.mean())

    @cached_property
    def _stretch(self) -> float:
        """Makes up for what a sample of the units has too little or too much of."""
        drawn = self.average((self.values - self.average(self.values).mean()) ** 2).mean()
        usable = not self.is_complete and 0 < self.variance < np.inf and drawn > 0
        return float(np.clip(np.sqrt(self.variance / drawn), 0.97, 1.03)) if usable else 1.0

    @cached_property
    def sds(self) -> Array:
        gaps = self.values - self.average(self.values)[:, None]
        return self._stretch * np.sqrt(self.average(gaps**2))

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        """Each draw's values in order, and the number of units up to and including each."""
        order = np.argsort(self.values, axis=1, kind="stable")
        return np.take_along_axis(self.values, order, axis=1), np.cumsum(self.sizes[order], axis=1)

    def counts_below(self, limits: Array) -> Array:
        """(draws, limits): the number of units at or below each."""
        values, counts = self._sorted
        places = np.array([row.searchsorted(limits, "right") for row in values])
        return np.take_along_axis(np.pad(counts, ((0, 0), (1, 0))), places, axis=1)

    @cached_property
    def count_variances(self) -> tuple[Array, Array]:
        """Some values, and the variance of the number of units beyond each."""
        marks = np.unique(self._in_order.mean(axis=0)[evenly_spaced(len(self.sizes), 200)])
        marks = np.unique([*marks, *np.quantile(self._in_order[:, [0, -1]], [0, 0.05, 0.95, 1])])
        return marks, self.counts_below(marks).var(axis=0)

    @cached_property
    def _in_order(self) -> Array:
        """(draws, picked units): the means of consecutive slices, of the sizes in `sizes`."""
        values, counts = self._sorted
        if self.is_complete:
            return values
        middles = np.cumsum(self.sizes) - self.sizes / 2
        own = counts - np.diff(counts, axis=1, prepend=0) / 2
        return np.array([np.interp(middles, *pair) for pair in zip(own, values, strict=True)])

    def typical(self, lowest: float, highest: float) -> Quantiles:
        """The distribution nearest to all the draws: each rank has its mean value over them."""
        ranks = self._in_order.mean(axis=0)
        ranks = self.mean + self._stretch * (ranks - self.average(ranks))
        # A slope within each rank makes the curve smooth, and leaves a lone outlier where it is.
        gaps = np.diff(ranks) / (self.sizes[1:] + self.sizes[:-1])
        padded = np.pad(gaps, 1, "reflect") if len(gaps) > 1 else np.zeros(len(ranks) + 1)
        halves = self.sizes * np.minimum(padded[1:], padded[:-1])
        ranks = np.clip(ranks, lowest, highest)
        halves = np.minimum(halves, np.minimum(ranks - lowest, highest - ranks))
        ends = np.maximum.accumulate(np.column_stack([ranks - halves, ranks + halves]).ravel())
        return Quantiles.from_cdf(ends, np.repeat(np.append(0.0, np.cumsum(self.sizes)), 2)[1:-1])

    @cached_property
    def rivals(self) -> list[Index]:
        """The draws by kind of shape: an exact spike, a peak, or neither; if it fits at all."""
        count = self.values.shape[1]
        at = np.searchsorted(np.cumsum(self.sizes), np.linspace(0, self.sizes.sum(), 31)[:-1] + 0.5)
        points = self._in_order[:, np.minimum(at, count - 1)]
        third = (points[:, 10:] - points[:, :-10]).min(axis=1)
        kind = np.where(third == 0, 0, 1 + (third > PEAK_WIDTH * self.sds))
        kinds = (np.flatnonzero(kind == each) for each in range(3))
        return [draws for draws in kinds if len(draws) >= LEAST_RIVAL * len(kind)]

    def spanning_rivals(self, drawn: Array, level: float) -> Array:
        """The ends of a range that holds whichever kind of shape is the true one."""
        ends = np.array([central(drawn[kind], level) for kind in self.rivals])
        return np.array([ends[:, 0].min(axis=0), ends[:, 1].max(axis=0)])


def central(drawn: Array, level: float) -> Array:
    """These positions leave the stated share outside, on average, even with few draws."""
    return np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")


def _picked(bayes: Array, weights: Array) -> tuple[Index, Array]:
    """Every unit, or one for each run of neighbours. Runs shorten to one unit in the tails."""
    order = order_of(bayes)
    cumulative = np.cumsum(weights[order])
    total = max(np.round(cumulative[-1]), np.count_nonzero(weights))
    cuts = np.arange(min(total, MOST_UNITS) + 1)
    if total > MOST_UNITS:
        cuts = np.unique(np.round(total * (1 - np.cos(np.pi * cuts / MOST_UNITS)) / 2))
    middles = (cuts[1:] + cuts[:-1] - 0.01) / 2
    return order[np.searchsorted(cumulative, middles * cumulative[-1] / total)], np.diff(cuts)


def _uniforms(sizes: Array, draws: int) -> Array:
    """Even down each column. Across a row, as random as all the units that it stands for."""
    rng = np.random.default_rng(0)
    even = np.arange(draws)[:, None] + rng.random((draws, len(sizes)))
    uniforms = rng.permuted(even, axis=0) / draws
    # A unit that stands for several would add too much noise, so most of them cancel each other.
    steady = np.diff(np.floor(np.cumsum(1 / sizes) + 0.371), prepend=0) == 0
    uniforms[:, steady] = (uniforms[:, :1] + GOLDEN * np.arange(1, steady.sum() + 1)) % 1
    return uniforms
