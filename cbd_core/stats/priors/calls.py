"""Which units can be named as above or below a line, at a false-discovery rate."""

import numpy as np

from cbd_core.stats.arrays import Array
from cbd_core.stats.priors.model import Model
from cbd_core.stats.priors.uncertainty import pooled_error, posterior_curves

# Many sure calls leave room for a few doubtful ones, which no reader would expect to be named.
MOST_DOUBT = 4  # times the rate
BLUR = 2.0  # standard errors of all the units together


def chances(model: Model, coordinate: int, value: float) -> Array:
    """(3, units): of being above the value, and that a call above it, or below it, is wrong.

    Many units may lie exactly on the line, and calling them is wrong either way. No prior can place
    them more finely than all the data together could, so values that near count as on it.
    """
    if (kept := model.latest_chances.get(coordinate)) and kept[0] == value:
        return kept[1]
    data, top, bottom = model.sample.data, value, np.nextafter(value, -np.inf)
    if model.is_averaged and data.scale.lower < value < data.scale.upper:
        blur = BLUR * pooled_error(model)[coordinate]
        working = data.scale.to_working(np.array([value]))
        top, bottom = data.scale.to_latent(working + [blur, -blur])
    below = np.empty((3, len(data)))
    for rows, curves in posterior_curves(model, np.arange(len(data)), coordinate):
        below[:, rows] = [curves.cdf(np.full(len(rows), at)) for at in (value, top, bottom)]
    found = np.array([1 - below[0], below[1], 1 - below[2]])
    model.latest_chances[coordinate] = value, found
    return found


def most_doubt(wrong: Array, weights: Array, rate: float) -> float:
    """The largest chance of being wrong that a call may have, so that the calls average `rate`.

    This is the Bayesian false-discovery rule of Newton and others (2004).
    """
    limit = min(MOST_DOUBT * rate, max(rate, 0.35))
    levels, place = np.unique(wrong[wrong <= limit], return_inverse=True)
    counts = np.bincount(place, weights[wrong <= limit])
    allowed = np.cumsum(counts * levels) <= rate * np.cumsum(counts)
    return float(levels[allowed].max(initial=rate))
