"""Per-unit posterior summaries, and one unit's posterior curve. The prior is taken as known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cbd_core.stats.arrays import Array, Index, systematic_sample
from cbd_core.stats.priors.base import Curves
from cbd_core.stats.priors.model import Model
from cbd_core.stats.priors.pooled import Placement

# Ranks are against every unit's posterior up to this many units, and a systematic sample beyond.
MOST_RANKED_AGAINST = 5000


@dataclass(frozen=True, eq=False)
class PlacedCurves:
    """Curves on a prior's scale, seen on the latent scale."""

    units: Index
    curves: Curves
    placement: Placement  # of one coordinate

    def cdf(self, value: float) -> Array:
        return self.curves.cdf(self.placement.backward(value))

    def quantile(self, probability: float) -> Array:
        return self.placement.forward(self.curves.quantile(probability))

    def nodes(self, count: int) -> tuple[Index, Array, Array]:
        """Flat arrays of the nodes that matter: position in the block, value and mass."""
        values, masses = self.curves.nodes(count)
        where = np.nonzero(masses > 1e-7)
        return where[0], self.placement.forward(values.T).T[where], masses[where]


def posterior_curves(model: Model, units: Index, coordinate: int) -> Iterator[PlacedCurves]:
    """Blocks that together cover `units`, which are distinct positions in the model's sample."""
    for stratum in model.strata:
        wanted = np.flatnonzero(np.isin(stratum.rows, units, kind="table"))
        for among, curves in stratum.prior.curves(stratum.data.take(wanted), coordinate):
            rows = wanted[among]
            yield PlacedCurves(stratum.rows[rows], curves, stratum.placement.take(rows, coordinate))


def intervals_and_ranks(model: Model, level: float) -> tuple[Array, Array, Array]:
    """Equal-tailed intervals and expected ranks (1 is the largest), each (units, coordinates)."""
    weights, shape = model.sample.weights, model.sample.data.observed.shape
    lower, upper, rank = (np.empty(shape) for _ in range(3))
    count = 61 if len(weights) <= MOST_RANKED_AGAINST else 9
    for j in range(shape[1]):
        knots, below = _pooled_posterior(model, j, count)
        for block in posterior_curves(model, np.arange(shape[0]), j):
            lower[block.units, j] = block.quantile((1 - level) / 2)
            upper[block.units, j] = block.quantile((1 + level) / 2)
            position, values, masses = block.nodes(count)
            beaten = np.bincount(position, masses * np.interp(values, knots, below))
            # The pool includes the unit itself, which it beats half of the time.
            rank[block.units, j] = 0.5 + weights.sum() * (
                1 - beaten / np.bincount(position, masses)
            )
    return lower, upper, np.clip(rank, 1, weights.sum())


def _pooled_posterior(model: Model, coordinate: int, count: int) -> tuple[Array, Array]:
    """The average of all posterior distribution functions, with ties counted as halves."""
    weights = model.sample.weights
    units = np.arange(len(weights))
    if len(weights) > MOST_RANKED_AGAINST:
        order = np.argsort(model.posterior.mean[:, coordinate], kind="stable")
        picked = order[systematic_sample(weights[order], MOST_RANKED_AGAINST)]
        units, weights = np.unique(picked), np.bincount(picked, minlength=len(weights)) * 1.0
    values, masses = [], []
    for block in posterior_curves(model, units, coordinate):
        position, value, mass = block.nodes(count)
        values.append(value)
        masses.append(mass * weights[block.units[position]])
    knots, place = np.unique(np.concatenate(values), return_inverse=True)
    total = np.bincount(place, np.concatenate(masses))
    return knots, (np.cumsum(total) - total / 2) / total.sum()


def chance_above(model: Model, reference: Sequence[float]) -> Array:
    chance = np.empty(model.sample.data.observed.shape)
    for j, value in enumerate(reference):
        for block in posterior_curves(model, np.arange(len(chance)), j):
            chance[block.units, j] = 1 - block.cdf(value)
    return chance
