"""Discrete and smooth priors for a whole data set, with the automatic choice of smoothing."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import logsumexp

from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array, Mask, distinct_rows, per_coordinate
from cbd_core.stats.likelihoods import LINEAR, Likelihood
from cbd_core.stats.priors.candidates import resolutions, snap, stranded
from cbd_core.stats.priors.components import Shape, log_kernel
from cbd_core.stats.priors.condense import Condensed, bulk_centre_and_spread, condense
from cbd_core.stats.priors.family import Estimation, Family, Fit, Smoothing
from cbd_core.stats.priors.npmle import MixtureFit, fit_mixture, reweigh_mixture
from cbd_core.stats.priors.single_normal import best_normal

# By number of coordinates. docs/methods.md has the simulation behind these.
LEAST_LOSS = {1: 2.0, 2: 8.0, 3: 16.0, 4: 32.0, 5: 64.0}
LOSS_PER_SPIKE = {1: 0.3, 2: 0.45, 3: 0.6, 4: 0.6, 5: 0.6}
# On a log or logit scale, wider components give the latent values tails that no data support.
WIDEST_CURVED = 1.0
# Units this precise would need a spike apiece. Smoothing then starts from a floor, given as a
# fraction of the bulk's spread.
MOST_SPIKE_SITES = {Smoothing.AUTOMATIC: 400, Smoothing.GIVEN: 2500}
FLOOR = {1: 1 / 30, 2: 1 / 12, 3: 1 / 5, 4: 1 / 4, 5: 1 / 4}
# Units are very precise if their spread is so many times their noise. Components so many times as
# wide as that noise leave a unit 97% of its standard error.
VERY_PRECISE, LEAST_WIDTHS = 10.0, 4.0
# Fewer units than this at each distinct value are no evidence that true values repeat.
FEWEST_PER_SPIKE = 5
# Units on which the components are first placed, and on which their weights are then refined.
FIRST_SAMPLE = {1: 3000, 2: 3000, 3: 1500, 4: 1000, 5: 1000}
FINAL_SAMPLE = {2: 30_000, 3: 15_000, 4: 8000, 5: 8000}
NARROWING, MOST_NARROWINGS, CLEAR_GAIN = 0.9, 5, 1.0


@dataclass(frozen=True)
class Discrete(Family):
    """The nonparametric maximum-likelihood prior, a few spikes. Appendix F.1 of the paper.

    maximise  sum_i w_i log ∫ p(z_i | t) dG(t)  over all distributions G
    """

    name = "npmle"

    def fit(self, data: Likelihood, weights: Array) -> Fit:
        return _fit(data, weights, self.spikes(data), Smoothing.GIVEN)


@dataclass(frozen=True)
class Smooth(Family):
    """The same with each spike widened to a normal curve. Section 4.2 of the paper.

        maximise  sum_i w_i log ∫ p(z_i | t) dG(t)  over  G = H * N(0, diag(tau^2)), any H

    `tau` is on the working scale: one number, or one per coordinate. By default it is the most
    that costs little likelihood.
    """

    name = "smooth"
    tau: Any = None

    def fit(self, data: Likelihood, weights: Array) -> Fit:
        tau = per_coordinate(self.tau, data.dimension, 0.0, "prior.tau")
        if not ((tau >= 0) & np.isfinite(tau)).all():
            raise InputError("'tau' is negative or infinite. Give a standard deviation.")
        if not data.additive and tau.max() > 5:
            raise InputError(
                f"Smoothing of {tau.max():g} is too wide: here it applies on a log or log-odds "
                "scale, where 1 is already a lot. Give at most 5, or leave it automatic."
            )
        # Finer smoothing than this is lost in rounding, and is the same as none.
        tau[tau < 1e-8 * data.location_and_width()[1].min(axis=0)] = 0.0
        shape = replace(self.spikes(data), tau=tau)
        _check_bounds(data, shape)
        given = self.tau is not None and np.size(self.tau)
        return _fit(data, weights, shape, Smoothing.GIVEN if given else Smoothing.AUTOMATIC)


def _check_bounds(data: Likelihood, shape: Shape) -> None:
    if data.correlated and shape.bounded.any():
        raise InputError(
            "With correlated noise only the discrete prior can be bounded. Choose it, or remove "
            "the bounds on the latent values."
        )
    location, width = data.location_and_width()
    if (lost := shape.bounded & (abs(location) > 1e13 * width)).any():
        raise InputError(
            f"The value {location[lost][0]:.3g} is too large beside its standard error for a "
            "bounded smooth prior. Leave that row out, or remove the bounds on the latent values."
        )


def resolution_floor(data: Likelihood, weights: Array, tau: Array, most_sites: int) -> Array:
    """`tau`, raised where the data would otherwise need more spikes than can be fitted."""
    floor = FLOOR[data.dimension] * bulk_centre_and_spread(data, weights)[1]
    location, width = data.location_and_width()
    if len(data) <= most_sites or (np.hypot(width.min(axis=0), tau) >= floor).all():
        return tau
    resolution = resolutions(data, tau)
    fine = (resolution < floor).any(axis=1)
    if fine.sum() <= most_sites:
        return tau
    sites, _ = distinct_rows(snap(location[fine], resolution[fine], 2.0 * data.dimension)[0])
    return np.maximum(tau, floor) if len(sites) > most_sites else tau


def _precision_floor(small: Condensed, tau: Array) -> Array:
    """The least smoothing for coordinates in which `tau` would let units be their own prior.

    A very precise unit gains far more from a component of its own than the allowed loss supposes,
    and then its data count twice. The floor is 0 in the other coordinates.
    """
    data, weights = small.data, small.weights
    location, width = data.location_and_width()
    noise, spread = np.median(width, axis=0), bulk_centre_and_spread(data, weights)[1]
    at_risk = (spread > VERY_PRECISE * noise) & (tau < LEAST_WIDTHS * noise)
    floor = np.zeros(data.dimension)
    for j in np.flatnonzero(at_risk):
        sites = np.unique(snap(location[:, [j]], np.maximum(width[:, [j]], noise[j]), 4.0)[0])
        if len(sites) > max(small.evidence / FEWEST_PER_SPIKE, 1):
            # Enough to join neighbours, but not to blur clusters that lie far apart.
            joining = min(10 * np.median(np.diff(sites)), FLOOR[data.dimension] * spread[j])
            floor[j] = max(LEAST_WIDTHS * noise[j], joining)
    return floor


def _fit(data: Likelihood, weights: Array, shape: Shape, smoothing: Smoothing) -> Fit:
    automatic = smoothing is Smoothing.AUTOMATIC
    least = resolution_floor(data, weights, shape.tau, MOST_SPIKE_SITES[smoothing])
    small = condense(data, weights, least, FIRST_SAMPLE[data.dimension])
    notes = [small.note] if small.note else []
    points, tau = None, least
    if automatic:
        chosen, points = _choose_smoothing(small, replace(shape, tau=least))
        if ((floor := _precision_floor(small, chosen.tau)) > 0).any():
            least = np.maximum(least, floor)
            chosen, points = _choose_smoothing(small, replace(shape, tau=least))
        tau = chosen.tau
    if (least > shape.tau).any() and automatic:
        notes.append(
            "These units are too precise for a spike apiece, so the search for the smoothing "
            "started from a small fraction of their spread instead of from zero."
        )
    elif (least > shape.tau).any():
        smoothing = Smoothing.RAISED
    shape = replace(shape, tau=tau)
    if data.dimension == 1 or small.note is None:
        fit = fit_mixture(small.data, small.weights, shape, points)
    else:
        large = condense(data, weights, least, FINAL_SAMPLE[data.dimension])
        fit = _in_two_stages(small, large, shape, points)
        fit = _narrowed(fit, large, least) if automatic else fit
        notes[0] = (
            f"The prior's components{' and smoothing' if automatic else ''} were first found on a "
            f"stratified sample of {len(small.data):,} units, then refined on {len(large.data):,}."
        )
    return Fit(
        fit.mixture,
        Estimation.NONPARAMETRIC,
        tau=fit.mixture.shape.tau,
        smoothing=smoothing,
        optimality_gap=fit.optimality_gap,
        region=fit.region,
        approximations=tuple(notes),
    )


def _in_two_stages(
    small: Condensed, large: Condensed, shape: Shape, points: Array | None
) -> MixtureFit:
    """Places the components on the small sample, and weighs them on the large one."""
    placed = fit_mixture(small.data, small.weights, shape, points, rough_for=small.evidence)
    location, resolution = large.data.location_and_width()[0], resolutions(large.data, shape.tau)
    alone = stranded(location, resolution, placed.mixture.centres, 12.0)
    if len(alone):
        alone = alone[distinct_rows(snap(location, resolution, 3.0)[0][alone])[0]]
    points = np.vstack([placed.mixture.centres, location[alone]])
    return reweigh_mixture(large.data, large.weights, shape, points)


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
    return reweigh_mixture(data, large.weights, shape, mixture.centres)


def smoothing_cap(data: Likelihood, weights: Array) -> Array:
    """Components wider than the best single normal prior would invent spread."""
    cap = np.array([best_normal(data, weights, j)[1] for j in range(data.dimension)])
    return cap if data.scale is LINEAR else np.minimum(cap, WIDEST_CURVED)


def _lone_precise(data: Likelihood, weights: Array) -> Mask:
    """Units far more precise than most, with none like them nearby.

    Each would get a spike of its own, and one alone can lose more than is allowed by giving it up.
    """
    location, resolution = data.location_and_width()[0], resolutions(data, np.zeros(data.dimension))
    precise = (resolution < np.median(resolution, axis=0) / 4).any(axis=1)
    _, site = distinct_rows(np.hstack(snap(location, resolution, 6.0)))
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
    length = np.minimum(cap, 2 * bulk_centre_and_spread(data, weights)[1])
    kept = ~_lone_precise(data, weights)
    evidence = small.evidence * weights[kept].sum() / weights.sum()
    data, weights = data.take(kept), weights[kept]
    fits: dict[float, MixtureFit] = {}

    def shape_at(amount: float) -> Shape:
        return replace(floor, tau=np.clip(amount * length, floor.tau, cap))

    def nearest_centres(amount: float) -> Array | None:
        nearest = min(fits, key=lambda tried: abs(tried - amount), default=None)
        return None if nearest is None else fits[nearest].mixture.centres

    def loss(amount: float) -> float:
        shape, known = shape_at(amount), nearest_centres(amount)
        fits[amount] = fit_mixture(data, weights, shape, rough_for=evidence, known_points=known)
        return evidence * (fits[0.0].mean_log_likelihood - fits[amount].mean_log_likelihood)

    loss(0.0)
    top = float(np.max(cap / np.where(length > 0, length, 1.0)))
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
