"""Choosing a route to the answer, and naming the conflict where there is none."""

from dataclasses import replace

import numpy as np

from cbd_core.errors import MethodError
from cbd_core.stats.arrays import Array, evenly_spaced
from cbd_core.stats.constraints.general.blocks import in_blocks
from cbd_core.stats.constraints.general.features import Feature, Problem
from cbd_core.stats.constraints.general.formulas import Kind
from cbd_core.stats.constraints.general.grid import (
    assign,
    is_feasible,
    make_grid,
    smallest_conflict,
    standard_rows,
)
from cbd_core.stats.constraints.general.search import best_of

# In one dimension, more distinct units than this are solved in blocks.
MOST_DIRECT = 3000
MOST_SEEDS = 4000


def is_blocked(problem: Problem) -> bool:
    return problem.estimates.shape[1] == 1 and len(problem.shares) > MOST_DIRECT


def solve(
    problem: Problem, starts: list[Array], seeds: Array, plain: bool, searched: float = np.inf
) -> tuple[Array, int | None]:
    """The estimates and, where the higher moments had to be given up, the last order kept.

    `starts` are estimates to search from, and `seeds` points typical of the target.

    `plain` says that the targets come from one distribution within the support. They are then
    certainly feasible, and only the number of distinct units can stand in the way. Moments of an
    order above `searched` leave no freedom, so they are met only if a start already meets them.
    """
    some = evenly_spaced(len(problem.shares), MOST_SEEDS)
    seeds = np.vstack([seeds, *(points[some] for points in (problem.estimates, *starts))])
    highest = max((feature.order or 0 for feature in problem.features), default=0)
    for order in range(highest, -1, -1):
        kept = tuple(feature for feature in problem.features if (feature.order or 0) <= order)
        fewer = replace(problem, features=kept)
        if order > searched:
            values = next((start for start in starts if fewer.is_met_by(start)), None)
        else:
            values = _solve(fewer, starts, seeds, plain)
        if values is not None:
            return values, order if order < highest else None
    raise MethodError(
        "No estimates were found that meet these constraints with one value for each unit. "
        "Remove a formula, or move its target nearer to what the data suggest."
    )


def _solve(problem: Problem, starts: list[Array], seeds: Array, plain: bool) -> Array | None:
    search = in_blocks if is_blocked(problem) else best_of
    if not _has_sides_to_choose(problem, seeds):
        values = search(problem, starts, None)
        if values is not None or plain:
            return values
    assigned = assign(problem, *_feasible_grid(problem, seeds))
    return search(problem, [assigned, *starts], assigned)


def _has_sides_to_choose(problem: Problem, seeds: Array) -> bool:
    """A local search never carries a unit across a step in a formula, or a hole in the region."""
    support = problem.support
    if any(feature.comparisons for feature in problem.features):
        return True
    if not all(condition.kind is Kind.CONJUNCTION for condition in support.conditions):
        return True
    if not support.conditions:
        return False
    inside = make_grid(seeds, support, problem.spread)
    others = np.random.default_rng(0).permutation(inside)
    return not support.contains((inside + others) / 2).all()


def _landmarks(problem: Problem) -> Array:
    """Points on and beside the numbers in the formulas, where an even grid may have none."""
    steps = np.array([-1e-6, 0, 1e-6])
    points = []
    for j, spread in enumerate(problem.spread):
        places = np.add.outer(problem.numbers, steps * spread).ravel()
        points.append(
            np.where(np.arange(len(problem.spread)) == j, places[:, None], problem.centre)
        )
    return np.vstack(points)


def _feasible_grid(problem: Problem, seeds: Array) -> tuple[Array, Array]:
    """A grid near the data if that will do, and otherwise a far wider one."""
    support, marks = problem.support, _landmarks(problem)
    among_seeds = ((marks >= seeds.min(axis=0)) & (marks <= seeds.max(axis=0))).all(axis=1)
    grid = np.vstack([make_grid(seeds, support, problem.spread), marks[among_seeds]])
    undefined = [one for one in problem.features if np.isnan(one.function(grid, {})).any()]
    for widened in (False, True):
        if widened:
            wide = make_grid(seeds, support, problem.spread, 8.0)
            around_marks = make_grid(np.vstack([seeds, marks]), support, problem.spread)
            # Where the target lies on a line or a plane, only rays through the seeds stay on it.
            offsets = seeds[evenly_spaced(len(seeds), 300)] - problem.centre
            rays = [problem.centre + length * offsets for length in (-4, -2, -1, 0.5, 1.5, 2.5, 5)]
            grid = np.vstack([grid, wide, marks, around_marks, *rays])
        rows = standard_rows(problem.features, grid)
        usable = support.contains(grid) & (abs(rows) < 1e100).all(axis=0)
        grid, rows = grid[usable], rows[:, usable]
        if len(grid) and is_feasible(rows):
            # No unit could go to a point that extreme, and it would swamp the prices.
            moderate = (abs(rows) < 1e9).all(axis=0)
            if moderate.any():
                return grid[moderate], rows[:, moderate]
    domains = [f"{feature.label.removeprefix('Mean of ')} defined" for feature in undefined]
    region = " and ".join([*support.describe(), *domains])
    if not len(grid):
        raise MethodError(
            f"No value near the data satisfies {region or 'the formulas'}. Relax a condition."
        )
    conflict = [problem.features[index] for index in smallest_conflict(rows)]
    if any((feature.order or 0) > 1 for feature in conflict):
        # A central moment is taken about the target mean, so the claim is false without it.
        conflict += [one for one in problem.features if one.order == 1 and one not in conflict]
    involved = bool(region) and _region_matters(problem, conflict, grid)
    raise MethodError(_impossible(conflict, region if involved else ""))


def _region_matters(problem: Problem, conflict: list[Feature], grid: Array) -> bool:
    everywhere = np.full(len(problem.spread), np.inf)
    free = replace(problem.support, lower=-everywhere, upper=everywhere, conditions=())
    points = np.vstack([grid, _landmarks(problem), problem.centre])
    points = np.vstack([points, make_grid(points, free, problem.spread)])
    rows = standard_rows(tuple(conflict), points)
    return is_feasible(rows[:, (abs(rows) < 1e100).all(axis=0)])


def _impossible(conflict: list[Feature], region: str) -> str:
    named = " and ".join(f"{feature.label} = {feature.target:.6g}" for feature in conflict[:4])
    named += f" and {len(conflict) - 4} more of the targets" * (len(conflict) > 4)
    remedies = ["relax the region"] if region else []
    if any(feature.order is None for feature in conflict):
        remedies.append("change a formula's target")
    if any(feature.order for feature in conflict):
        remedies += ["bound the prior in the same way"] * bool(region) + ["match fewer moments"]
    return (
        f"Impossible: no estimates{f' with {region}' if region else ''} can have {named}. "
        f"{', or '.join(remedies).capitalize()}."
    )
