"""The variance constraint: one symmetric linear map about the mean."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import svd

from cbd_core.stats.arrays import Array, matrix_power, mean_and_covariance


@dataclass(frozen=True, eq=False)
class Stretched:
    values: Array
    matrix: Array


def _root(covariance: Array, unit: Array) -> Array:
    """Columns R with R @ R.T = covariance, one for each direction that has any variance."""
    values, vectors = np.linalg.eigh(covariance / np.outer(unit, unit))
    kept = values > 1e-12 * max(values[-1], 1e-12)
    return unit[:, None] * vectors[:, kept] * np.sqrt(values[kept])


def bures_wasserstein_map(source: Array, target: Array) -> Array:
    """The symmetric T with T @ source @ T = target; for a singular source, within its span."""
    spread = np.sqrt(np.maximum(np.maximum(np.diag(source), np.diag(target)), 0.0))
    unit = np.where(spread > 0, spread, 1.0)
    # Working with roots, largest coordinate first, keeps the small coordinates' digits when
    # scales differ by orders of magnitude; the textbook formula would raise the ratio to the 4th.
    order = np.argsort(-unit, kind="stable")
    inner = np.ix_(order, order)
    start, end = (_root(matrix[inner], unit[order]) for matrix in (source, target))
    matrix = np.zeros_like(source)
    if not start.size or not end.size:
        return matrix
    start, end = (np.linalg.qr(root.T).R.T for root in (start, end))
    left, _, right = svd(start.T @ end, full_matrices=False, lapack_driver="gesvd")
    carried = end @ right.T @ left.T
    if start.shape[1] == len(source):
        matrix[inner] = np.linalg.solve(start.T, carried.T).T
        return matrix
    inverse = np.linalg.pinv(start, rcond=0.0)
    matrix[inner] = start @ inverse @ carried @ inverse
    return matrix


def match_variance(
    estimates: Array, weights: Array, mean: Array, covariance: Array, unit: Array
) -> Stretched:
    """`unit` is the length that counts as 1 in each coordinate when distance is measured."""
    centre, spread = mean_and_covariance(estimates, weights)
    units = np.outer(unit, unit)
    matrix = bures_wasserstein_map(spread / units, covariance / units)
    return Stretched(mean + ((estimates - centre) / unit) @ matrix.T * unit, matrix)


def squared_bures_wasserstein(first: Array, second: Array) -> float:
    root = matrix_power(first, 0.5)
    return float(np.trace(first + second - 2 * matrix_power(root @ second @ root, 0.5)))
