"""Bayes estimates straight from the distribution of the data, with no prior."""

import numpy as np

from cbd_core.errors import InputError
from cbd_core.stats.arrays import (
    Array,
    evenly_spaced,
    mean_and_covariance,
    robust_centre_and_spread,
)
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.likelihoods.normal import Normal
from cbd_core.stats.priors.condense import condense
from cbd_core.stats.priors.mixture import Mixture

MOST_EXACT_SCORES = 5000


def has_f_model(data: Likelihood) -> bool:
    return bool(data.f_rule) and data.equal_noise and (data.dimension == 1 or not data.discrete)


def f_model_estimates(data: Likelihood, weights: Array, new: Likelihood | None = None) -> Array:
    """By the likelihood's `f_rule`, for these units or `new` ones. Appendix A.1 of the paper."""
    if not has_f_model(data):
        raise InputError(
            "F-modelling needs normal measurements with one noise level for all units, or one "
            "column of Poisson counts with equal exposures, no ranges and no overdispersion. "
            "Choose the smooth prior instead."
        )
    new = data if new is None else new
    levels = new.noise_levels(), data.take(slice(1)).noise_levels()
    if not new.f_rule or levels[0].shape[1] != levels[1].shape[1] or not np.allclose(*levels):
        raise InputError(
            "F-modelling holds only at the noise level that was fitted, and the new units have "
            "another. Fit again with the adaptive prior."
        )
    return {"Tweedie": _tweedie, "Robbins": _robbins}[str(data.f_rule)](data, weights, new.observed)


def _robbins(data: Likelihood, weights: Array, values: Array) -> Array:
    """(count + 1) * units with count + 1 / units with count, per unit of exposure."""
    counts, place = np.unique(data.observed[:, 0], return_inverse=True)
    frequency = np.bincount(place, weights)
    following = np.append(np.where(np.diff(counts) == 1, frequency[1:], 0.0), 0.0)
    if len(unseen := np.setdiff1d(values, counts)):
        raise InputError(
            f"Robbins's formula has no answer for a count of {unseen[0]:,.0f}, which no fitted "
            "unit had. Fit again with the adaptive prior."
        )
    return ((counts + 1) * following / frequency)[counts.searchsorted(values)] / data.known[0][0]


def derivative_bandwidth(data: Likelihood, weights: Array) -> Array:
    """The normal-reference rule for a density's gradient, on a spread that ignores outliers."""
    plain = np.sqrt(np.diag(mean_and_covariance(data.observed, weights)[1]))
    robust = robust_centre_and_spread(data.observed, weights)[1]
    # The data's density is at least as smooth as the noise.
    spread = np.maximum(np.minimum(plain, robust), np.median(data.location_and_width()[1], axis=0))
    return spread * (4 / ((data.dimension + 4) * weights.sum())) ** (1 / (data.dimension + 6))


def _tweedie(data: Likelihood, weights: Array, values: Array) -> Array:
    """value + noise covariance @ gradient of the log of a Gaussian kernel density estimate."""
    bandwidth = derivative_bandwidth(data, weights)
    small = condense(data, weights, bandwidth)
    density = Mixture.spikes(small.data.observed, small.weights)

    def score(points: Array) -> Array:
        local_mean = density.posterior(Normal(points, bandwidth)).mean
        return (local_mean - points) / bandwidth**2

    if data.dimension == 1 and len(values) > MOST_EXACT_SCORES:
        ranked = np.sort(values[:, 0])
        knots = np.union1d(ranked[evenly_spaced(len(ranked), 2000)], small.data.observed)
        scores = np.interp(values, knots, score(knots[:, None])[:, 0])
    else:
        scores = score(values)
    return values + scores @ data.take(slice(1)).covariances()[0]
