"""The general constraint: the nearest estimates whose chosen averages hit their targets."""

from dataclasses import dataclass, replace

import numpy as np

from cbd_core.arrays import Array, Index, evenly_spaced, group_means
from cbd_core.constraints.distribution import match_quantiles
from cbd_core.constraints.expressions import Expression
from cbd_core.constraints.features import Feature
from cbd_core.constraints.gridded import (
    assign,
    is_feasible,
    make_grid,
    smallest_conflict,
    standard_rows,
)
from cbd_core.constraints.refine import Problem, Refiner
from cbd_core.errors import MethodError
from cbd_core.priors.quantiles import Quantiles

ROUNDS = 40
# In one dimension, more units than this are solved in blocks, then corrected one by one.
MOST_DIRECT = 3000


@dataclass(frozen=True, eq=False)
class Matched:
    values: Array
    order_met: int | None  # where the higher moments had to be given up, the last one kept
    approximation: str | None = None


def match_features(problem: Problem, starts: list[Array], seeds: Array, plain: bool) -> Matched:
    """`starts` are estimates to search from, and `seeds` points typical of the target.

    `plain` says that the targets come from one distribution within the support. They are then
    certainly feasible, and only the number of distinct units can stand in the way.
    """
    highest = max((feature.order or 0 for feature in problem.features), default=0)
    for order in range(highest, -1, -1):
        kept = tuple(feature for feature in problem.features if (feature.order or 0) <= order)
        values = _solve(replace(problem, features=kept), starts, seeds, plain)
        if values is not None:
            in_blocks = _by_blocks(replace(problem, features=kept))
            note = (
                f"The general constraint was solved on {MOST_DIRECT // 2:,} blocks of neighbouring "
                "units, then corrected on all units so that it holds exactly."
            )
            return Matched(values, order if order < highest else None, note if in_blocks else None)
    raise MethodError(
        "No estimates were found that meet these constraints with one value for each unit. "
        "Remove a formula, or move its target nearer to what the data suggest."
    )


def _needs_grid(problem: Problem) -> bool:
    return any(feature.comparisons for feature in problem.features) or not all(
        condition.is_conjunction for condition in problem.support.conditions
    )


def _by_blocks(problem: Problem) -> bool:
    count, dimension = problem.estimates.shape
    return dimension == 1 and count > MOST_DIRECT and not _needs_grid(problem)


def _solve(problem: Problem, starts: list[Array], seeds: Array, plain: bool) -> Array | None:
    if not _needs_grid(problem):
        values = _in_blocks(problem, starts) if _by_blocks(problem) else best_of(problem, starts)
        if values is not None or plain:
            return values
    grid, rows = _feasible_grid(problem, np.vstack([seeds, problem.estimates, *starts]))
    assigned = assign(problem, grid, rows)
    return best_of(problem, [assigned, *starts], assigned)


def _feasible_grid(problem: Problem, seeds: Array) -> tuple[Array, Array]:
    support = problem.support
    for padding in (0.4, 8.0):
        grid = make_grid(seeds, support, problem.spread, padding)
        rows = standard_rows(problem.features, grid)
        defined = (abs(rows) < 1e9).all(axis=0)
        grid, rows = grid[defined], rows[:, defined]
        if len(grid) and is_feasible(rows):
            return grid, rows
    region = " and ".join(support.describe())
    if not len(grid):
        raise MethodError(
            f"No value near the data satisfies {region or 'the formulas'}. Relax a condition."
        )
    conflict = [problem.features[index] for index in smallest_conflict(rows)]
    named = " and ".join(f"{feature.label} = {feature.target:.4g}" for feature in conflict)
    raise MethodError(
        f"Impossible: no estimates{f' with {region}' if region else ''} can have {named}. "
        f"Relax {'the region, or ' if region else ''}"
        f"{'one of these targets' if len(conflict) > 1 else 'this target'}."
    )


def best_of(problem: Problem, starts: list[Array], assigned: Array | None = None) -> Array | None:
    """The cheapest of the local optima reached from the starts."""
    found = [_refined(problem, start, ROUNDS, assigned) for start in starts]
    return min((values for values in found if values is not None), key=problem.cost, default=None)


def _refined(problem: Problem, start: Array, rounds: int, assigned: Array | None) -> Array | None:
    owners: tuple[Feature | Expression, ...] = (*problem.features, *problem.support.conditions)
    everyone = np.ones(len(start), dtype=bool)
    sides = {
        comparison: everyone if assigned is None else comparison.holds(assigned, {})
        for owner in owners
        for comparison in owner.comparisons
    }
    values = Refiner(problem, sides).run(start, rounds)
    if values is not None and rounds and problem.ranks_matter and not sides:
        ranked = _in_rank_order(problem, values)
        again = None if ranked is None else Refiner(problem, sides).run(ranked, rounds)
        if again is not None and problem.cost(again) < problem.cost(values):
            values = again
    return None if values is None else _snapped(problem, values)


def _in_rank_order(problem: Problem, values: Array) -> Array | None:
    """On a line, uncrossing two units' moves always lowers the cost. None if none cross."""
    estimates = problem.estimates[:, 0]
    if np.diff(values[np.argsort(estimates), 0]).min(initial=0) > -1e-9 * problem.spread[0]:
        return None
    reached = Quantiles.from_atoms(values[:, 0], problem.shares)
    return match_quantiles(estimates, problem.shares, reached)[:, None]


def _snapped(problem: Problem, values: Array) -> Array:
    """Estimates held a hair inside a bound go onto it."""
    snapped = values
    for edge in (problem.support.lower, problem.support.upper):
        if np.isfinite(edge).any():
            snapped = np.where(abs(values - edge) < 1e-8 * problem.spread, edge, snapped)
    if (snapped == values).all():
        return values
    fine = problem.support.contains(snapped)
    for feature in problem.features:
        if feature.order is None:
            change = feature.function(snapped, {}) - feature.function(values, {})
            fine &= abs(change) < 1e-7 * feature.size
    return np.where(fine[:, None], snapped, values)


def _rank_blocks(count: int) -> Index:
    """Blocks of consecutive ranks, down to single units in the tails, where moments are made."""
    tail = np.geomspace(1, count / 2, MOST_DIRECT // 8).astype(np.intp)
    cuts = np.concatenate([tail, count - tail, evenly_spaced(count, MOST_DIRECT // 4)[1:]])
    fresh = np.zeros(count, dtype=np.intp)
    fresh[cuts] = 1
    return np.cumsum(fresh)


def _in_blocks(problem: Problem, starts: list[Array]) -> Array | None:
    """The estimates are in increasing order."""
    block = _rank_blocks(len(problem.shares))
    centres, shares = group_means(problem.estimates, problem.shares, block)
    coarse_starts = [group_means(start, problem.shares, block)[0] for start in starts]
    coarse = best_of(replace(problem, estimates=centres, shares=shares), coarse_starts)
    if coarse is None:
        return None
    return _refined(problem, np.interp(problem.estimates, centres[:, 0], coarse[:, 0]), 0, None)
