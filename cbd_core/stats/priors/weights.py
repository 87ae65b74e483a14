"""Maximum-likelihood mixture weights over fixed candidates, by support reduction."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve, cholesky, solve_triangular
from scipy.optimize import lsq_linear, nnls
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from cbd_core.stats.arrays import Array, Index
from cbd_core.stats.pauses import pause

MAX_ROUNDS = 300
SPLIT_ABOVE = 200
# A unit whose density falls further than this in one step would dominate the next one.
LARGEST_FALL = 50.0


def covering_start(kernel: Array, shares: Array, order: Index) -> Array:
    """Weights on a few candidates that give every unit some likelihood.

    `kernel` is (candidates, units), scaled so that each unit's best candidate has 1.
    """
    weights = np.zeros(len(kernel))
    uncovered = np.ones(len(shares), dtype=bool)
    while uncovered.any():
        best = np.argmax(kernel[:, order[np.argmax(uncovered[order])]])
        covered = uncovered & (kernel[best] > 0.01)
        weights[best] += shares[covered].sum()
        uncovered &= ~covered
    support = np.flatnonzero(weights)
    rows = kernel[support]
    for _ in range(3):
        weights[support] *= rows @ (shares / (weights[support] @ rows))
    return weights


def best_nearby(positions: Array, support: Index, gradient: Array) -> Index:
    """For each support point, the steepest of the other candidates that lie nearest to it."""
    distances = cdist(positions, positions[support], "sqeuclidean")
    # A candidate often lies midway, and rounding must not decide where it belongs.
    distances *= 1 + 1e-6 * np.arange(len(support))
    nearest = distances.argmin(axis=1)
    others = np.setdiff1d(np.argsort(-gradient, kind="stable"), support, assume_unique=True)
    _, first = np.unique(nearest[others], return_index=True)
    return others[first]


def solve_weights(
    kernel: Array, shares: Array, positions: Array, start: Array, tolerance: float
) -> tuple[Array, Array]:
    """The weights, and the gradient D at each candidate; log(max D) bounds what is left to gain."""
    weights = start.copy()
    for round_ in range(MAX_ROUNDS + 1):
        pause()
        support = np.flatnonzero(weights)
        density = weights[support] @ kernel[support]
        gradient = kernel @ (shares / density)
        if gradient.max() <= 1 + tolerance or round_ == MAX_ROUNDS:
            break
        added = best_nearby(positions, support, gradient)
        active = np.concatenate([support, added[gradient[added] > 1]])
        ratios = kernel[active] / density
        direction = _newton_direction(ratios, shares, weights[active], gradient[active])
        step = _line_search(direction @ ratios, direction.sum(), shares)
        if step > 0:
            moved = weights[active] + step * direction
            # Rounding must not keep a dropped candidate alive.
            weights[active] = np.where(moved > 1e-12 * weights[active], moved, 0.0)
        else:
            # Rounding has stalled Newton's method; an EM step cannot lose likelihood.
            weights[active] = (weights[active] + 1e-12) * gradient[active]
        weights /= weights.sum()
    return weights, gradient


def _newton_direction(ratios: Array, shares: Array, weights: Array, gradient: Array) -> Array:
    """Maximises the quadratic model of mean log density - sum(weights) over weights >= 0."""
    rooted = ratios * np.sqrt(shares)
    hessian = rooted @ rooted.T
    size = np.sqrt(np.diag(hessian))
    hessian /= np.outer(size, size)
    slope, current = (gradient - 1) / size, weights * size
    if len(size) < SPLIT_ABOVE:
        return _nonnegative_step(hessian, slope, current) / size
    # Precise units tie only neighbouring candidates together, so the problem falls into parts.
    hessian[hessian < 1e-15] = 0.0
    if np.count_nonzero(hessian) > hessian.size / 20:
        return _nonnegative_step(hessian, slope, current) / size
    count, part = connected_components(csr_array(hessian), directed=False)
    step = np.empty(len(size))
    ends = np.cumsum(np.bincount(part, minlength=count))[:-1]
    # Small parts are solved a few dozen candidates at a time, as each call has its overhead.
    for members in np.split(
        np.argsort(part, kind="stable"), ends[np.diff(ends // 40, prepend=0) > 0]
    ):
        block = hessian[np.ix_(members, members)]
        step[members] = _nonnegative_step(block, slope[members], current[members])
    return step / size


def _nonnegative_step(hessian: Array, slope: Array, current: Array) -> Array:
    # Neighbouring candidates are nearly collinear. This ridge shortens steps without bias.
    hessian[np.diag_indices_from(hessian)] += 1e-12 * len(slope)
    if len(slope) >= SPLIT_ABOVE:
        step = _by_block_pivots(hessian, slope, current)
        if step is not None:
            return step
    factor = cholesky(hessian, check_finite=False)
    wanted = factor @ current + solve_triangular(factor, slope, trans="T", check_finite=False)
    try:
        return nnls(factor, wanted, maxiter=30 * len(slope))[0] - current
    except RuntimeError:  # it can cycle among nearly equal columns
        return lsq_linear(factor, wanted, (0, np.inf), "bvls").x - current


def _by_block_pivots(hessian: Array, slope: Array, current: Array) -> Array | None:
    """Drops all negative weights at once, where NNLS takes one at a time. None if it stalls."""
    free, retries = np.ones(len(slope), dtype=bool), 2
    while free.any():
        step = np.where(free, 0.0, -current)
        factor = cho_factor(hessian[np.ix_(free, free)], overwrite_a=True, check_finite=False)
        step[free] = cho_solve(factor, (slope - hessian @ step)[free], check_finite=False)
        if (current + step < 0).any():
            free &= current + step >= 0
            continue
        curvature = hessian @ step
        regretted = ~free & (slope - curvature > 1e-10)
        gain = step @ (slope - curvature / 2)
        if not regretted.any() or (not retries and gain > 0):
            return step
        if not retries:
            break
        free, retries = free | regretted, retries - 1
    return None


def _line_search(relative_change: Array, mass_change: float, shares: Array) -> float:
    slope = shares @ relative_change - mass_change
    step = min(1.0, (1 - 1 / LARGEST_FALL) / max(-relative_change.min(), 1e-300))
    while slope > 0 and step > 1e-10:
        gain = shares @ np.log1p(step * relative_change) - step * mass_change
        if gain >= 0.1 * step * slope:
            return step
        step /= 2
    return 0.0
