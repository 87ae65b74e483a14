"""The general constraint on a grid: is it feasible, and on which side does each unit fall?

Given a price for each feature, every unit picks its own cheapest grid point. A small master
program in CVXPY sets the prices. The answer is then refined off the grid.
"""

import warnings
from typing import Any

import numpy as np

from cbd_core.errors import MethodError
from cbd_core.stats.arrays import Array, Index, blocks, evenly_spaced
from cbd_core.stats.constraints.general.features import Feature, Problem, Support
from cbd_core.stats.constraints.general.formulas import Kind
from cbd_core.stats.constraints.transport import summarise
from cbd_core.stats.pauses import pause
from cbd_core.stats.priors.base import even_uniforms

MOST_PRICED_UNITS = 600
MOST_ROUNDS = 120

# `solved` refuses such a solution, so the warning would only be noise.
warnings.filterwarnings("ignore", "Solution may be inaccurate", module=__name__)


def make_grid(seeds: Array, support: Support, spread: Array, padding: float = 0.4) -> Array:
    """Allowed points: some of the seeds, and an even fill of a box around them."""
    margin = padding * np.maximum(np.ptp(seeds, axis=0), spread)
    low = np.clip(seeds.min(axis=0) - margin, support.lower, support.upper - margin)
    high = np.clip(seeds.max(axis=0) + margin, support.lower + margin, support.upper)
    low, high = np.clip([low, high], support.lower, support.upper)
    fill = low + (high - low) * even_uniforms(1024 if len(low) == 1 else 4096, len(low))
    seeds = np.unique(np.clip(seeds, support.lower, support.upper), axis=0)
    grid = np.vstack([fill, low, high, seeds[evenly_spaced(len(seeds), 1024 * min(len(low), 3))]])
    return grid[support.contains(grid)]


def standard_rows(features: tuple[Feature, ...], grid: Array) -> Array:
    """(features, points): zero on average where the targets are met."""
    rows = [(feature.function(grid, {}) - feature.target) / feature.size for feature in features]
    return np.array(rows).reshape(len(features), len(grid))


def solved(program: Any, solver: str) -> float:
    import cvxpy as cp

    try:
        program.solve(solver=solver)
        status = program.status
    except (cp.SolverError, ValueError):  # the latter for a status that CVXPY does not know
        status = None  # the program keeps that of its previous solve
    if status != cp.OPTIMAL:
        raise MethodError(
            "The solver could not settle these constraints, which usually means that their values "
            "differ hugely in size. Match fewer moments, or use smaller powers."
        )
    return float(program.value)


def is_feasible(rows: Array) -> bool:
    """Whether any distribution on the grid meets these features."""
    import cvxpy as cp

    if not len(rows):
        return True
    # Rescaling a point's column does not change the answer, and keeps far points from swamping it.
    rows = rows / np.maximum(abs(rows).max(axis=0), 1.0)
    masses = cp.Variable(rows.shape[1], nonneg=True)
    program = cp.Problem(cp.Minimize(cp.norm1(rows @ masses)), [cp.sum(masses) == 1])
    return solved(program, "HIGHS") < 1e-6


def smallest_conflict(rows: Array) -> list[int]:
    """Infeasible features that become feasible if any one is dropped."""
    kept = list(range(len(rows)))
    for candidate in reversed(range(len(rows))):
        others = [index for index in kept if index != candidate]
        if not is_feasible(rows[others]):
            kept = others
    return kept


def nearest_feasible(rows: Array, importance: Array, floor: Array) -> Array:
    """The average of `rows` nearest to zero, over distributions with at least `floor` masses."""
    import cvxpy as cp

    extra = cp.Variable(rows.shape[1], nonneg=True)
    averages = rows @ floor + rows @ extra
    program = cp.Problem(
        cp.Minimize(cp.norm2(cp.multiply(importance, averages))), [cp.sum(extra) == 1 - floor.sum()]
    )
    solved(program, "CLARABEL")
    return np.asarray(averages.value)


