"""The conditional variance constraint: one stretch for each noise level."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp, ndtr, softmax

from cbd_core.errors import MethodError
from cbd_core.stats.arrays import Array, Index, distinct_rows, evenly_spaced, per_coordinate
from cbd_core.stats.constraints.matched import Matched, Status
from cbd_core.stats.constraints.variance import bures_wasserstein_map
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.priors import Mixture, Model, Posteriors, Prior, Sample, Stratum

# By number of coordinates: outcomes summed along each axis, and noise levels computed outright.
OUTCOMES = {1: 1500, 2: 90}
EXACT_LEVELS = {1: 200, 2: 60}
SUM_TOLERANCE = 1e-3
SIMULATED_UNITS = 8192


def _outcomes(level: Likelihood, prior: Prior, coordinate: int) -> tuple[Array, Array]:
    """Observations that one unit could have, and how many observations each stands for."""
    most = OUTCOMES[level.dimension]
    chances = ndtr(np.linspace(-5, 5, most // 6))
    latent = np.column_stack([part.quantile(chances) for part in prior.marginals])
    repeated = level.take(np.zeros(len(latent), dtype=np.intp))
    mean, sd = (part[:, coordinate, None] for part in repeated.observation_moments(latent))
    lowest, highest = (edge[0, coordinate] for edge in level.observation_range())
    # Small counts have a longer upper tail than their standard deviation suggests.
    values = mean + (sd + level.discrete) * np.linspace(-6, 6, 25)
    values = np.unique(np.clip(np.round(values) if level.discrete else values, lowest, highest))
    if level.discrete and np.ptp(values) < most:
        return np.arange(values[0], values[-1] + 1), np.ones(int(np.ptp(values)) + 1)
    # Even steps make the sum converge fast; only the empty stretches between clusters are cut.
    gaps = np.minimum(np.diff(values), np.interp(values[1:], mean[:, 0], sd[:, 0] + level.discrete))
    covered = np.append(0.0, np.cumsum(gaps))
    values = np.interp(np.linspace(0, covered[-1], most), covered, values)
    values = np.unique(np.round(values)) if level.discrete else values
    return values, np.gradient(values) if len(values) > 1 else np.ones(1)


def bayes_covariance(level: Likelihood, prior: Prior) -> Array:
    """Covariance of the Bayes estimate over repeated units at one noise level."""
    axes = [_outcomes(level, prior, j) for j in range(level.dimension)]
    observed, spacing = (
        np.stack(np.meshgrid(*parts), axis=-1).reshape(-1, level.dimension)
        for parts in zip(*axes, strict=True)
    )
    units = level.take(np.zeros(len(observed), dtype=np.intp)).with_observed(observed)
    posterior = prior.posterior(units)
    log_chances = posterior.log_marginal + np.log(spacing).sum(axis=1)
    chances = softmax(log_chances)
    offsets = posterior.mean - prior.mean
    # A sum that has resolved the prior gives back its total chance, its mean and its variance.
    misses = np.concatenate(
        [
            [logsumexp(log_chances)],
            chances @ offsets / _lengths(prior),
            (chances @ (offsets**2 + posterior.variance) - prior.sd**2) / _lengths(prior) ** 2,
        ]
    )
    if abs(misses).max() < SUM_TOLERANCE:
        return _products(offsets, chances)
    return _simulated_covariance(level, prior)


def _lengths(prior: Prior) -> Array:
    return np.where(prior.sd > 0, prior.sd, 1.0)


def _products(offsets: Array, chances: Array) -> Array:
    return offsets.T @ (offsets * chances[:, None])


def _simulated_covariance(level: Likelihood, prior: Prior) -> Array:
    """For units so precise that a grid of outcomes steps over the prior's peaks."""
    latent, chances = prior.points(SIMULATED_UNITS)
    copies = max(SIMULATED_UNITS // len(latent), 1)
    latent, chances = np.repeat(latent, copies, axis=0), np.repeat(chances / copies, copies)
    units = level.take(np.zeros(len(latent), dtype=np.intp))
    bayes = prior.posterior(units.simulate(latent, np.random.default_rng(0))).mean
    lengths = _lengths(prior)
    explained = _products((bayes - prior.mean) / lengths, chances)
    unexplained = _products((bayes - latent) / lengths, chances)
    # The two add up to the prior's covariance. Enforcing that cancels most of the sampling error.
    scale = np.outer(lengths, lengths)
    correction = bures_wasserstein_map(explained + unexplained, prior.covariance / scale)
    return correction @ explained @ correction * scale


def _far_apart(features: Array, count: int) -> Index:
    """Each next pick is the point furthest from those already picked."""
    extremes = np.concatenate([features.argmin(axis=0), features.argmax(axis=0)])
    pool = np.union1d(evenly_spaced(len(features), 20_000), extremes)
    picks, distance = [0], np.full(len(pool), np.inf)
    while len(picks) < count:
        distance = np.minimum(
            distance, ((features[pool] - features[pool[picks[-1]]]) ** 2).sum(axis=1)
        )
        if distance.max() < 1e-8:
            break
        picks.append(int(distance.argmax()))
    return pool[picks]


def _interpolated(features: Array, picks: Index, matrices: Array) -> Array:
    """Smooth in the matrix logarithm, so that every interpolated stretch stays positive."""
    from scipy.interpolate import RBFInterpolator

    centred = features - features[picks].mean(axis=0)
    _, sizes, directions = np.linalg.svd(centred[picks], full_matrices=False)
    # Noise features that are constant, or tied to one another, would make the system singular.
    features = centred @ directions[sizes > 1e-6 * sizes[0]].T
    if not features.size:
        return np.repeat(matrices[:1], len(features), axis=0)
    values, vectors = np.linalg.eigh(matrices)
    logs = vectors * np.log(np.maximum(values, 1e-12))[:, None, :] @ vectors.transpose(0, 2, 1)
    spline = RBFInterpolator(features[picks], logs, kernel="cubic", smoothing=1e-10)
    values, vectors = np.linalg.eigh(spline(features))
    return vectors * np.exp(values)[:, None, :] @ vectors.transpose(0, 2, 1)


def match_conditional_variance(
    posteriors: Posteriors, *, lengths: ArrayLike | None = None, fitted: Posteriors | None = None
) -> Matched:
    """The variance constraint at each noise level s. Appendix D.2 of the paper.

        minimise  E |d - b|^2  subject to  E[d | s] = m  and  cov(d | s) = C

    so d = m + T_s (b - m), with T_s as in `match_variance` for S = cov(b | s). It holds in
    expectation, so there are no attainments. The answer has the shape of `posteriors.mean`. For
    new units, give the `fitted` ones too: under an average over priors, they set m and C.
    """
    model = posteriors.model
    lengths = per_coordinate(lengths, model.sample.data.dimension, 1.0, "lengths")
    values, interpolated = np.empty_like(model.posterior.mean), False
    sources = {part.name: part for part in (fitted or posteriors).model.strata}
    for part in model.strata:
        source = sources[part.name]
        if isinstance(part.data, Likelihood):
            bayes = part.placement.backward(part.posterior.mean)
            moved, between = stretch_by_level(bayes, part.data, _one_prior(source), lengths)
            moved = part.placement.forward(moved)
        else:
            moved, between = _stretch_by_unit(part, *_typical_points(source))
        values[part.rows], interpolated = moved, interpolated or between
    note = "The conditional stretch is interpolated between noise levels at which it is computed."
    status = Status.APPROXIMATE if interpolated else Status.OPTIMAL
    return Matched(posteriors.shaped(values), (), status, (note,) * interpolated)


def _one_prior(part: Stratum) -> Prior:
    """An average over priors gives way to its typical distribution, which is the target."""
    if part.prior.members == 1:
        return part.prior
    return Mixture.spikes(*_typical_points(part), part.data.scale)


def _typical_points(part: Stratum) -> tuple[Array, Array]:
    model = Model(Sample(part.data, part.weights), (replace(part.fit, trend=None),))
    return model.latent.points(100 * part.data.dimension)


def _stretch_by_unit(part: Stratum, points: Array, masses: Array) -> tuple[Array, bool]:
    """Without additive noise a trend cannot be taken out, so it is part of each unit's level."""
    data, placement = part.sample.data, part.placement

    def stretch(unit: Index) -> Array:
        prior = Mixture.spikes(placement.take(unit).forward(points), masses, data.scale)
        return bures_wasserstein_map(bayes_covariance(data.take(unit), prior), prior.covariance)

    features = np.hstack([data.noise_levels(), placement.shift, np.log(placement.stretch)])
    matrices, interpolated = _by_level(features, stretch, EXACT_LEVELS[2])
    means = sum(mass * placement.forward(at) for at, mass in zip(points, masses, strict=True))
    return means + matrices[:, 0] * (part.posterior.mean - means), interpolated


def _by_level(features: Array, stretch: Callable[[Index], Array], most: int) -> tuple[Array, bool]:
    """Each unit's matrix, and whether there were too many levels to compute them all."""
    first, place = distinct_rows(features)
    interpolated = len(first) > most
    picks = _far_apart(features[first], most) if interpolated else np.arange(len(first))
    matrices = np.array([stretch(first[[pick]]) for pick in picks])
    if interpolated:
        matrices = _interpolated(features[first], picks, matrices)
    return matrices[place], interpolated


def stretch_by_level(
    estimates: Array, data: Likelihood, prior: Prior, length: Array
) -> tuple[Array, bool]:
    """The estimates, and whether the stretches were interpolated between noise levels."""
    if data.dimension > 2:
        raise MethodError(
            "The conditional variance constraint handles one or two coordinates. Choose fewer, or "
            "use the variance constraint."
        )
    if not np.isfinite(prior.covariance).all():
        raise MethodError("The fitted prior has no finite variance. Choose the smooth prior.")
    if not prior.sd.any():
        return estimates, False
    areas = np.outer(length, length)

    def stretch(unit: Index) -> Array:
        spread = bayes_covariance(data.take(unit), prior)
        return bures_wasserstein_map(spread / areas, prior.covariance / areas)

    matrices, interpolated = _by_level(data.noise_levels(), stretch, EXACT_LEVELS[data.dimension])
    offsets = (estimates - prior.mean) / length
    return prior.mean + np.einsum("nij,nj->ni", matrices, offsets) * length, interpolated
