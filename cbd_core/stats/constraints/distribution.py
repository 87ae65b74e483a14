"""The distribution constraint: transport the estimates onto a target distribution."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cbd_core.stats.arrays import (
    Array,
    Index,
    blocks,
    distinct_rows,
    matrix_power,
    mean_and_covariance,
    order_of,
)
from cbd_core.stats.constraints.general.features import attainments, two_moments
from cbd_core.stats.constraints.maps import Map
from cbd_core.stats.constraints.matched import Ensemble, Matched, Status, latent_of
from cbd_core.stats.constraints.transport import is_coarse_to_fine, summarise, transport
from cbd_core.stats.constraints.variance import match_variance
from cbd_core.stats.priors import Distribution, FittedPrior, Model, Quantiles

CELL_LEVELS = 11  # of halving, for two coordinates. Each further coordinate adds one.
POINTS = (4096, 8192)  # that stand for the target; many units get half as many again as units


@dataclass(frozen=True, eq=False)
class Transported(Matched):
    """Its attainments are two moments. The variance falls short by what lies within each unit's
    part of the target, which no one estimate per unit can avoid."""

    target: Distribution
    largest_tie: float  # the share of units in the largest block of equal estimates

    @property
    def shortfall(self) -> float:
        """Of the variance, as a share of its target, in the coordinate where it is largest."""
        rows = [row for row in self.attainments if row.constraint.startswith("Variance")]
        return max([0.0, *(1 - r.achieved / r.target for r in rows if 0 < r.target < np.inf)])


def match_quantiles(estimates: Array, weights: Array, target: Quantiles) -> Array:
    """In rank order, each unit gets the mean of its own slice of the target."""
    order = np.argsort(estimates, kind="stable")
    values = np.empty(len(estimates))
    values[order] = target.slice_means(weights[order])
    return values


def _tilted(points: Array, masses: Array, mean: Array) -> Array:
    """Masses adjusted slightly, so that the points have exactly the target's mean."""
    centre, covariance = mean_and_covariance(points, masses)
    sd = np.sqrt(np.diag(covariance))
    sd[sd == 0] = np.inf
    slopes = matrix_power(covariance / np.outer(sd, sd), -1.0) @ ((mean - centre) / sd)
    tilt = (points - centre) / sd @ slopes
    return masses * (1 + tilt) if abs(tilt).max() < 0.5 else masses


def match_distribution(
    estimates: ArrayLike,
    prior: FittedPrior | Distribution,
    *,
    weights: ArrayLike | None = None,
    lengths: ArrayLike | None = None,
    rng: np.random.Generator | None = None,
) -> Transported:
    """The distribution constraint. Sections 3.2 and 4.2 of the paper.

        minimise  E |t - b|^2  over joint laws of an estimate b and a latent value t ~ G,
        and give each unit  d_i = E[t | b = b_i].

    The estimates b and the answer d are (units,) or (units, coordinates). Equal b get equal d,
    unless `rng` is given to order them at random. `weights` and `lengths` are as in
    `match_variance`.
    """
    target = latent_of(prior)
    ensemble = Ensemble.checked(estimates, weights, lengths, target.mean)
    first, place = distinct_rows(ensemble.points)
    supply = np.bincount(place, ensemble.weights).astype(float)
    largest_tie = float(supply.max() / supply.sum()) if supply.max() > 1 else 0.0
    if rng is not None:
        first = rng.permutation(len(place))
        supply, place = ensemble.weights[first], order_of(first)

    sources, notes = ensemble.points[first], []
    if target.dimension == 1:
        values = match_quantiles(sources[:, 0], supply, target.marginals[0])[:, None]
    else:
        if rng is not None:
            # Too small to reorder distinct estimates, but it lets the solver tell equal ones apart.
            spread = np.where(np.ptp(sources, axis=0) > 0, np.ptp(sources, axis=0), target.sd)
            sources = sources + 1e-6 * spread * rng.standard_normal(sources.shape)
        is_many = rng is None and len(sources) > 2 ** (CELL_LEVELS + target.dimension)
        move = _by_cells if is_many and not _is_spiky(target) else _onto_points
        values, note = move(sources, supply, target, ensemble.lengths)
        notes.append(note)
    return Transported(
        ensemble.shaped(values[place]),
        attainments(two_moments(target.mean, target.covariance, sources), values, supply),
        Status.APPROXIMATE if notes else Status.OPTIMAL,
        tuple(notes),
        target,
        largest_tie,
    )


def _onto_points(
    sources: Array, supply: Array, target: Distribution, lengths: Array
) -> tuple[Array, str]:
    points, demand = target.points(int(max(np.clip(4 * len(sources), *POINTS), 1.5 * len(sources))))
    demand = _tilted(points, demand, target.mean)
    values = transport(sources / lengths, supply, points / lengths, demand) * lengths
    note = f"The distribution constraint transports onto {len(points):,} points of the target"
    if is_coarse_to_fine(len(sources), len(points)):
        note += ", coarse to fine: each region is solved exactly, and the whole nearly so"
    return np.clip(values, points.min(axis=0), points.max(axis=0)), note + "."


def _is_spiky(target: Distribution) -> bool:
    return len(target.points(POINTS[0])[0]) < POINTS[0] / 2


def _by_cells(
    sources: Array, supply: Array, target: Distribution, lengths: Array
) -> tuple[Array, str]:
    """Cells of neighbours are transported, and every unit follows the map through them."""
    levels = CELL_LEVELS + target.dimension - 2
    centres, masses, _, _ = summarise(sources / lengths, supply, levels)
    moved, note = _onto_points(centres * lengths, masses, target, lengths)
    through = Map.through(centres * lengths, moved)
    values = np.vstack([through(sources[rows]) for rows in blocks(len(sources), 4)])
    lower, upper = np.transpose([each.quantile([1e-7, 1 - 1e-7]) for each in target.marginals])
    if np.isfinite(target.covariance).all():  # averaging within cells loses a little spread
        values = np.clip(values, lower, upper)
        values = match_variance(values, target, weights=supply, lengths=lengths).estimates
    note += f" It moves {len(centres):,} cells of similar units, and interpolates between them."
    return np.clip(values, lower, upper), note


def match_conditional_distribution(
    estimates: Array, model: Model, parts: Index, lengths: Array | None = None
) -> tuple[Array, list[Transported]]:
    """The distribution constraint within each part. The paper leaves this case open.

        minimise  sum_i |d_i - b_i|^2  subject to  law(d | part k) = G_k  for each k,

    where G_k is the distribution of the latent values in part k. No constraint spans two parts, so
    each is transported by itself. `estimates` is (units, coordinates) and `parts` (units,), both
    for the model's distinct units.
    """
    values, weights, found = np.empty(estimates.shape), model.sample.weights, []
    for part in np.unique(parts):
        among = parts == part
        target = model.latent_among(weights * among)
        found.append(
            match_distribution(estimates[among], target, weights=weights[among], lengths=lengths)
        )
        values[among] = found[-1].estimates
    return values, found
