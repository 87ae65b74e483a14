"""How far raw values stray at each precision."""

import numpy as np

from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods import Likelihood

DRAWS = 20_000  # the limits then err by about 1% of their width


def raw_limits(data: Likelihood, latent: Array, level: float) -> Array:
    """(2, units): central limits of each unit's raw value, if its true one is drawn from `latent`.

    Counts are interpolated between whole numbers, as in Spiegelhalter (2005).
    """
    ends, values = np.empty((2, len(data))), np.resize(latent, DRAWS)[:, None]
    for unit in range(len(data)):
        rng = np.random.default_rng(0)  # the same luck for every unit keeps the curves smooth
        drawn = data.take(np.full(DRAWS, unit)).draw_quickly(values, rng)[:, 0]
        drawn = drawn + data.discrete * rng.uniform(-0.5, 0.5, DRAWS)
        ends[:, unit] = np.quantile(drawn, [(1 - level) / 2, (1 + level) / 2])
    lowest, highest = data.observation_range()
    possible = (np.clip(end[:, None], lowest, highest) for end in ends)
    return np.array([data.with_observed(end).raw()[:, 0] for end in possible])
