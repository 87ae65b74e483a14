"""The latent distribution of all units together, when their priors differ."""

from dataclasses import dataclass
from itertools import product
from math import comb, prod
from typing import Self

import numpy as np
from scipy.special import ndtri

from cbd_core.stats.arrays import Array, Index, distinct_rows, evenly_spaced, group_means, order_of
from cbd_core.stats.likelihoods import LINEAR, Scale
from cbd_core.stats.plain import PlainData
from cbd_core.stats.priors.base import Distribution
from cbd_core.stats.priors.quantiles import Quantiles

# Beyond this many different placements, near-equal ones are merged to draw the curve.
MOST_PLACEMENTS = 1000


@dataclass(frozen=True, eq=False)
class Placement(PlainData):
    """latent = shift + stretch * (a draw from a prior) on the working scale, by unit or for all."""

    shift: Array  # (units or 1, coordinates)
    stretch: Array  # the same shape, not negative
    scale: Scale = LINEAR

    @classmethod
    def identity(cls, dimension: int) -> Self:
        return cls(np.zeros((1, dimension)), np.ones((1, dimension)))

    def forward(self, values: Array) -> Array:
        return self.scale.to_latent(self.shift + self.stretch * self.scale.to_working(values))

    def backward(self, latent: Array | float) -> Array:
        working = self.scale.to_working(np.asarray(latent))
        with np.errstate(over="ignore"):
            return self.scale.to_latent((working - self.shift) / self.stretch)

    def take(self, rows: Index, coordinate: int | slice = slice(None)) -> "Placement":
        """With one coordinate named, the arrays are (rows,)."""
        among = rows if len(self.shift) > 1 else np.zeros(len(rows), dtype=np.intp)
        return Placement(self.shift[among, coordinate], self.stretch[among, coordinate], self.scale)


@dataclass(frozen=True, eq=False)
class Placed(PlainData):
    """Units whose latent values are draws from `base`, each moved linearly to its place."""

    base: Distribution
    placement: Placement
    weights: Array  # of each row of the placement

    def moment(self, powers: tuple[int, ...], centre: Array) -> float:
        """Weighted by `weights`, not normalised."""
        offset = self.placement.forward(self.base.mean) - centre
        total = 0.0
        for inner in product(*(range(power + 1) for power in powers)):
            base_moment = self.base.moment(inner, self.base.mean)
            if np.isinf(base_moment):
                return np.inf
            factors = (self.placement.stretch**inner * offset ** np.subtract(powers, inner)).prod(
                axis=1
            )
            ways = prod(map(comb, powers, inner))
            total += ways * base_moment * float(self.weights @ factors)
        return total

    def thinned(self, coordinate: int) -> "Placed":
        """Near-equal placements merged, for one coordinate. Those in the tails stay apart."""
        if len(self.weights) <= MOST_PLACEMENTS:
            return self
        order = order_of(self.placement.shift[:, coordinate])
        shift, stretch = self.placement.shift[order], self.placement.stretch[order]
        weights = self.weights[order]
        place, size = shift[:, coordinate], stretch[:, coordinate]
        kind = np.round(5 * np.log(np.maximum(size, 1e-4 * size.max()) + 1e-300))
        steps = MOST_PLACEMENTS / np.unique(kind).size ** 0.75
        rank = ndtri((np.cumsum(weights) - weights / 2) / weights.sum())
        keys = [
            np.round(steps / 2 * (key - key[0]) / (np.ptp(key) or 1.0)) for key in (rank, place)
        ]
        _, cell = distinct_rows(np.column_stack([kind, *keys]))
        means, totals = group_means(np.hstack([shift, stretch]), weights, cell)
        shift, stretch = np.hsplit(means, 2)
        return Placed(self.base, Placement(shift, stretch), totals)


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
            (
                part.base.marginals[coordinate],
                part.placement.take(np.array([i]), coordinate),
                weight,
            )
            for part in (whole.thinned(coordinate) for whole in self.parts)
            for i, weight in enumerate(part.weights)
        ]
        each = max(25, 20_000 // len(pieces))
        moved = [
            at.forward(base.values[evenly_spaced(len(base.values), each)]) for base, at, _ in pieces
        ]
        inner = np.unique(np.concatenate(moved))
        # A knot just either side of each one keeps spikes sharp.
        nudge = 1e-12 * (abs(inner) + np.ptp(inner)) + 1e-300
        knots = np.sort(np.concatenate([inner - nudge, inner + nudge]))
        cdf = sum(
            weight * np.interp(knots, at.forward(base.values), base.probabilities)
            for base, at, weight in pieces
        )
        return Quantiles.from_cdf(np.clip(knots, inner[0], inner[-1]), np.asarray(cdf))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        draws = []
        for part, size in zip(self.parts, rng.multinomial(count, self._shares), strict=True):
            rows = rng.choice(len(part.weights), size, p=part.weights / part.weights.sum())
            draws.append(part.placement.take(rows).forward(part.base.sample(size, rng)))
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
            points.append(part.placement.take(rows).forward(base))
            masses.append(share * mass / mass.sum())
        return np.vstack(points), np.concatenate(masses)