def _prices(units: Array, shares: Array, grid: Array, rows: Array) -> Array:
    """Maximises the dual by column generation, with a proximal term to steady the prices."""
    import cvxpy as cp

    costs = ((grid**2).sum(axis=1) / 2 - units @ grid.T).astype(np.float32)

    def column(prices: Array) -> tuple[float, Array]:
        chosen = (costs + (prices @ rows).astype(np.float32)).argmin(axis=1)
        return shares @ ((units - grid[chosen]) ** 2).sum(axis=1) / 2, rows[:, chosen] @ shares

    best, boldness = np.zeros(len(rows)), 0.3
    columns = [column(best)]
    best_value = columns[0][0]
    # Compiled once at full size; places not yet filled repeat earlier columns.
    mix, regret = cp.Variable(MOST_ROUNDS, nonneg=True), cp.Parameter(MOST_ROUNDS)
    pulls = cp.Parameter((len(rows), MOST_ROUNDS))
    master = cp.Problem(cp.Minimize(regret @ mix + cp.sum_squares(pulls @ mix)), [cp.sum(mix) == 1])
    for _ in range(MOST_ROUNDS):
        pause()
        filled = np.arange(MOST_ROUNDS) % len(columns)
        column_costs, misses = (np.array(part)[filled] for part in zip(*columns, strict=True))
        regret.value = column_costs + misses @ best - best_value
        pulls.value = np.sqrt(boldness / 2) * misses.T
        try:
            solved(master, "CLARABEL")
        except MethodError:
            break  # The prices so far only choose where the search starts.
        prices = best + boldness * (misses.T @ mix.value)
        promised = (column_costs + misses @ prices).min() - best_value
        if promised < 1e-4 * best_value + 1e-8:
            break
        columns.append(column(prices))
        gain = columns[-1][0] + columns[-1][1] @ prices - best_value
        if gain > 0.05 * promised:
            best, best_value = prices, best_value + gain
        boldness *= 2.0 if gain > 0.5 * promised else 0.7 if gain < -3 * promised else 1.0
    return best


def _cheapest(units: Array, places: Array, heights: Array) -> Index:
    """For each unit, the place with the least height - unit @ place."""
    if places.shape[1] > 1:
        parts = blocks(len(units), len(places))
        return np.concatenate([(heights - units[part] @ places.T).argmin(axis=1) for part in parts])
    from scipy.optimize import isotonic_regression

    # On a line that is where the unit falls among the slopes of the heights' lower convex hull.
    order = np.lexsort((heights, places[:, 0]))
    order = order[np.unique(places[order, 0], return_index=True)[1]]
    if len(order) == 1:
        return np.full(len(units), order[0])
    widths = np.diff(places[order, 0])
    slopes = isotonic_regression(np.diff(heights[order]) / widths, weights=widths).x
    return order[np.searchsorted(slopes, units[:, 0])]


def assign(problem: Problem, grid: Array, rows: Array) -> Array:
    """A grid point for each unit, with each share met as nearly as whole units allow."""
    units, places = (
        (points - problem.centre) * problem.metric / problem.spread
        for points in (problem.estimates, grid)
    )
    few, few_shares = units, problem.shares
    if len(units) > MOST_PRICED_UNITS:
        few, few_shares = summarise(units, problem.shares, 9)[:2]
    prices = _prices(few, few_shares, places, rows) if len(rows) else np.zeros(0)

    is_share = np.array(
        [feature.kind >= Kind.CONDITION for feature in problem.features], dtype=bool
    )
    patterns, kind = np.unique(rows[is_share].T, axis=0, return_inverse=True)
    heights = (places**2).sum(axis=1) / 2 + prices[~is_share] @ rows[~is_share]
    # Each unit's best point within each pattern of shares, and what that point costs it.
    best = np.empty((len(units), len(patterns)), dtype=np.intp)
    for pattern in range(len(patterns)):
        among = np.flatnonzero(kind == pattern)
        best[:, pattern] = among[_cheapest(units, places[among], heights[among])]
    costs = heights[best] - np.einsum("nd,npd->np", units, places[best])
    chosen = _round_shares(costs, problem.shares, patterns, prices[is_share])
    return grid[best[np.arange(len(units)), chosen]]


def _round_shares(costs: Array, shares: Array, patterns: Array, prices: Array) -> Index:
    """Tunes each share's price in turn; in the last sweep each unit's side is then locked."""
    sweeps = 6 if patterns.shape[1] > 1 else 1
    for sweep in range(sweeps):
        pause()
        for j, values in enumerate(patterns.T):
            inside = values > values.min()
            if not inside.any():
                continue
            prices[j] = 0.0
            priced = costs + patterns @ prices
            reluctance = priced[:, inside].min(axis=1) - priced[:, ~inside].min(axis=1)
            order = np.argsort(reluctance, kind="stable")
            filled = np.append(0.0, np.cumsum(shares[order]))
            count = int(np.argmin(abs(values.min() + filled * np.ptp(values))))
            count = int(np.clip(count, (reluctance == -np.inf).sum(), (reluctance < np.inf).sum()))
            around = reluctance[order[max(count - 1, 0) : count + 1]]
            around = around[np.isfinite(around)]
            prices[j] = -around.mean() / np.ptp(values) if len(around) else 0.0
            if sweep == sweeps - 1:
                joins = np.zeros(len(shares), dtype=bool)
                joins[order[:count]] = True
                costs = np.where(joins[:, None] == inside, costs, np.inf)
    return (costs + patterns @ prices).argmin(axis=1)
