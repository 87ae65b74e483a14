"""Numbers that are typed as the pages show them, and kept on the scale of the fit."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cbd_core.data.units import Units
from cbd_core.data.units.fit_scales import PLAIN, FitScale
from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods import LINEAR


@dataclass(frozen=True)
class Amount:
    """One kind of number, such as a value or a spread, in one coordinate."""

    style: FitScale
    unit: str  # for the label of its box
    noun: str  # in the plural
    lower: float  # on the scale of the fit
    upper: float

    @classmethod
    def value(cls, units: Units, style: FitScale) -> Self:
        scale = units.data.scale
        return cls(style, style.unit, style.shown_as or "these values", scale.lower, scale.upper)

    @classmethod
    def spread(cls, units: Units, style: FitScale) -> Self:
        """No values spread by more than half of their range."""
        most = (units.data.scale.upper - units.data.scale.lower) / 2
        unit = f"{style.name} scale" if style.shown_as else style.suffix.strip() or style.unit
        return cls(PLAIN if style.shown_as else style, unit, "standard deviations", 0.0, most)

    @classmethod
    def smoothing(cls, units: Units, style: FitScale) -> Self:
        """A spread on the working scale."""
        if (scale := units.data.scale) is LINEAR:
            return cls.spread(units, style)
        return cls(PLAIN, f"{scale} scale", "standard deviations", 0.0, np.inf)

    def shown(self, fitted: float) -> float:
        return float(f"{self.style.shown(fitted):.12g}")

    def fitted(self, typed: float) -> float:
        if self.impossible(np.array([typed]))[0]:
            raise InputError(self.refusal(typed))
        return float(f"{self.style.fitted(typed):.15g}")

    def impossible(self, typed: Array) -> Array:
        least, most = self.style.valid
        with np.errstate(all="ignore"):
            fitted = self.style.fitted(typed)
        return ~((least < typed) & (typed < most) & (self.lower <= fitted) & (fitted <= self.upper))

    def refusal(self, typed: float) -> str:
        style, remedy = self.style, "Type a number in that range."
        least, most = style.valid
        if style.shown_as:
            where = f"above {least:g}" if np.isinf(most) else f"between {least:g} and {most:g}"
            remedy = f"Type one as the page shows them, where no effect is {style.shown(0.0):g}."
        elif np.isinf(self.upper):
            where = f"{style.exactly(self.lower)} or more"
        else:
            where = f"from {style.exactly(self.lower)} to {style.exactly(self.upper)}"
            if style.factor == 1 and self.upper < typed <= 100 * self.upper:
                remedy = f"For {typed:g}%, type {typed / 100:g}."
        number = f"{typed:g}{style.after}{style.per}"
        return f"{number} is not possible: {self.noun} are {where}. {remedy}"
