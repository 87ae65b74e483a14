"""The threshold against which units are counted."""

from dataclasses import dataclass
from enum import StrEnum, auto

import numpy as np

from cbd_core.data.units.fit_scales import PLAIN, FitScale
from cbd_core.stats.arrays import Array, Mask, Ranked
from cbd_core.stats.likelihoods import Scale
from cbd_core.stats.priors import Quantiles


class Side(StrEnum):
    ABOVE = auto()
    BELOW = auto()


@dataclass(frozen=True)
class ReferenceLine:
    """A threshold, and the side of it that is counted."""

    value: float
    side: Side = Side.ABOVE
    scale: FitScale = PLAIN

    @property
    def label(self) -> str:
        return self.scale.exactly(self.value) + self.scale.per

    def __str__(self) -> str:
        return f"{self.side} {self.label}"

    def is_beyond(self, values: Array) -> Mask:
        return values < self.value if self.side is Side.BELOW else values > self.value

    def share(self, marginal: Quantiles) -> float:
        if self.side is Side.BELOW:
            return float(marginal.cdf([np.nextafter(self.value, -np.inf)])[0])
        return 1 - float(marginal.cdf([self.value])[0])

    def count(self, ranked: Ranked) -> float:
        if self.side is Side.BELOW:
            return float(ranked.below(self.value))
        return ranked.total - float(ranked.below(self.value, inclusive=True))


def round_inside(value: float, low: float, high: float, scale: Scale) -> float:
    """A round number near `value`, which is neither beyond the data nor an end of the scale."""
    size = (high - low) / 4 or abs(value) / 100 or 1.0
    first = -int(np.floor(np.log10(size)))
    for decimals in range(first, first + 8):
        rounded = round(value, decimals)
        if scale.lower < rounded < scale.upper and (low <= rounded <= high or low == high):
            break
    return rounded
