"""Raw values against their precision, with the limits that noise and real variation explain."""

from dataclasses import dataclass

import numpy as np

from cbd_core.stats.arrays import Array
from cbd_core.stats.funnel import DRAWS, raw_limits
from cbd_core.stats.priors import Model

POINTS = 28  # along each curve


@dataclass(frozen=True, eq=False)
class Funnel:
    precision: Array  # of each distinct unit: its trials or exposure, or else 1 / standard error
    centre: float  # the reference line
    grid: Array  # of precisions
    by_noise: Array  # (2, grid): limits, were every true value the centre
    by_both: Array  # and with the true values as they are estimated to vary
    is_size: bool

    def outside(self, limits: Array, raw: Array) -> Array:
        """How far each raw value is beyond them, in their widths; 0 or less inside."""
        lower, upper = (np.interp(np.log(self.precision), np.log(self.grid), end) for end in limits)
        return np.maximum(lower - raw, raw - upper) / np.maximum(upper - lower, 1e-300)


def funnel(model: Model, coordinate: int, centre: float, level: float) -> Funnel:
    data, latent = model.sample.data.one_coordinate(coordinate), model.latent.marginals[coordinate]
    values = latent.quantile((np.arange(DRAWS) + 0.5) / DRAWS)
    mean, size = np.full((len(data), 1), values.mean()), getattr(data, "size", None)
    precision = 1 / data.standard_error(mean) if size is None else size
    precision = np.clip(precision[:, 0], 1e-300, 1e300)
    distinct, first = np.unique(precision, return_index=True)
    wanted = np.geomspace(distinct[0], distinct[-1], POINTS)
    at = np.unique(np.minimum(distinct.searchsorted(wanted), len(distinct) - 1))
    units = data.take(first[at])
    # Limits describe counts as they were, before any were hidden in a range.
    units = units.with_observed(units.observed)
    limits = (raw_limits(units, each, level) for each in (np.array([centre]), values))
    return Funnel(precision, centre, distinct[at], next(limits), next(limits), size is not None)
