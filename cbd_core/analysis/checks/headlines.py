"""What a reader takes from one coordinate of a latent distribution."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cbd_core.stats.priors import Distribution, Quantiles

PEAK_CELLS = 100
# A peak counts if the dip beside it is at least this share of the tallest one.
LEAST_DIP = 0.08


@dataclass(frozen=True, eq=False)
class Outline:
    marginal: Quantiles
    mean: float
    sd: float

    @classmethod
    def of(cls, latent: Distribution, coordinate: int = 0) -> Self:
        mean, sd = float(latent.mean[coordinate]), float(latent.sd[coordinate])
        return cls(latent.marginals[coordinate], mean, sd)

    @property
    def peaks(self) -> int:
        from scipy.signal import find_peaks

        low, high = self.marginal.quantile([0.01, 0.99])
        pad = (high - low) / 50
        masses = np.diff(self.marginal.cdf(np.linspace(low - pad, high + pad, PEAK_CELLS + 1)))
        return max(len(find_peaks(np.pad(masses, 1), prominence=LEAST_DIP * masses.max())[0]), 1)
