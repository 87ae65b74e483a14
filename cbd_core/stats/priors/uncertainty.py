"""Per-unit posterior summaries, and one unit's posterior curve."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtri

from cbd_core.stats.arrays import Array, Index, order_of, systematic_sample
from cbd_core.stats.likelihoods import LINEAR
from cbd_core.stats.priors.base import Curves
from cbd_core.stats.priors.model import Model

# Ranks are against every unit's posterior up to this many units, and a systematic sample beyond.
MOST_RANKED_AGAINST = 5000


def posterior_curves(model: Model, units: Index, coordinate: int) -> Iterator[tuple[Index, Curves]]:
    """Blocks that together cover `units`, which are distinct positions in the model's sample."""
    for stratum in model.strata:
        wanted = np.flatnonzero(np.isin(stratum.rows, units, kind="table"))
        for among, curves in stratum.curves(wanted, coordinate):
            yield stratum.rows[wanted[among]], curves


def representative_units(model: Model, coordinate: int, most: int) -> tuple[Index, Array]:
    """All distinct units, or some evenly spaced by their Bayes estimates; and their weights."""
    weights = model.sample.weights
    if len(weights) <= most:
        return np.arange(len(weights)), weights
    order = order_of(model.posterior.mean[:, coordinate])
    units, counts = np.unique(order[systematic_sample(weights[order], most)], return_counts=True)
    return units, counts * 1.0


def pooled_error(model: Model) -> Array:
    """(coordinates,): the standard error of all the units together, on the working scale."""
    return ((model.sample.data.location_and_width()[1] ** -2).T @ model.sample.weights) ** -0.5


def intervals(model: Model, level: float) -> tuple[Array, Array]:
    """The ends of equal-tailed intervals, each (units, coordinates)."""
    data = model.sample.data
    lower, upper = np.empty((2, *data.observed.shape))
    for j in range(data.dimension):
        for rows, curves in posterior_curves(model, np.arange(len(data)), j):
            lower[rows, j] = curves.quantile((1 - level) / 2)
            upper[rows, j] = curves.quantile((1 + level) / 2)
    if not model.is_averaged:
        return lower, upper
    # Even units that share one value know it no better than all of them together can measure it.
    least = pooled_error(model)
    on_atom = (lower == upper) & (data.scale is LINEAR)
    return lower - least * on_atom, upper + least * on_atom


def _pooled_posterior(model: Model, coordinate: int, count: int) -> tuple[Array, Array, Array]:
    """The mean posterior: knots, the mass below each with ties as halves, and the mass at each."""
    units, counts = representative_units(model, coordinate, MOST_RANKED_AGAINST)
    weights = np.bincount(units, counts)
    values, masses = [], []
    for rows, curves in posterior_curves(model, units, coordinate):
        value, mass = curves.nodes(count)
        mass = mass * weights[rows, None]
        mass = mass.sum(axis=0, keepdims=True) if len(value) == 1 else mass
        values.append(value[mass > 1e-7])
        masses.append(mass[mass > 1e-7])
    knots, place = np.unique(np.concatenate(values), return_inverse=True)
    total = np.bincount(place, np.concatenate(masses))
    return knots, (np.cumsum(total) - total / 2) / total.sum(), total / total.sum()


def chance_above(model: Model, coordinate: int, value: float, units: Index) -> Array:
    chance = np.empty(len(model.sample.data))
    for rows, curves in posterior_curves(model, units, coordinate):
        chance[rows] = 1 - curves.cdf(np.full(len(rows), value))
    return chance[units]


def chances_above(model: Model, reference: Sequence[float]) -> Array:
    units = np.arange(len(model.sample.data))
    return np.column_stack([chance_above(model, *pair, units) for pair in enumerate(reference)])


def ranks(model: Model, level: float, among: Model | None = None) -> tuple[Array, Array, Array]:
    """Expected ranks, where 1 is the largest, and their intervals' ends. Each (units, coordinates).

    The ends are the ranks of the value's own interval, widened by the doubt about the others.
    New units get the ranks that their data would have as one of the units that they are `among`.
    """
    among = among or model
    weights, shape = among.sample.weights, model.sample.data.observed.shape
    expected, best, worst = np.empty((3, *shape))
    total, tail = weights.sum(), (1 - level) / 2
    count = 61 if len(weights) <= MOST_RANKED_AGAINST else 9
    for j in range(shape[1]):
        knots, below, at = _pooled_posterior(among, j, count)
        ends, chances = np.empty((3, shape[0])), np.array([1 - tail, 0.5, tail])
        for rows, curves in posterior_curves(model, np.arange(shape[0]), j):
            values, masses = curves.nodes(count)
            beaten = (masses * np.interp(values, knots, below)).sum(axis=1) / masses.sum(axis=1)
            # The pool includes the unit itself, which it beats half of the time.
            expected[rows, j] = 0.5 + total * (1 - beaten)
            ends[:, rows] = [curves.quantile(chance) for chance in chances]
        nearest = np.minimum(knots.searchsorted(ends), len(knots) - 1)
        ties = at[nearest] * (knots[nearest] == ends) * [[0.5], [0.0], [-0.5]]
        first, middle, last = total * (1 - np.interp(ends, knots, below) - ties) + chances[:, None]
        marks, variances = among.census(j).count_variances
        sampled = total / MOST_RANKED_AGAINST * (len(weights) > MOST_RANKED_AGAINST)
        others = [np.interp(end, marks, variances) - tail * (1 - tail) for end in ends[::2]]
        doubt = ndtri(1 - tail) * np.sqrt(np.maximum(others, 0) + sampled**2)
        best[:, j] = np.round(middle - np.hypot(middle - first, doubt[0]))
        worst[:, j] = np.round(middle + np.hypot(last - middle, doubt[1]))
    return np.clip(expected, 1, total), np.clip(best, 1, total), np.clip(worst, 1, total)
