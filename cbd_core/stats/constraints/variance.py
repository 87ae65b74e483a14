"""The variance constraint: one symmetric linear map about the mean."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import svd

from cbd_core.errors import MethodError
from cbd_core.stats.arrays import Array, mean_and_covariance
from cbd_core.stats.constraints.general.features import attainments, two_moments
from cbd_core.stats.constraints.matched import Ensemble, Matched, Status, latent_of
from cbd_core.stats.priors import Distribution, FittedPrior, Moments


@dataclass(frozen=True, eq=False)
class Stretched(Matched):
    matrix: Array  # T, (coordinates, coordinates)


def _root(covariance: Array, length: Array) -> Array:
    """Columns R with R @ R.T = covariance, one for each direction that has any variance."""
    values, vectors = np.linalg.eigh(covariance / np.outer(length, length))
    kept = values > 1e-12 * max(values[-1], 1e-12)
    return length[:, None] * vectors[:, kept] * np.sqrt(values[kept])


def bures_wasserstein_map(source: Array, target: Array) -> Array:
    """The symmetric T with T @ source @ T = target; for a singular source, within its span."""
    spread = np.sqrt(np.maximum(np.maximum(np.diag(source), np.diag(target)), 0.0))
    length = np.where(spread > 0, spread, 1.0)
    # Working with roots, largest coordinate first, keeps the small coordinates' digits when
    # scales differ by orders of magnitude; the textbook formula would raise the ratio to the 4th.
    order = np.argsort(-length, kind="stable")
    inner = np.ix_(order, order)
    start, end = (_root(matrix[inner], length[order]) for matrix in (source, target))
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


def stretch(points: Array, weights: Array, target: Moments, lengths: Array) -> tuple[Array, Array]:
    """The moved points, and the matrix that moves them."""
    centre, covariance = mean_and_covariance(points, weights)
    areas = np.outer(lengths, lengths)
    matrix = bures_wasserstein_map(covariance / areas, target.covariance / areas)
    return target.mean + ((points - centre) / lengths) @ matrix.T * lengths, matrix


def match_variance(
    estimates: ArrayLike,
    prior: FittedPrior | Distribution | Moments,
    *,
    weights: ArrayLike | None = None,
    lengths: ArrayLike | None = None,
) -> Stretched:
    """The variance constraint. Sections 3.1 and 4.1 of the paper.

        minimise  mean |d_i - b_i|^2  subject to  mean d = m  and  cov d = C

    for the prior's mean m and covariance C. With S = cov b, the answer is

        d_i = m + T (b_i - mean b),    T = S^(-1/2) (S^(1/2) C S^(1/2))^(1/2) S^(-1/2).

    The estimates b and the answer d are (units,) or (units, coordinates). `weights`, (units,), says
    how many units each row stands for. `lengths`, (coordinates,), is what counts as 1 in each
    coordinate when distance is measured. Covariances have the total weight as their divisor.
    """
    if isinstance(prior, Moments):
        target = Moments(np.atleast_1d(prior.mean), np.atleast_2d(prior.covariance))
    else:
        target = Moments(latent_of(prior).mean, latent_of(prior).covariance)
    ensemble = Ensemble.checked(estimates, weights, lengths, target.mean)
    if not np.isfinite(target.covariance).all():
        raise MethodError("The fitted prior has no finite variance. Choose the smooth prior.")
    values, matrix = stretch(ensemble.points, ensemble.weights, target, ensemble.lengths)
    checked = attainments(two_moments(*target, ensemble.points), values, ensemble.weights)
    status = Status.OPTIMAL if all(row.met for row in checked) else Status.INCOMPLETE
    return Stretched(ensemble.shaped(values), checked, status, (), matrix)
