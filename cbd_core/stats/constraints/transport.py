"""Optimal transport between weighted points in several dimensions, with POT."""

import os

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial.distance import cdist

from cbd_core.errors import MethodError
from cbd_core.stats.arrays import Array, Index, group_means, mean_and_covariance
from cbd_core.stats.pauses import pause

# Larger problems are solved coarse to fine.
MOST_DENSE_ENTRIES = 2_500_000
LEAF_ENTRIES = 600_000
COARSE_LEVELS, MOST_CUTS = 10, 7
MAX_PIVOTS = 100_000_000


def halve(points: Array, weights: Array, levels: int) -> Index:
    """Cells from repeated cuts across the widest coordinate; a cell's number starts with its
    parent's, in binary. Numbers may have gaps."""
    cell = np.zeros(len(points), dtype=np.intp)
    for _ in range(levels):
        group = (np.cumsum(np.bincount(cell) > 0) - 1)[cell]
        centres, _ = group_means(points, weights, group)
        offsets = points - centres[group]
        widest = group_means(offsets**2, weights, group)[0].argmax(axis=1)
        cell = 2 * cell + (offsets[np.arange(len(points)), widest[group]] > 0)
    return cell


def summarise(points: Array, weights: Array, levels: int) -> tuple[Array, Array, Index, Index]:
    """Centres and weights of the cells, each point's cell, and each cell's binary number."""
    numbers, group = np.unique(halve(points, weights, levels), return_inverse=True)
    return *group_means(points, weights, group), group, numbers


def _dense_plan(sources: Array, supply: Array, targets: Array, demand: Array) -> coo_array:
    # POT would otherwise import each deep-learning library that it finds.
    for backend in ("PYTORCH", "JAX", "TENSORFLOW", "CUPY"):
        os.environ.setdefault(f"POT_BACKEND_DISABLE_{backend}", "1")
    import ot

    # The network simplex is several times slower on sorted points. The order is fixed, and
    # does not affect the optimum.
    rng = np.random.default_rng(0)
    rows, columns = rng.permutation(len(sources)), rng.permutation(len(targets))
    costs = cdist(sources[rows], targets[columns], "sqeuclidean")
    if not np.isfinite(costs).all():
        raise MethodError("Some distances overflow. Rescale the data, or leave out extreme units.")
    masses = supply[rows] / supply.sum(), demand[columns] / demand.sum()
    plan, log = ot.emd(*masses, costs / (costs.mean() or 1.0), numItermax=MAX_PIVOTS, log=True)
    if log["result_code"] != 1:
        raise MethodError(
            "Optimal transport did not converge, so no estimates are shown. Try standardised "
            "coordinates or fewer coordinates."
        )
    row, column = np.nonzero(plan)
    return coo_array((plan[row, column], (rows[row], columns[column])), shape=plan.shape)


def _barycentres(sources: Array, supply: Array, targets: Array, demand: Array, most: int) -> Array:
    """Where each source's mass goes, on average."""
    if len(sources) * len(targets) <= most or len(sources) <= 64:
        plan = _dense_plan(sources, supply, targets, demand)
        return (plan @ targets) / plan.sum(axis=1)[:, None]
    # The coarse plan deals the targets' mass out to regions, which are then solved one by one.
    # Each further coordinate about doubles the targets that a region shares with its neighbours.
    entries = len(sources) * len(targets) * 2.0 ** (sources.shape[1] - 2)
    cuts = int(np.clip(np.ceil(np.log2(entries / LEAF_ENTRIES) / 2), 1, MOST_CUTS))
    levels = max(COARSE_LEVELS, cuts + 4)
    from_centres, from_masses, from_cell, numbers = summarise(sources, supply, levels)
    to_centres, to_masses, to_cell, _ = summarise(targets, demand, levels)
    plan = _dense_plan(from_centres, from_masses, to_centres, to_masses).tocsr()
    region = numbers >> (levels - cuts)
    result = np.empty_like(sources)
    for current in np.unique(region):
        pause()
        rows = np.flatnonzero(region[from_cell] == current)
        share = (plan[np.flatnonzero(region == current)].sum(axis=0) / to_masses)[to_cell] * demand
        kept = share > 1e-12 * share.max()
        limit = 4 * LEAF_ENTRIES if len(rows) < len(sources) else len(rows) * len(targets)
        result[rows] = _barycentres(sources[rows], supply[rows], targets[kept], share[kept], limit)
    return result


def is_coarse_to_fine(sources: int, targets: int) -> bool:
    return sources * targets > MOST_DENSE_ENTRIES


def _standardised(points: Array, weights: Array) -> tuple[Array, Array, float]:
    """A shift or an overall scale does not change the optimal plan, and POT needs costs near 1."""
    mean, covariance = mean_and_covariance(points, weights)
    size = float(np.sqrt(np.trace(covariance))) or 1.0
    return (points - mean) / size, mean, size


def transport(sources: Array, supply: Array, targets: Array, demand: Array) -> Array:
    """The barycentric projection of the optimal plan for squared distance."""
    sources, _, _ = _standardised(sources, supply)
    targets, mean, size = _standardised(targets, demand)
    return mean + size * _barycentres(sources, supply, targets, demand, MOST_DENSE_ENTRIES)


def squared_wasserstein(sources: Array, supply: Array, targets: Array, demand: Array) -> float:
    """Exact, so meant for up to a few thousand points on each side."""
    plan = _dense_plan(
        _standardised(sources, supply)[0], supply, _standardised(targets, demand)[0], demand
    )
    return float(plan.data @ ((sources[plan.row] - targets[plan.col]) ** 2).sum(axis=1))
