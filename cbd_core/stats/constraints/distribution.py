"""The distribution constraint: transport the estimates onto a target distribution."""

from dataclasses import dataclass

import numpy as np

from cbd_core.stats.arrays import Array, distinct_rows, matrix_power, mean_and_covariance
from cbd_core.stats.constraints.transport import is_coarse_to_fine, transport
from cbd_core.stats.priors.base import Distribution
from cbd_core.stats.priors.quantiles import Quantiles

POINTS = (4096, 8192)  # that stand for the target; many units get half as many again as units


@dataclass(frozen=True, eq=False)
class Transported:
    values: Array
    largest_tie: float  # the share of units in the largest block of equal estimates
    approximation: str | None = None


def match_quantiles(estimates: Array, weights: Array, target: Quantiles) -> Array:
    """In rank order, each unit gets the mean of its own slice of the target."""
    order = np.argsort(estimates, kind="stable")
    values = np.empty(len(estimates))
    values[order] = target.slice_means(weights[order])
    return values


def _tilted(points: Array, masses: Array, mean: Array) -> Array:
    """Masses adjusted slightly, so that the points have exactly the target's mean."""
    own, covariance = mean_and_covariance(points, masses)
    sd = np.sqrt(np.diag(covariance))
    sd[sd == 0] = np.inf
    slopes = matrix_power(covariance / np.outer(sd, sd), -1.0) @ ((mean - own) / sd)
    tilt = (points - own) / sd @ slopes
    return masses * (1 + tilt) if abs(tilt).max() < 0.5 else masses


def match_distribution(
    estimates: Array,
    weights: Array,
    target: Distribution,
    unit: Array,
    rng: np.random.Generator | None = None,
) -> Transported:
    """Equal estimates stay equal, unless `rng` is given to order them at random."""
    first, place = distinct_rows(estimates)
    totals = np.bincount(place, weights).astype(float)
    largest_tie = float(totals.max() / totals.sum()) if totals.max() > 1 else 0.0
    if rng is None:
        sources, supply = estimates[first], totals
    else:
        shuffled = rng.permutation(len(estimates))
        sources, supply, place = estimates[shuffled], weights[shuffled], np.argsort(shuffled)

    if estimates.shape[1] == 1:
        values = match_quantiles(sources[:, 0], supply, target.marginals[0])[:, None]
        return Transported(values[place], largest_tie)

    if rng is not None:
        # Too small to reorder distinct estimates, but it lets the solver tell equal ones apart.
        spread = np.where(np.ptp(sources, axis=0) > 0, np.ptp(sources, axis=0), target.sd)
        sources = sources + 1e-6 * spread * rng.standard_normal(sources.shape)
    points, demand = target.points(int(max(np.clip(4 * len(sources), *POINTS), 1.5 * len(sources))))
    demand = _tilted(points, demand, target.mean)
    values = transport(sources / unit, supply, points / unit, demand) * unit
    values = np.clip(values, points.min(axis=0), points.max(axis=0))
    note = f"The distribution constraint transports onto {len(points):,} points of the target"
    if is_coarse_to_fine(len(sources), len(points)):
        note += ", coarse to fine: each region is solved exactly, and the whole nearly so"
    return Transported(values[place], largest_tie, note + ".")
