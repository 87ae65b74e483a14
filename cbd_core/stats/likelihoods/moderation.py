"""Estimated variances, shrunk towards each other by limma's empirical Bayes method.

Each is its unit's true variance times chi-squared / df. The true variances get a scaled inverse
chi-squared prior, fitted to the mean and variance of the estimates' logarithms.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtrc, digamma, polygamma

from cbd_core.stats.arrays import Array, distinct_rows

# Variances differ notably below these prior degrees of freedom: a third of the standard deviations
# are then more than a sixth from the typical one.
NOTABLE_DF, DIFFERENCE_LEVEL = 20, 0.001


class VariancePrior(NamedTuple):
    variance: float
    df: float  # what the other units are worth
    most_df: float  # the units together cannot know more than all their observations do


class Moderated(NamedTuple):
    se: Array
    df: Array
    prior: VariancePrior


def moderate(
    se: Array, df: Array, size: Array, weights: Array, prior: VariancePrior | None = None
) -> Moderated:
    """All (units,). What the units have in common is the variance of one of `size` observations.

    A unit with no degrees of freedom, or an error of 0, takes its variance from the others.
    """
    variance, df = se**2 * size, np.where(se > 0, df, 0.0)
    if prior is None:
        pairs = np.column_stack([variance, df])[df > 0]
        first, place = distinct_rows(pairs)  # in a fixed order, or rounding would follow the rows'
        counts = np.bincount(place, weights[df > 0])
        fitted = _variance_prior(pairs[first, 0], pairs[first, 1], counts)
        prior = VariancePrior(*fitted, max(counts @ pairs[first, 1], 1))
    variance = prior.variance + df / (df + prior.df) * (variance - prior.variance)
    return Moderated(np.sqrt(variance / size), np.clip(df + prior.df, 1, prior.most_df), prior)


def differ(squares: Array, df: Array) -> bool:
    """Whether groups' variances differ notably, and by Bartlett's test beyond chance."""
    squares, df = squares[squares > 0], df[squares > 0]
    if len(df) < 2:
        return False
    variance, ones = squares / df, np.ones(len(df))
    statistic = df @ np.log(squares.sum() / df.sum() / variance)
    statistic /= 1 + ((1 / df).sum() - 1 / df.sum()) / (3 * len(df) - 3)
    is_notable = _variance_prior(variance, df, ones)[1] < NOTABLE_DF
    return bool(is_notable and chdtrc(len(df) - 1, statistic) < DIFFERENCE_LEVEL)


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
