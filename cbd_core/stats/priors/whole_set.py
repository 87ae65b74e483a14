"""The mean, the spread and a share of the true values of the units in hand, each with a range."""

from typing import NamedTuple

import numpy as np

from cbd_core.stats.arrays import Array
from cbd_core.stats.priors.calls import chances
from cbd_core.stats.priors.census import central
from cbd_core.stats.priors.model import Model
from cbd_core.stats.priors.uncertainty import chance_above, representative_units

MOST_COUNTED = 10_000
# A share is unsettled where its range is this many times as wide as any one prior would make it,
# spans this much, and ends this many times further from the nearer extreme than it starts.
WIDER, LEAST_SPAN, FURTHER = 2.0, 0.04, 2.5


class Range(NamedTuple):
    estimate: float
    lower: float
    upper: float

    @classmethod
    def about(cls, estimate: float, ends: Array) -> "Range":
        return cls(float(estimate), float(min(ends[0], estimate)), float(max(ends[1], estimate)))

    def complement(self) -> "Range":
        return Range(1 - self.estimate, 1 - self.upper, 1 - self.lower)


def mean_and_sd(model: Model, coordinate: int, level: float) -> tuple[Range, Range]:
    census, latent = model.census(coordinate), model.latent
    return (
        Range.about(latent.mean[coordinate], central(census.means, level)),
        Range.about(latent.sd[coordinate], census.spanning_rivals(census.sds, level)),
    )


def share_above(model: Model, coordinate: int, value: float, level: float) -> Range:
    census, weights = model.census(coordinate), model.sample.weights
    shares, slack = census.average(census.values > value), 0.0
    if not census.is_complete:
        # The census gives the width, and many more units give the centre.
        units, counts = representative_units(model, coordinate, MOST_COUNTED)
        if len(units) < len(weights):
            above, slack = chance_above(model, coordinate, value, units), 1 / MOST_COUNTED
        else:
            above = chances(model, coordinate, value)
        shares = shares + np.average(above, weights=counts) - shares.mean()
    ends = census.spanning_rivals(shares, level) + [-slack, slack]
    return Range.about(np.clip(shares.mean(), 0, 1), np.clip(ends, 0, 1))


def is_unsettled(model: Model, coordinate: int, value: float) -> bool:
    """Whether the priors that fit disagree on the share above `value`, enough to matter."""
    census = model.census(coordinate)
    above = census.values > value
    each = above.mean(axis=0)
    by_noise = 3.92 * np.sqrt(census.average(each * (1 - each)) / census.sizes.sum())
    lower, upper = census.spanning_rivals(census.average(above), 0.95)
    lower, upper = (lower, upper) if lower + upper < 1 else (1 - upper, 1 - lower)
    return bool(upper - lower > max(WIDER * by_noise, LEAST_SPAN) and upper > FURTHER * lower)
