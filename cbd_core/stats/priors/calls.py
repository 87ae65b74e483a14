"""Which units can be named as above or below a line, at a false-discovery rate."""

from collections.abc import Sequence

import numpy as np

from cbd_core.stats.arrays import Array
from cbd_core.stats.priors.model import Model
from cbd_core.stats.priors.uncertainty import chance_above

# Many sure calls leave room for a few doubtful ones, which no reader would expect to be named.
MOST_DOUBT = 4  # times the rate


def chances_wrong(model: Model, reference: Sequence[float]) -> list[Array]:
    """For each coordinate, (2, units): of a call above, then of one below.

    A true value that is exactly on the line makes both wrong.
    """
    everyone, found = np.arange(len(model.sample.data)), []
    for j, value in enumerate(reference):
        above = not_below = chance_above(model, j, value, everyone)
        if (model.census(j).values == value).any():
            not_below = chance_above(model, j, np.nextafter(value, -np.inf), everyone)
        found.append(np.array([1 - above, not_below]))
    return found


def most_doubt(wrong: Array, weights: Array, rate: float) -> float:
    """The largest chance of being wrong that a call may have, so that the calls average `rate`.

    This is the Bayesian false-discovery rule of Newton and others (2004).
    """
    limit = min(MOST_DOUBT * rate, 0.49)
    levels, place = np.unique(wrong[wrong <= limit], return_inverse=True)
    counts = np.bincount(place, weights[wrong <= limit])
    allowed = np.cumsum(counts * levels) <= rate * np.cumsum(counts)
    return float(levels[allowed].max(initial=rate))
