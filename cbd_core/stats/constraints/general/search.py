"""Local searches for the general constraint, from given starting points."""

import numpy as np

from cbd_core.stats.arrays import Array, order_of
from cbd_core.stats.constraints.distribution import match_quantiles
from cbd_core.stats.constraints.general.features import Problem
from cbd_core.stats.constraints.general.refine import Refiner
from cbd_core.stats.priors import Quantiles

ROUNDS = 40


def best_of(problem: Problem, starts: list[Array], assigned: Array | None = None) -> Array | None:
    """The cheapest of the local optima reached from the starts."""
    found = [refined(problem, start, ROUNDS, assigned) for start in starts]
    return min((values for values in found if values is not None), key=problem.cost, default=None)


def refined(problem: Problem, start: Array, rounds: int, assigned: Array | None) -> Array | None:
    """Each unit keeps to the side of each comparison on which `assigned` has it."""
    everyone = np.ones(len(start), dtype=bool)
    sides = {
        comparison: everyone if assigned is None else comparison.holds(assigned, {})
        for comparison in problem.comparisons
    }
    values = Refiner(problem, sides).run(start, rounds)
    if values is not None and rounds and problem.ranks_matter and not sides:
        ranked = _in_rank_order(problem, values)
        again = None if ranked is None else Refiner(problem, sides).run(ranked, rounds)
        if again is not None and problem.cost(again) < problem.cost(values):
            values = again
    # The search treats < as <=, so it can end on a wall that is not allowed.
    if values is None or not problem.support.contains(values).all():
        return None
    return _snapped(problem, values)


def _in_rank_order(problem: Problem, values: Array) -> Array | None:
    """On a line, uncrossing two units' moves always lowers the cost. None if none cross."""
    estimates = problem.estimates[:, 0]
    if np.diff(values[order_of(estimates), 0]).min(initial=0) > -1e-9 * problem.spread[0]:
        return None
    reached = Quantiles.from_atoms(values[:, 0], problem.shares)
    return match_quantiles(estimates, problem.shares, reached)[:, None]


def _snapped(problem: Problem, values: Array) -> Array:
    """Estimates held a hair inside a bound or a threshold go onto it, where that is allowed."""
    snapped = values
    for edge in (problem.support.lower, problem.support.upper, *problem.numbers):
        if np.isfinite(edge).any():
            snapped = np.where(abs(values - edge) < 1e-8 * problem.spread, edge, snapped)
    if (snapped == values).all():
        return values
    fine = problem.support.contains(snapped)
    for feature in problem.features:
        if feature.order is None:
            change = feature.function(snapped, {}) - feature.function(values, {})
            fine &= abs(change) < 1e-7 * feature.size
    for comparison in problem.comparisons:
        fine &= comparison.holds(snapped, {}) == comparison.holds(values, {})
    return np.where(fine[:, None], snapped, values)
