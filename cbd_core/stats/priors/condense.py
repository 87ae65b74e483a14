"""Fewer, weighted units that stand for many while a prior is fitted."""

from dataclasses import dataclass

import numpy as np

from cbd_core.stats.arrays import Array, Index, evenly_spaced, robust_centre_and_spread
from cbd_core.stats.likelihoods import Likelihood

EXACT_UP_TO = 3000
MOST_CELLS = 5000


@dataclass(frozen=True, eq=False)
class Condensed:
    data: Likelihood
    weights: Array
    evidence: float  # how many independent units these amount to
    note: str | None = None


def bulk_centre_and_spread(data: Likelihood, weights: Array) -> tuple[Array, Array]:
    """Where most units lie on the working scale; the spread is at least their noise."""
    rows = evenly_spaced(len(data), 20_000)
    location, width = data.take(rows).location_and_width()
    centre, spread = robust_centre_and_spread(location, weights[rows])
    return centre, np.maximum(spread, np.median(width, axis=0))


def condense(
    data: Likelihood, weights: Array, least_tau: Array, sample_size: int = EXACT_UP_TO
) -> Condensed:
    """`least_tau` is the least smoothing to be tried: finer detail than that can be pooled."""
    if len(data) <= sample_size:
        return Condensed(data, weights, weights.sum())
    if data.dimension == 1:
        return _cells(data, weights, float(least_tau[0]))
    return _sample(data, weights, sample_size)


def _number(*keys: Array | Index) -> Index:
    """Number the distinct combinations of whole-number keys, in sorted order."""
    number = np.zeros(len(keys[0]), dtype=np.intp)
    for key in keys:
        codes = _ranks(key)
        number = _ranks(number * (codes.max() + 1) + codes)
    return number


def _ranks(keys: Array | Index) -> Index:
    """Counting is several times faster than sorting, where the keys lie close together."""
    offsets = keys - keys.min()
    if offsets.max() > 4 * len(keys):
        return np.searchsorted(np.unique(keys), keys)
    places = offsets.astype(np.intp)
    return (np.cumsum(np.bincount(places) > 0) - 1)[places]


def _cells(data: Likelihood, weights: Array, least_tau: float) -> Condensed:
    location, width = (part[:, 0] for part in data.location_and_width())
    resolution = np.hypot(width, least_tau)
    origin, base = location[len(location) // 2], resolution.min()
    log_resolution = np.log(resolution / base)
    for fraction in (0.08, 0.16, 0.32):
        level = np.round(log_resolution / fraction)
        step = fraction * np.minimum(base * np.exp(level * fraction), 2 * data.curvature_length)
        cell = _number(level, np.round((location - origin) / step))
        if cell.max() < MOST_CELLS:
            break
    note = (
        f"The prior was fitted on {cell.max() + 1:,} cells of near-equal units, and its optimality "
        "gap refers to them. Each unit's posterior uses its own data."
    )
    totals = np.bincount(cell, weights).astype(float)
    return Condensed(data.pooled(weights, cell), totals, weights.sum(), note)


def _sample(data: Likelihood, weights: Array, size: int) -> Condensed:
    """A systematic sample that keeps isolated units, weighted to stay unbiased."""
    centre, spread = bulk_centre_and_spread(data, weights)
    scores = (data.location_and_width()[0] - centre) / spread
    district = _number(*np.round(scores / (0.75 * data.dimension)).T)
    district_weight = np.bincount(district, weights)[district]
    chance = np.minimum(1.0, weights * np.maximum(size / weights.sum(), 1 / district_weight))
    order = np.argsort(_number(district, *np.round(scores / 0.25).T), kind="stable")
    passed = np.floor(np.cumsum(chance[order]) + 0.5)
    rows = np.sort(order[np.diff(passed, prepend=0) > 0])
    note = (
        f"The prior was fitted on a stratified sample of {len(rows):,} units, and its optimality "
        "gap refers to them. Each unit's posterior uses its own data."
    )
    return Condensed(data.take(rows), weights[rows] / chance[rows], len(rows), note)
