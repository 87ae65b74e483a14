"""Which units can be named as above or below a line, at a false-discovery rate."""

from typing import NamedTuple

import numpy as np

from cbd_core.stats.arrays import Array, Mask
from cbd_core.stats.priors.model import Model
from cbd_core.stats.priors.uncertainty import chance_above, pooled_error, posterior_curves

# Many sure calls leave room for a few doubtful ones, which no reader would expect to be named.
MOST_DOUBT = 4  # times the rate
BLUR = 2.0  # standard errors


class Doubts(NamedTuple):
    """Of calling each unit on one side of a line."""

    plain: Array  # the chance that it is not on that side
    blurred: Array  # or that it is, but within the line's margin

    @property
    def is_clear(self) -> Mask:
        """Whether it is more likely beyond the margin than not."""
        return self.blurred < 0.5

    def within(self, limit: float) -> Mask:
        return self.is_clear & (self.plain <= limit)


def doubts(
    model: Model, coordinate: int, value: float, margin: tuple[float, float]
) -> tuple[Doubts, Doubts]:
    """Of calls above the value, and below it. `margin` has the ends of what counts as on it."""
    count, under = len(model.sample.data), np.nextafter([value, margin[0]], -np.inf)
    places, back = np.unique([value, margin[1], *under], return_inverse=True)
    below = np.empty((len(places), count))
    for rows, curves in posterior_curves(model, np.arange(count), coordinate):
        below[:, rows] = [curves.cdf(np.full(len(rows), at)) for at in places]
    model.latest_chances[coordinate] = value, 1 - below[back[0]]
    return Doubts(*below[back[:2]]), Doubts(*(1 - below[back[2:]]))


def chances(model: Model, coordinate: int, value: float) -> Array:
    """Each unit's chance of being above the value."""
    if (kept := model.latest_chances.get(coordinate)) is None or kept[0] != value:
        kept = value, chance_above(model, coordinate, value, np.arange(len(model.sample.data)))
        model.latest_chances[coordinate] = kept
    return kept[1]


def margin(model: Model, coordinate: int, value: float, error: float | None) -> tuple[float, float]:
    """The values that count as on a line. One that is itself an estimate has an `error`.

    Many units may lie exactly on the line, and calling them is wrong either way. No prior can place
    them more finely than all the data together could.
    """
    scale, ends = model.sample.data.scale, np.array([value, value])
    if (model.is_averaged or error is not None) and scale.lower < value < scale.upper:
        blur = BLUR * pooled_error(model)[coordinate]
        ends = scale.to_latent(scale.to_working(ends) + [-blur, blur])
    reach = BLUR * (error or 0.0)
    return max(min(ends[0], value - reach), scale.lower), max(ends[1], value + reach)


def most_doubt(found: Doubts, weights: Array, rate: float) -> float:
    """The largest plain doubt that a call may have, so that the blurred ones average `rate`.

    This is the Bayesian false-discovery rule of Newton and others (2004). Going by the plain doubt
    keeps the calls in the order of the chances that people are shown.
    """
    limit = min(MOST_DOUBT * rate, max(rate, 0.35))
    among = found.within(limit)
    levels, place = np.unique(found.plain[among], return_inverse=True)
    counts = np.bincount(place, weights[among])
    wrong = np.bincount(place, weights[among] * found.blurred[among])
    allowed = (np.cumsum(wrong) <= rate * np.cumsum(counts)) & (wrong <= limit * counts)
    last = levels[allowed].max(initial=-1.0)
    # New units may fall between the last that is called and the first that is not.
    refused = np.nextafter(levels[levels > last].min(initial=np.inf), -np.inf)
    return float(max(last, min(rate, refused)))
