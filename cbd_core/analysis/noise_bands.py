"""Units in up to three bands by how noisy they are."""

import numpy as np

from cbd_core.stats.arrays import Array, Index, weighted_quantile
from cbd_core.stats.likelihoods import Likelihood

NAMES = (("All units",), ("Less noisy", "Noisier"), ("Least noisy", "In between", "Noisiest"))


def noise_bands(data: Likelihood, weights: Array) -> tuple[Index, tuple[str, ...]]:
    """Each unit's band, and the bands' names. Equal noise levels stay together."""
    noise = data.noisiness()
    cuts = np.unique(noise)
    if len(cuts) > 3:
        cuts = np.unique(weighted_quantile(noise, weights, [1 / 3, 2 / 3, 1]))
    return np.searchsorted(cuts, noise), NAMES[len(cuts) - 1]
