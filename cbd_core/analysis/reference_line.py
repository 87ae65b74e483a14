"""The line that units are compared with, and the words for its two sides."""

from dataclasses import dataclass, replace
from enum import StrEnum, auto

import numpy as np

from cbd_core.data.units.fit_scales import PLAIN, FitScale
from cbd_core.stats.arrays import Array, Mask, Ranked
from cbd_core.stats.priors import Quantiles


class Side(StrEnum):
    ABOVE = auto()
    BELOW = auto()

    @property
    def sign(self) -> int:
        return 1 if self is Side.ABOVE else -1

    @property
    def other(self) -> "Side":
        return Side.BELOW if self is Side.ABOVE else Side.ABOVE


class Kind(StrEnum):
    """Where a line comes from."""

    GIVEN = auto()
    AVERAGE = auto()
    NO_EFFECT = auto()
    EXPECTED = auto()
    ZERO = auto()
    PERCENTILE = auto()  # only for settings of versions 1 and 2


NAMES = {
    Kind.AVERAGE: "the average",
    Kind.NO_EFFECT: "no effect",
    Kind.EXPECTED: "expected",
    Kind.ZERO: "zero",
}


@dataclass(frozen=True)
class ReferenceLine:
    """A threshold, and the side of it that is counted."""

    value: float
    side: Side = Side.ABOVE
    scale: FitScale = PLAIN
    kind: Kind = Kind.GIVEN
    good: Side | None = None
    digits: float | None = None  # the scale to which it is written, if it is no round number

    @property
    def name(self) -> str:
        """Empty for a line that is only a number."""
        return NAMES.get(self.kind, "")

    @property
    def label(self) -> str:
        scale, value = self.scale, self.value
        return (scale.text(value, self.digits) if self.digits else scale.exactly(value)) + scale.per

    @property
    def title(self) -> str:
        if self.kind is Kind.ZERO and not self.scale.shown_as:
            return self.name
        return f"{self.name} ({self.label})" if self.name else self.label

    @property
    def legend(self) -> str:
        if self.name:
            return self.title[0].upper() + self.title[1:]
        return f"Reference line at {self.label}"

    def facing(self, side: Side) -> "ReferenceLine":
        return replace(self, side=side)

    @property
    def word(self) -> str:
        """For the units on its side."""
        if self.good is None:
            return "higher" if self.side is Side.ABOVE else "lower"
        return "better" if self.side is self.good else "worse"

    def __str__(self) -> str:
        if self.good is None and not self.name:
            return f"{self.side} {self.label}"
        return f"{self.word} than {self.title}"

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
