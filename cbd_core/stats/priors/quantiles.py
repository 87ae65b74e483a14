"""A distribution on the line, held as a piecewise-linear quantile function."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cbd_core.stats.arrays import Array, order_of
from cbd_core.stats.plain import PlainData


@dataclass(frozen=True, eq=False)
class Quantiles(PlainData):
    """Both arrays are nondecreasing. A repeated value is an atom; a repeated probability a gap."""

    probabilities: Array
    values: Array

    @classmethod
    def from_cdf(cls, values: Array, cdf: Array) -> Self:
        rising = np.maximum.accumulate(cdf)
        return cls((rising - rising[0]) / (rising[-1] - rising[0]), values)

    @classmethod
    def from_atoms(cls, values: Array, weights: Array) -> Self:
        order = order_of(values)
        cumulative = np.append(0.0, np.cumsum(weights[order]))
        return cls.from_cdf(np.repeat(values[order], 2), np.repeat(cumulative, 2)[1:-1])

    def quantile(self, probabilities: Array | list[float]) -> Array:
        return np.interp(probabilities, self.probabilities, self.values)

    def cdf(self, values: Array | list[float]) -> Array:
        return np.interp(values, self.values, self.probabilities, left=0.0, right=1.0)

    def slice_means(self, weights: Array) -> Array:
        """Means of consecutive slices whose probabilities are proportional to `weights`."""
        cuts = np.append(0.0, np.cumsum(weights))
        cuts /= cuts[-1]
        # A slice's mean is its middle value, unless a knot bends it. Summing the pieces of those,
        # not differencing a running integral, keeps a far outlier from costing them their digits.
        knots = self.probabilities
        means = np.interp((cuts[1:] + cuts[:-1]) / 2, knots, self.values)
        bent = np.unique(np.clip(np.searchsorted(cuts, knots) - 1, 0, len(means) - 1))
        breaks = np.unique(np.concatenate([cuts[bent], cuts[bent + 1], knots]))
        lengths, middles = np.diff(breaks), (breaks[1:] + breaks[:-1]) / 2
        within = np.searchsorted(cuts, breaks[:-1], "right") - 1
        areas = np.bincount(within, lengths * np.interp(middles, knots, self.values), len(means))
        bent = bent[cuts[bent + 1] > cuts[bent]]
        means[bent] = areas[bent] / (cuts[bent + 1] - cuts[bent])
        return np.clip(means, self.values[0], self.values[-1])

    def squared_distance(self, values: Array, weights: Array) -> float:
        """Squared 2-Wasserstein distance to weighted points."""
        order = order_of(values)
        cuts = np.cumsum(weights[order]) / weights.sum()
        breaks = np.sort(np.concatenate([cuts, self.probabilities]), kind="stable")
        lengths, middles = np.diff(breaks), (breaks[1:] + breaks[:-1]) / 2
        point = values[order][np.minimum(np.searchsorted(cuts, middles), len(values) - 1)]
        # Two-point Gauss rule: exact, as the gap is linear on each piece.
        offset = lengths / np.sqrt(12)
        gaps = [self.quantile(middles + side * offset) - point for side in (-1, 1)]
        return float(lengths @ (gaps[0] ** 2 + gaps[1] ** 2) / 2)
