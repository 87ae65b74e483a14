"""The latent distribution of all units together, when their priors differ."""

from dataclasses import dataclass
from itertools import product
from math import comb, prod

import numpy as np
from scipy.special import ndtri

from cbd_core.stats.arrays import Array, distinct_rows, evenly_spaced, group_means
from cbd_core.stats.priors.base import Distribution
from cbd_core.stats.priors.quantiles import Quantiles

# Beyond this many different placements, near-equal ones are merged to draw the curve.
MOST_PLACEMENTS = 1000


@dataclass(frozen=True, eq=False)
class Placed:
    """Units whose latent values are shift + stretch * (a draw from `base`)."""

    base: Distribution
    shift: Array  # (placements, coordinates)
    stretch: Array  # the same shape, not negative
    weights: Array  # (placements,)

    def moment(self, powers: tuple[int, ...], centre: Array) -> float:
        """Weighted by `weights`, not normalised."""
        offset = self.shift + self.stretch * self.base.mean - centre
        total = 0.0
        for inner in product(*(range(power + 1) for power in powers)):
            base_moment = self.base.moment(inner, self.base.mean)
            if np.isinf(base_moment):
                return np.inf
            factors = (self.stretch**inner * offset ** np.subtract(powers, inner)).prod(axis=1)
            ways = prod(map(comb, powers, inner))
            total += ways * base_moment * float(self.weights @ factors)
        return total

    def thinned(self, coordinate: int) -> "Placed":
        """Near-equal placements merged, for one coordinate. Those in the tails stay apart."""
        if len(self.weights) <= MOST_PLACEMENTS:
            return self
        order = np.argsort(self.shift[:, coordinate])
        shift, stretch, weights = self.shift[order], self.stretch[order], self.weights[order]
        own, size = shift[:, coordinate], stretch[:, coordinate]
        kind = np.round(5 * np.log(np.maximum(size, 1e-4 * size.max()) + 1e-300))
        steps = MOST_PLACEMENTS / np.unique(kind).size ** 0.75
        rank = ndtri((np.cumsum(weights) - weights / 2) / weights.sum())
        keys = [np.round(steps / 2 * (key - key[0]) / (np.ptp(key) or 1.0)) for key in (rank, own)]
        _, cell = distinct_rows(np.column_stack([kind, *keys]))
        means, totals = group_means(np.hstack([shift, stretch]), weights, cell)
        return Placed(self.base, means[:, : shift.shape[1]], means[:, shift.shape[1] :], totals)


@dataclass(frozen=True, eq=False)
class Pooled(Distribution):
    parts: tuple[Placed, ...]

    @property
    def dimension(self) -> int:
        return self.parts[0].base.dimension

    @property
    def _shares(self) -> Array:
        totals = np.array([part.weights.sum() for part in self.parts])
        return totals / totals.sum()

    def moment(self, powers: tuple[int, ...], centre: Array) -> float:
        total = sum(part.weights.sum() for part in self.parts)
        return sum(part.moment(powers, centre) for part in self.parts) / total

    def marginal(self, coordinate: int) -> Quantiles:
        pieces = [
            (part.base.marginals[coordinate], shift, stretch, weight)
            for part in (whole.thinned(coordinate) for whole in self.parts)
            for shift, stretch, weight in zip(
                part.shift[:, coordinate], part.stretch[:, coordinate], part.weights, strict=True
            )
        ]
        each = max(25, 20_000 // len(pieces))
        knots = np.unique(
            np.concatenate(
                [
                    shift + stretch * base.values[evenly_spaced(len(base.values), each)]
                    for base, shift, stretch, _ in pieces
                ]
            )
        )
        # A knot just either side of each one keeps spikes sharp.
        nudge = 1e-12 * (abs(knots) + np.ptp(knots)) + 1e-300
        knots = np.sort(np.concatenate([knots - nudge, knots + nudge]))
        cdf = sum(
            weight * np.interp(knots, shift + stretch * base.values, base.probabilities)
            for base, shift, stretch, weight in pieces
        )
        lowest = min(shift + stretch * base.values[0] for base, shift, stretch, _ in pieces)
        highest = max(shift + stretch * base.values[-1] for base, shift, stretch, _ in pieces)
        return Quantiles.from_cdf(np.clip(knots, lowest, highest), np.asarray(cdf))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        draws = []
        for part, size in zip(self.parts, rng.multinomial(count, self._shares), strict=True):
            rows = rng.choice(len(part.weights), size, p=part.weights / part.weights.sum())
            draws.append(part.shift[rows] + part.stretch[rows] * part.base.sample(size, rng))
        return rng.permutation(np.vstack(draws))

    def points(self, count: int) -> tuple[Array, Array]:
        if self.dimension == 1:
            weights = np.full(count, 1 / count)
            return self.marginals[0].slice_means(weights)[:, None], weights
        points, masses = [], []
        for part, share in zip(self.parts, self._shares, strict=True):
            base, mass = part.base.points(max(int(count * share), 2 * len(part.weights), 16))
            rows = np.arange(len(base)) * len(part.weights) // len(base)
            mass = mass * part.weights[rows] / np.bincount(rows, mass)[rows]
            points.append(part.shift[rows] + part.stretch[rows] * base)
            masses.append(share * mass / mass.sum())
        return np.vstack(points), np.concatenate(masses)
