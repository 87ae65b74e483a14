"""Estimated variances, shrunk towards each other by limma's empirical Bayes method.

Each is its unit's true variance times chi-squared / df. The true variances get a scaled inverse
chi-squared prior, fitted to the mean and variance of the estimates' logarithms.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, polygamma

from cbd_core.stats.arrays import Array, distinct_rows


class Moderated(NamedTuple):
    se: Array
    df: Array
    prior_df: float  # what the other units are worth


def moderate(se: Array, df: Array, size: Array, weights: Array) -> Moderated:
    """All (units,). What the units have in common is the variance of one of `size` observations.

    A unit with no degrees of freedom, or an error of 0, takes its variance from the others.
    """
    variance, df = se**2 * size, np.where(se > 0, df, 0.0)
    pairs = np.column_stack([variance, df])[df > 0]
    first, place = distinct_rows(pairs)  # a fixed order, so that rounding cannot follow the rows'
    counts = np.bincount(place, weights[df > 0])
    prior, prior_df = _variance_prior(pairs[first, 0], pairs[first, 1], counts)
    variance = prior + df / (df + prior_df) * (variance - prior)
    # The units together cannot know more than all their observations do.
    total = np.clip(df + prior_df, 1, max(counts @ pairs[first, 1], 1))
    return Moderated(np.sqrt(variance / size), total, prior_df)


def _variance_prior(variance: Array, df: Array, counts: Array) -> tuple[float, float]:
    """Its scale and degrees of freedom, which are infinite if chance explains all the scatter."""
    halves, place = np.unique(df / 2, return_inverse=True)
    logs = np.log(variance) - (digamma(halves) - np.log(halves))[place]
    mean, by_chance = (np.average(v, weights=counts) for v in (logs, polygamma(1, halves)[place]))
    excess = counts @ (logs - mean) ** 2 / max(counts.sum() - 1, 1) - by_chance
    if excess < 1e-8:
        return float(np.average(variance, weights=counts * df)), np.inf
    half = np.exp(brentq(lambda log: polygamma(1, np.exp(log)) - excess, -20, 20, xtol=1e-13))
    return float(np.exp(mean + digamma(half)) / half), float(2 * half)
