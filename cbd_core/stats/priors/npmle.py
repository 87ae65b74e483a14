"""The nonparametric maximum-likelihood mixture for one component shape."""

from dataclasses import dataclass

import numpy as np

from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.priors.candidates import Region, initial_candidates, resolutions, search_region
from cbd_core.stats.priors.components import Shape, log_kernel
from cbd_core.stats.priors.mixture import Mixture
from cbd_core.stats.priors.weights import best_nearby, covering_start, solve_weights

GAP = 1e-7
# In total log-likelihood: gains below this cannot sway the choice of smoothing or a test.
ROUGH_GAIN = 0.03
# Rounds of moving the support, by number of coordinates. Each costs more in more dimensions.
CLIMBS = {1: 25, 2: 20, 3: 8, 4: 4, 5: 3}


@dataclass(frozen=True, eq=False)
class MixtureFit:
    mixture: Mixture
    mean_log_likelihood: float
    optimality_gap: float  # bound on the mean log-likelihood still to gain over the candidates
    region: Region


class _Search:
    """Candidates, their kernel rows and the current weights."""

    def __init__(self, data: Likelihood, weights: Array, shape: Shape, points: Array) -> None:
        self.data, self.shape, self.points = data, shape, points
        self.shares = weights / weights.sum()
        self.resolution = resolutions(data, shape.tau)
        logs = log_kernel(data, points, shape)
        self.log_scale = logs.max(axis=1, keepdims=True)
        self.kernel = self._scaled(logs)
        most_precise_first = np.argsort(np.log(self.resolution).sum(axis=1), kind="stable")
        self.weights = covering_start(self.kernel, self.shares, most_precise_first)
        self.typical_resolution = np.median(self.resolution, axis=0)

    def _scaled(self, logs: Array) -> Array:
        # The floor avoids denormal numbers, which are slow, in the squares taken later.
        return np.ascontiguousarray(np.exp(np.clip(logs - self.log_scale, -150, 150)).T)

    def rows_at(self, points: Array) -> Array:
        return self._scaled(log_kernel(self.data, points, self.shape))

    def solve(self, tolerance: float) -> None:
        self.weights, self.gradient = solve_weights(
            self.kernel, self.shares, self.points / self.typical_resolution, self.weights, tolerance
        )
        self.support = np.flatnonzero(self.weights)
        self.density = self.weights[self.support] @ self.kernel[self.support]
        self.value = float(self.shares @ (np.log(self.density) + self.log_scale[:, 0]))

    def climb(self, region: Region, tolerance: float) -> bool:
        """Move the support and its rivals uphill on D; add the points that would help, if any."""
        rivals = best_nearby(self.points / self.typical_resolution, self.support, self.gradient)
        seeds = np.concatenate([self.support, rivals[self.gradient[rivals] > 0.97]])
        pull = self.shares / self.density
        start, height = self.points[seeds], self.gradient[seeds]
        count, dimension = start.shape
        # Each point probes at the scale of the units that it explains.
        resolution = (
            self.kernel[seeds] @ (pull[:, None] / self.resolution**2) / height[:, None]
        ) ** -0.5
        nudges = 0.01 * np.eye(dimension)[:, None, :] * resolution
        probes = np.stack([start + nudges, start - nudges]).reshape(-1, dimension)
        ahead, behind = np.log(self.rows_at(probes) @ pull).reshape(2, dimension, count)
        slope = (ahead - behind).T / 0.02
        curvature = (2 * np.log(height) - ahead - behind).T / 1e-4
        move = resolution * slope / np.maximum(curvature, abs(slope) / 0.6 + 1e-9)

        move[region.at_edge(start)] = 0.0
        tried = region.clip(np.vstack([start + move, start + 0.4 * move]))
        rows = self.rows_at(tried)
        heights = (rows @ pull).reshape(2, count)
        better = heights.argmax(axis=0) * count + np.arange(count)
        better = better[heights.max(axis=0) > 1 + tolerance]
        self.points = np.vstack([self.points, tried[better]])
        self.kernel = np.vstack([self.kernel, rows[better]])
        self.weights = np.append(self.weights, np.zeros(len(better)))
        return len(better) > 0


def fit_mixture(
    data: Likelihood,
    weights: Array,
    shape: Shape,
    known_points: Array | None = None,
    rough_for: float | None = None,
) -> MixtureFit:
    """`known_points` join the candidates.

    `rough_for` stops once a sample of that many units has little likelihood left to gain.
    """
    region = search_region(data, shape)
    points = initial_candidates(data, shape, region)
    if known_points is not None:
        points = np.vstack([points, region.clip(known_points)])
    return _optimised(data, weights, shape, region, points, CLIMBS[data.dimension], rough_for)


def reweigh_mixture(data: Likelihood, weights: Array, shape: Shape, points: Array) -> MixtureFit:
    """For components that are already about in place."""
    region = search_region(data, shape)
    return _optimised(data, weights, shape, region, region.clip(points), 1)


def _optimised(
    data: Likelihood,
    weights: Array,
    shape: Shape,
    region: Region,
    points: Array,
    rounds: int,
    rough_for: float | None = None,
) -> MixtureFit:
    search = _Search(data, weights, shape, np.unique(points, axis=0))
    wanted = GAP if rough_for is None else max(GAP, ROUGH_GAIN / rough_for)
    least_gain = max(wanted, ROUGH_GAIN / weights.sum())
    if data.dimension == 1:
        least_gain = 0.0 if rough_for is None else wanted / 10
    # Solving exactly on candidates that are about to move is wasted work.
    tolerance = max(wanted, 1e-3)
    search.solve(tolerance)
    for _ in range(rounds):
        before = search.value
        moved = search.climb(region, wanted)
        settled = tolerance == wanted or data.dimension > 1
        tolerance = max(wanted, tolerance / (10 if data.dimension == 1 else 2))
        search.solve(tolerance)
        if settled and (not moved or search.value - before < least_gain):
            break
    search.solve(wanted)

    support = search.support
    mixture = Mixture(search.points[support], search.weights[support], shape, data.scale)
    gap = max(float(np.log(search.gradient.max())), 0.0)
    return MixtureFit(mixture, search.value, gap, region)
