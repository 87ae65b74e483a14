"""The best single normal prior, and the best single value, on the working scale."""

import numpy as np
from scipy.optimize import OptimizeResult, minimize, minimize_scalar

from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array, matrix_power
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.priors.candidates import search_region
from cbd_core.stats.priors.components import Shape, log_kernel

# A wider curve on a log or logit scale only chases units whose likelihood has no peak.
WIDEST_NORMAL = 5.0


def check_converged(result: OptimizeResult, shortfall: float, subject: str) -> None:
    """Optimisers also give up at rounding level, so their flag alone does not show a failure."""
    if not result.success and not shortfall < 1e-3:
        raise InputError(
            f"The fit of {subject} did not converge on these data. Choose the smooth prior "
            "and set its smoothing yourself, or leave out extreme units."
        )


def _under_normal_noise(location: Array, width: Array, shares: Array) -> tuple[float, float]:
    def mean_at(sd: float) -> float:
        return float(np.average(location, weights=shares / (width**2 + sd**2)))

    def loss(sd: float) -> float:
        total = width**2 + sd**2
        return float(shares @ (np.log(total) + (location - mean_at(sd)) ** 2 / total))

    # The profile can have several dips when noise levels are far apart, so scan it first.
    least = width.min() / 50
    grid = np.append(0.0, np.geomspace(least, max(np.ptp(location), 2 * least), 40))
    best = int(np.argmin([loss(sd) for sd in grid]))
    low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(
        lambda part: loss(part * high), bounds=(low / high, 1), options={"xatol": 1e-10}
    )
    sd = float(found.x * high) if found.fun < loss(0.0) - 1e-13 else 0.0
    return mean_at(sd), sd


def best_normal(data: Likelihood, weights: Array, coordinate: int) -> tuple[float, float]:
    """Mean and standard deviation for one coordinate, taken by itself."""
    data = data.one_coordinate(coordinate)
    shares = weights / weights.sum()
    location, width = (part[:, 0] for part in data.location_and_width())
    mean, sd = _under_normal_noise(location, width, shares)
    if data.closed_form:
        return mean, sd

    length = float(np.hypot(sd, np.median(width) / 2))
    region = search_region(data, Shape.unbounded(np.zeros(1)))

    def loss(parameters: Array) -> float:
        centre = np.array([[mean + length * parameters[0]]])
        shape = Shape.unbounded(length * np.sqrt(parameters[1:]))
        return -float(shares @ log_kernel(data, centre, shape)[:, 0])

    lowest, highest = ((edge[0] - mean) / length for edge in (region.lower, region.upper))
    widest = np.ptp(location) if data.additive else WIDEST_NORMAL
    bounds = [(lowest, highest), (0.0, max(widest / length, 1.0) ** 2)]
    options = {"eps": 1e-5, "ftol": 1e-12, "gtol": 1e-6, "maxiter": 60}
    found = minimize(loss, [0.0, (sd / length) ** 2], bounds=bounds, options=options)
    inward = np.clip(found.x - found.jac, *np.transpose(bounds)) - found.x
    if abs(inward).max() > 1e-3:
        # Slopes mislead where noise levels are far apart; a simplex needs none.
        corners = found.x + np.array([[0, 0], [0.3, 0], [0, 0.3]])
        simplex = {"xatol": 1e-5, "fatol": 1e-9, "initial_simplex": corners}
        found = minimize(loss, found.x, method="Nelder-Mead", bounds=bounds, options=simplex)
        check_converged(found, np.ptp(found.final_simplex[1]), "one normal curve")
    variance = found.x[1] if found.x[1] > 1e-8 else 0.0
    return mean + length * found.x[0], length * float(np.sqrt(variance))


def best_joint_normal(data: Likelihood, weights: Array) -> tuple[Array, Array]:
    """Mean and covariance by marginal maximum likelihood, for normal noise."""
    dimension = data.dimension
    separate = np.array([best_normal(data, weights, j) for j in range(dimension)])
    if dimension == 1:
        return separate[:, 0], separate[:, 1:] ** 2
    length = np.hypot(separate[:, 1], np.median(data.location_and_width()[1], axis=0) / 3)
    values, noise = (
        (data.observed - separate[:, 0]) / length,
        data.covariances() / np.outer(length, length),
    )
    shares = weights / weights.sum()

    def profile(flat: Array) -> tuple[float, Array, Array]:
        root = flat.reshape(dimension, dimension)
        total = noise + root @ root.T
        precision = np.linalg.inv(total)
        mean = _generalised_mean(values, precision, shares)
        pulls = np.einsum("nij,nj->ni", precision, values - mean)
        loss = shares @ (np.linalg.slogdet(total)[1] + (pulls * (values - mean)).sum(axis=1))
        slope = np.tensordot(shares, precision, 1) - pulls.T @ (pulls * shares[:, None])
        return loss, (2 * slope @ root).ravel(), mean

    options = {"ftol": 1e-14, "gtol": 1e-8, "maxiter": 2000}
    start = np.eye(dimension).ravel()
    found = minimize(lambda x: profile(x)[:2], start, jac=True, method="L-BFGS-B", options=options)
    check_converged(found, abs(found.jac).max(), "the normal prior")
    root = found.x.reshape(dimension, dimension)
    # Variances that the search was still shrinking towards 0 are 0.
    covariance = matrix_power(root @ root.T - 1e-9 * np.eye(dimension), 1.0)
    return separate[:, 0] + length * profile(found.x)[2], covariance * np.outer(length, length)


def _generalised_mean(values: Array, precision: Array, shares: Array) -> Array:
    weighted = np.einsum("n,nij,nj->i", shares, precision, values)
    return np.linalg.solve(np.tensordot(shares, precision, 1), weighted)


def common_value(data: Likelihood, weights: Array) -> Array:
    """The one working value, (1, coordinates), that best explains every unit."""
    if data.closed_form:
        precision = np.linalg.inv(data.covariances())
        return _generalised_mean(data.observed, precision, weights / weights.sum())[None, :]
    region = search_region(data, Shape.unbounded(np.zeros(data.dimension)))

    def best(j: int) -> float:
        low, span = region.lower[j], region.upper[j] - region.lower[j]
        found = minimize_scalar(
            lambda part: -weights @ data.log_density(np.array([low + part * span]), j)[:, 0],
            bounds=(0, 1),
            options={"xatol": 1e-9},
        )
        return low + found.x * span

    return np.array([[best(j) for j in range(data.dimension)]])
