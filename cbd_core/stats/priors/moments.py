"""The latent mean and covariance, estimated with no prior. Section 4.1 of the paper."""

from typing import NamedTuple

import numpy as np

from cbd_core.errors import MethodError
from cbd_core.stats.arrays import (
    Array,
    Mask,
    mean_and_covariance,
    positive_part,
    robust_centre_and_spread,
)
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.priors.base import Posterior

OUTLIER_SDS = 4.0


class Moments(NamedTuple):
    mean: Array  # (coordinates,)
    covariance: Array  # (coordinates, coordinates)


def moment_estimates(data: Likelihood, weights: Array) -> Moments | None:
    """The raw values' mean, and their covariance less the noise. None if raw values are biased."""
    noise = data.noise_covariance(weights)
    if noise is None:
        return None
    mean, covariance = mean_and_covariance(data.raw(), weights)
    excess = covariance - noise
    if data.equal_noise and data.closed_form:
        # Whitening by the noise makes the truncation the maximum-likelihood one.
        root = np.linalg.cholesky(noise)
        whitened = np.linalg.solve(root, np.linalg.solve(root, excess).T)
        return Moments(mean, root @ positive_part(whitened, np.ones(len(mean))) @ root.T)
    return Moments(mean, positive_part(excess, np.sqrt(np.diag(covariance))))


def inliers(data: Likelihood, weights: Array, new: Likelihood | None = None) -> Mask:
    """Of these units, or of `new` ones, by these units' median and median absolute deviation."""
    centre, spread = robust_centre_and_spread(data.location_and_width()[0], weights)
    location, width = (data if new is None else new).location_and_width()
    return (abs(location - centre) / np.maximum(spread, width)).max(axis=1) <= OUTLIER_SDS


def robust_moments(data: Likelihood, weights: Array, posterior: Posterior) -> tuple[Moments, Mask]:
    """Of the inliers, and which those are."""
    among = inliers(data, weights)
    if weights[among].sum() < max(weights.sum() / 2, 2):
        raise MethodError(
            "Most units are outlying in some coordinate, so too few are left for robust targets. "
            "Take the targets from the prior."
        )
    moments = moment_estimates(data.take(among), weights[among])
    if moments is None:
        mean, covariance = mean_and_covariance(posterior.mean[among], weights[among])
        unexplained = np.average(posterior.variance[among], axis=0, weights=weights[among])
        moments = Moments(mean, covariance + np.diag(unexplained))
    return moments, among
