"""Whether the data can tell one hump from several."""

import numpy as np

from cbd_core.stats.arrays import Array, evenly_spaced
from cbd_core.stats.priors.base import Prior
from cbd_core.stats.priors.components import Shape, log_kernel
from cbd_core.stats.priors.mixture import Mixture
from cbd_core.stats.priors.stratum import Stratum

VISIBLE_DIP = 0.1  # of the curve's greatest height
# In total log-likelihood. A second hump has a place and a weight, which gain this much by chance
# about one time in twenty.
CHANCE_GAIN = 3.0
FIRST_LOOK = 3000  # units, enough to settle plain cases in large data


def _has_humps(prior: Mixture) -> bool:
    centres, tau = prior.centres[:, 0], prior.shape.tau[0]
    ordered = np.sort(centres)
    points = np.interp(np.arange(0, len(ordered) - 0.9, 0.125), np.arange(len(ordered)), ordered)
    height = np.exp(-0.5 * ((points[:, None] - centres) / tau) ** 2) @ prior.weights
    return _has_dip(height)


def _has_dip(height: Array) -> bool:
    rim = np.minimum(np.maximum.accumulate(height), np.maximum.accumulate(height[::-1])[::-1])
    return bool((rim - height).max() > VISIBLE_DIP * height.max())


def share_with_humps(prior: Prior, coordinate: int) -> float:
    """Of an average's members, in a histogram of the kind that people draw."""
    ends = prior.marginals[coordinate].quantile([0.01, 0.99])
    points, half = np.linspace(ends[0], ends[1], 80), np.ptp(ends) / 30
    members = (prior.member(i).marginal(coordinate) for i in evenly_spaced(prior.members, 60))
    return float(np.mean([_has_dip(m.cdf(points + half) - m.cdf(points - half)) for m in members]))


def has_doubtful_humps(stratum: Stratum) -> bool:
    """Judged against the one curve with the prior's mean and spread on the working scale."""
    prior, data = stratum.prior, stratum.data
    if not isinstance(prior, Mixture) or data.dimension > 1 or prior.shape.bounded.any():
        return False
    if not prior.shape.tau[0] or not _has_humps(prior):
        return False
    centre = prior.weights @ prior.centres
    sd = np.sqrt(prior.weights @ (prior.centres - centre) ** 2 + prior.shape.tau**2)
    if not data.additive and sd[0] > 3:
        return False  # components at a rate of 0 or 1, which no one curve resembles

    def gain(most: int) -> float:
        rows = evenly_spaced(len(data), most)
        single = log_kernel(data.take(rows), centre[None, :], Shape.unbounded(sd))[:, 0]
        return float(
            stratum.weights[rows] @ (stratum.detrended_posterior.log_marginal[rows] - single)
        )

    if len(data) > FIRST_LOOK and gain(FIRST_LOOK) >= 5 * CHANCE_GAIN:
        return False
    return gain(len(data)) < CHANCE_GAIN
