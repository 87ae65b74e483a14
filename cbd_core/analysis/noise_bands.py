"""Units in up to three bands by how noisy they are."""

import numpy as np

from cbd_core.stats.arrays import Array, Index, weighted_quantile
from cbd_core.stats.likelihoods import Likelihood

NAMES = (("All units",), ("Less noisy", "Noisier"), ("Least noisy", "In between", "Noisiest"))


def noise_bands(
    data: Likelihood, weights: Array, new: Likelihood | None = None
) -> tuple[Index, tuple[str, ...]]:
    """The band of each unit, or of each `new` one, and the names. Equal noise stays together."""
    noise = data.noisiness()
    cuts = np.unique(noise)
    if len(cuts) > 3:
        cuts = np.unique(weighted_quantile(noise, weights, [1 / 3, 2 / 3, 1]))
    placed = noise if new is None else new.noisiness()
    return np.searchsorted(cuts[:-1], placed), NAMES[len(cuts) - 1]
