"""The general constraint for many units on a line: solve on blocks, then interpolate."""

from dataclasses import replace

import numpy as np

from cbd_core.stats.arrays import Array, Index, blocks, evenly_spaced
from cbd_core.stats.constraints.general.features import Feature, Problem
from cbd_core.stats.constraints.general.formulas import Kind
from cbd_core.stats.constraints.general.search import best_of, refined

TAIL_CUTS = 375
EVEN_CUTS = 750
CORRECTIONS = 8


def _block_starts(problem: Problem, assigned: Array | None) -> Index:
    """Blocks shrink to single units in the tails, where moments are made, and beside jumps."""
    count = len(problem.shares)
    tail = np.geomspace(1, count / 2, TAIL_CUTS).astype(np.intp)
    cuts = [tail, count - tail, evenly_spaced(count, EVEN_CUTS)]
    if assigned is not None:
        jumps = abs(np.diff(assigned[:, 0])) > 0.1 * problem.spread[0]
        for comparison in problem.comparisons:
            jumps |= np.diff(comparison.holds(assigned, {}))
        cuts += [np.flatnonzero(jumps) + step for step in range(3)]
    return np.unique(np.minimum(np.concatenate(cuts), count - 1))


def _averages(features: list[Feature], values: Array, shares: Array) -> Array:
    parts = [
        [shares[rows] @ feature.function(values[rows], {}) for feature in features]
        for rows in blocks(len(values), 2)
    ]
    return np.sum(parts, axis=0) / shares.sum()


def in_blocks(problem: Problem, starts: list[Array], assigned: Array | None) -> Array | None:
    """The estimates are in increasing order."""
    first = _block_starts(problem, assigned)
    shares = np.add.reduceat(problem.shares, first)
    centres, *coarse_starts = (
        (np.add.reduceat(points[:, 0] * problem.shares, first) / shares)[:, None]
        for points in (problem.estimates, *starts)
    )
    # A block of one unit must sit exactly on that unit, or interpolation could cross a wall.
    alone = np.diff(first, append=len(problem.shares)) == 1
    centres[alone] = problem.estimates[first[alone]]
    small = replace(problem, estimates=centres, shares=shares)
    sides = None if assigned is None else assigned[first]
    coarse = best_of(small, coarse_starts, sides)
    if coarse is None:
        return None

    # Interpolating misses each target slightly, so the blocks aim off by as much.
    smooth = [feature for feature in problem.features if feature.kind is Kind.SMOOTH]
    for _ in range(CORRECTIONS):
        values = np.interp(problem.estimates, centres[:, 0], coarse[:, 0])
        reached = list(zip(smooth, _averages(smooth, values, problem.shares), strict=True))
        if all(feature.relative_miss(value) < 1e-8 for feature, value in reached):
            if _keeps_sides(problem, values, assigned):
                return values
            break
        aims = {
            feature: feature.achieved(coarse, shares) + feature.target - value
            for feature, value in reached
        }
        aimed = tuple(replace(one, target=aims.get(one, one.target)) for one in problem.features)
        coarse = refined(replace(small, features=aimed), coarse, 0, sides)
        if coarse is None:
            break
    return refined(problem, values, 0, assigned)


def _keeps_sides(problem: Problem, values: Array, assigned: Array | None) -> bool:
    return bool(problem.support.contains(values).all()) and (
        assigned is None
        or all(
            (comparison.holds(values, {}) == comparison.holds(assigned, {})).all()
            for comparison in problem.comparisons
        )
    )
