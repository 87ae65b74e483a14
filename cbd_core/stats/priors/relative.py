"""Data seen from a trend: their latent value is what the trend leaves, on the working scale."""

from dataclasses import dataclass
from typing import Self

from cbd_core.stats.arrays import Array, Index
from cbd_core.stats.likelihoods import Likelihood, Scale
from cbd_core.stats.priors.pooled import Placement


@dataclass(frozen=True, eq=False)
class Relative:
    """As much of a `Likelihood` as a prior on a grid asks for. Rates become relative risks."""

    data: Likelihood
    placement: Placement
    additive = closed_form = False

    def __len__(self) -> int:
        return len(self.data)

    @property
    def scale(self) -> Scale:
        return self.data.scale

    @property
    def dimension(self) -> int:
        return 1

    @property
    def discrete(self) -> bool:
        return self.data.discrete

    @property
    def curvature_length(self) -> float:
        return self.data.curvature_length

    def take(self, rows: Index) -> Self:
        return type(self)(self.data.take(rows), self.placement.take(rows))

    def location_and_width(self) -> tuple[Array, Array]:
        location, width = self.data.location_and_width()
        shift, stretch = self.placement.shift, self.placement.stretch
        return (location - shift) / stretch, width / stretch

    def log_density(self, working: Array, coordinate: int = 0) -> Array:
        return self.data.log_density(self.placement.shift + self.placement.stretch * working)
