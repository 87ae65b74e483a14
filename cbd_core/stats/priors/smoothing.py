"""Discrete and smooth priors for a whole data set, with the automatic choice of smoothing."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from cbd_core.stats.arrays import Array, Mask, distinct_rows
from cbd_core.stats.likelihoods.base import Likelihood
from cbd_core.stats.likelihoods.scale import LINEAR
from cbd_core.stats.priors.candidates import reaches, snap, stranded
from cbd_core.stats.priors.components import Shape, log_kernel
from cbd_core.stats.priors.condense import Condensed, bulk_centre_and_spread, condense
from cbd_core.stats.priors.npmle import MixtureFit, fit_mixture
from cbd_core.stats.priors.single_normal import best_bell

# By number of coordinates. docs/methods.md has the simulation behind these.
LEAST_LOSS = {1: 2.0, 2: 8.0, 3: 16.0, 4: 32.0, 5: 64.0}
LOSS_PER_SPIKE = {1: 0.3, 2: 0.45, 3: 0.6, 4: 0.6, 5: 0.6}
# On a log or logit scale, wider components give the latent values tails that no data support.
WIDEST_CURVED = 1.0
# Units this precise would need a spike apiece. Smoothing then starts from a floor, given as a
# fraction of the bulk's spread.
MOST_SPIKE_SITES = {"automatic": 400, "chosen": 2500}
FLOOR = {1: 1 / 30, 2: 1 / 12, 3: 1 / 5, 4: 1 / 4, 5: 1 / 4}
# Units on which the components are first placed, and on which their weights are then refined.
FIRST_SAMPLE = {1: 3000, 2: 3000, 3: 1500, 4: 1000, 5: 1000}
FINAL_SAMPLE = {2: 30_000, 3: 15_000, 4: 8000, 5: 8000}
NARROWING, MOST_NARROWINGS, CLEAR_GAIN = 0.9, 5, 1.0


@dataclass(frozen=True, eq=False)
class SmoothFit:
    fit: MixtureFit
    approximations: tuple[str, ...]
    raised: bool  # the smoothing asked for was too fine to compute


def resolution_floor(data: Likelihood, weights: Array, tau: Array, most_sites: int) -> Array:
    """`tau`, raised where the data would otherwise need more spikes than can be fitted."""
    floor = FLOOR[data.dimension] * bulk_centre_and_spread(data, weights)[1]
    location, width = data.location_and_width()
    if len(data) <= most_sites or (np.hypot(width.min(axis=0), tau) >= floor).all():
        return tau
    reach = reaches(data, tau)
    fine = (reach < floor).any(axis=1)
    if fine.sum() <= most_sites:
        return tau
    sites, _ = distinct_rows(snap(location[fine], reach[fine], 2.0 * data.dimension)[0])
    return np.maximum(tau, floor) if len(sites) > most_sites else tau


def fit_smooth(data: Likelihood, weights: Array, shape: Shape, automatic: bool) -> SmoothFit:
    """With `automatic`, `shape.tau` is zero and the smoothing is chosen here."""
    most = MOST_SPIKE_SITES["automatic" if automatic else "chosen"]
    least = resolution_floor(data, weights, shape.tau, most)
    raised = bool((least > shape.tau).any())
    small = condense(data, weights, least, FIRST_SAMPLE[data.dimension])
    notes = [small.note] if small.note else []
    shape, points = replace(shape, tau=least), None
    if automatic:
        shape, points = _choose_smoothing(small, shape)
        if raised:
            notes.append(
                "These units are too precise for a spike apiece, so the search for the smoothing "
                "started from a small fraction of their spread instead of from zero."
            )
    if data.dimension == 1 or small.note is None:
        fit = fit_mixture(small.data, small.weights, shape, known_points=points)
        return SmoothFit(fit, tuple(notes), raised and not automatic)

    placed = fit_mixture(
        small.data, small.weights, shape, known_points=points, rough_for=small.evidence
    )
    large = condense(data, weights, least, FINAL_SAMPLE[data.dimension])
    location, reach = large.data.location_and_width()[0], reaches(large.data, shape.tau)
    alone = stranded(location, reach, placed.mixture.centres, 12.0)
    alone = alone[distinct_rows(snap(location, reach, 3.0)[0][alone])[0]] if len(alone) else alone
    points = np.vstack([placed.mixture.centres, location[alone]])
    fit = fit_mixture(large.data, large.weights, shape, known_points=points, only_known=True)
    if automatic:
        fit = _narrowed(fit, large, least)
    notes[0] = (
        f"The prior's components{' and smoothing' if automatic else ''} were first found on a "
        f"stratified sample of {len(small.data):,} units, then refined on {len(large.data):,}."
    )
    return SmoothFit(fit, tuple(notes), raised and not automatic)


def _narrowed(fit: MixtureFit, large: Condensed, least: Array) -> MixtureFit:
    """A small sample tolerates more smoothing than a large one, which may call for less."""
    data, mixture = large.data, fit.mixture
    shape, best = mixture.shape, large.evidence * fit.mean_log_likelihood
    for _ in range(MOST_NARROWINGS):
        tried = replace(shape, tau=np.maximum(NARROWING * shape.tau, least))
        logs = logsumexp(log_kernel(data, mixture.centres, tried), axis=1, b=mixture.weights)
        value = large.evidence * np.average(logs, weights=large.weights)
        if value - best <= CLEAR_GAIN:
            break
        shape, best = tried, value
    if shape is mixture.shape:
        return fit
    return fit_mixture(data, large.weights, shape, known_points=mixture.centres, only_known=True)


def smoothing_cap(data: Likelihood, weights: Array) -> Array:
    """Components wider than the best single normal prior would invent spread."""
    cap = np.array([best_bell(data, weights, j)[1] for j in range(data.dimension)])
    return cap if data.scale is LINEAR else np.minimum(cap, WIDEST_CURVED)


def _lone_precise(data: Likelihood, weights: Array) -> Mask:
    """Units far more precise than most, with none like them nearby.

    Each would get a spike of its own, and one alone can lose more than is allowed by giving it up.
    """
    location, reach = data.location_and_width()[0], reaches(data, np.zeros(data.dimension))
    precise = (reach < np.median(reach, axis=0) / 4).any(axis=1)
    _, site = distinct_rows(np.hstack(snap(location, reach, 6.0)))
    lone = precise & (np.bincount(site, weights)[site] <= 1)
    return lone & (2 * lone.sum() <= len(data))


def allowed_loss(dimension: int, spikes: int) -> float:
    """Total log-likelihood given up for smoothness. Each spike had gained some by chance."""
    return max(LEAST_LOSS[dimension], LOSS_PER_SPIKE[dimension] * spikes)


def _choose_smoothing(small: Condensed, floor: Shape) -> tuple[Shape, Array]:
    """The most smoothing that costs no more than the allowed loss, and centres to start from."""
    data, weights = small.data, small.weights
    cap = np.maximum(smoothing_cap(data, weights), floor.tau)
    # One far outlier widens the cap without limit; the search starts from the bulk's spread.
    unit = np.minimum(cap, 2 * bulk_centre_and_spread(data, weights)[1])
    kept = ~_lone_precise(data, weights)
    evidence = small.evidence * weights[kept].sum() / weights.sum()
    data, weights = data.take(kept), weights[kept]
    fits: dict[float, MixtureFit] = {}

    def shape_at(amount: float) -> Shape:
        return replace(floor, tau=np.clip(amount * unit, floor.tau, cap))

    def nearest_centres(amount: float) -> Array | None:
        nearest = min(fits, key=lambda tried: abs(tried - amount), default=None)
        return None if nearest is None else fits[nearest].mixture.centres

    def loss(amount: float) -> float:
        shape, known = shape_at(amount), nearest_centres(amount)
        fits[amount] = fit_mixture(data, weights, shape, rough_for=evidence, known_points=known)
        return evidence * (fits[0.0].mean_log_likelihood - fits[amount].mean_log_likelihood)

    loss(0.0)
    top = float(np.max(cap / np.where(unit > 0, unit, 1.0)))
    spikes = int((evidence * fits[0.0].mixture.weights > 0.5).sum())
    amount = _largest_within(loss, allowed_loss(data.dimension, spikes), top) if top > 0 else 0.0
    centres = nearest_centres(amount)
    assert centres is not None
    return shape_at(amount), centres


def _largest_within(loss: Callable[[float], float], allowed: float, top: float) -> float:
    """Where a rising loss, zero at 0, reaches `allowed`; `top` if it never does."""
    low, low_loss, high = 0.0, 0.0, min(top, 1.0)
    while (high_loss := loss(high)) <= allowed:
        if high == top:
            return top
        low, low_loss, high = high, high_loss, min(3 * high, top)
    for _ in range(14):
        # The loss grows about like a cube, so its cube root is nearly straight.
        roots = np.cbrt([max(low_loss, 0.0), allowed, high_loss])
        part = np.clip((roots[1] - roots[0]) / (roots[2] - roots[0]), 0.1, 0.9)
        middle = float(low + part * (high - low))
        middle_loss = loss(middle)
        if middle_loss > allowed:
            high, high_loss = middle, middle_loss
        else:
            low, low_loss = middle, middle_loss
        if abs(middle_loss / allowed - 1) < 0.1 or high - low < 0.03 * high:
            break
    roots = np.cbrt([max(low_loss, 0.0), allowed, high_loss])
    return float(low + (high - low) * (roots[1] - roots[0]) / (roots[2] - roots[0]))
