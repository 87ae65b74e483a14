"""Quantities that are fitted on one scale and shown on another, or in other units."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from cbd_core.wording import nice_step, number


@dataclass(frozen=True)
class FitScale:
    name: str = "linear"
    shown_as: str = ""  # empty where values are shown as they are fitted
    shown: Callable[[Any], Any] = lambda fitted: fitted
    fitted: Callable[[Any], Any] = lambda shown: shown
    valid: tuple[float, float] = (-np.inf, np.inf)  # of shown values, ends excluded
    # For a plain change of units, such as to percentages: the multiple, and the signs to write.
    factor: float = 1.0
    before: str = ""
    after: str = ""
    per: str = ""  # too long to follow every number, so it follows the first, or the axis's title
    # For a curved scale: the functions of a formula that lead onto it and off it, and its meaning.
    to_fit: str = ""
    to_shown: str = ""
    meaning: str = ""

    @property
    def unit(self) -> str:
        """For the label of a box, where a dollar sign would be read as Markdown."""
        signs = self.before.replace("$", "dollars") + self.after + self.per.strip()
        return self.shown_as.removesuffix("s") or signs

    @property
    def variable(self) -> str:
        """What x is in a formula, unless that goes without saying."""
        if self.factor != 1:
            return f"a plain number ({1 / self.factor:f}".rstrip("0") + f" is {self.in_words(1)})"
        return self.meaning or ("a percentage" if self.after else "")

    @property
    def example(self) -> float:
        """A shown value for instructions."""
        return min(1.5, self.valid[1] / 2) if self.shown_as else 5

    def in_formula(self, shown: float) -> str:
        """A shown value, written so that no formula can mistake it."""
        digits = f"{shown + 0.0:.12g}"
        if self.shown_as:
            return f"{self.to_fit}({digits})"
        return digits + self.after + self.per if shown else digits

    def in_words(self, shown: float) -> str:
        if self.shown_as:
            return f"a {self.unit} of {shown:.3g}"
        return self._affixed(f"{shown:,.12g}") + self.per

    @property
    def suffix(self) -> str:
        """For a spread, which cannot be written as a value is."""
        if self.shown_as:
            return f" on the {self.name} scale"
        return " points" if self.after == "%" else self.per

    @property
    def account(self) -> str:
        return (
            f"The fit and every constraint are{self.suffix}. Estimates, intervals and the "
            f"reference line are {self.shown_as}. Standard deviations, errors, x in a formula, and "
            f"the targets and bounds in a settings file are{self.suffix}."
        ) * bool(self.shown_as)

    def _affixed(self, digits: str) -> str:
        sign = "-" * digits.startswith("-")
        return sign + self.before + digits.removeprefix("-") + self.after

    def exactly(self, value: float) -> str:
        """For a value that someone chose."""
        return self._affixed(f"{float(f'{self.shown(value):.6g}'):,.12g}")

    def text(self, value: float, scale: float | None = None) -> str:
        """A fitted value as it is shown, to three digits of `scale` on the scale of the fit."""
        slope = (
            (self.shown(value + 1e-4) - self.shown(value)) * 1e4 if self.shown_as else self.factor
        )
        return self._affixed(number(float(self.shown(value)), scale and float(scale * slope)))

    def distance(self, length: float, scale: float | None = None) -> str:
        """A spread or an error. One between percentages is in points, as `suffix` says."""
        digits = number(length * self.factor, scale and scale * self.factor)
        return self._affixed(digits).removesuffix("%")

    def ticks(self, low: float, high: float) -> dict[float, str] | None:
        """Round shown values, by their places on an axis that is even on the scale of the fit."""
        if self is PLAIN:
            return None
        if not self.shown_as:
            step = nice_step((high - low) * self.factor / 3.6, (1, 2, 5, 10)) / self.factor
            places = step * np.arange(np.ceil(low / step), np.floor(high / step) + 1) + 0.0
            return {
                float(place): self._affixed(f"{place * self.factor:,.12g}").replace("-", "−")
                for place in places
            }
        gap, found = (high - low) / 4.5, {0.0: f"{self.shown(0.0):g}"} if low < 0 < high else {}
        for digits in range(1, 7):
            near = np.array(
                [float(f"{self.shown(x):.{digits}g}") for x in np.linspace(low, high, 40)]
            )
            near = np.unique(near.round(digits) if self.valid[0] < 0 else near)
            for shown in sorted(near, key=lambda each: f"{abs(each):e}"[0] not in "125"):
                place = (
                    float(self.fitted(shown)) if self.valid[0] < shown < self.valid[1] else np.inf
                )
                if low <= place <= high and all(abs(place - other) >= gap for other in found):
                    found[place] = f"{shown:,.10g}".replace("-", "−")
            if len(found) > 2:
                break
        return dict(sorted(found.items()))


@cache  # so that equal ones are the same object
def in_units(factor: float = 1.0, before: str = "", after: str = "", per: str = "") -> FitScale:
    shown, fitted = (lambda value: value * factor), (lambda value: value / factor)
    return FitScale(shown=shown, fitted=fitted, factor=factor, before=before, after=after, per=per)


PLAIN = FitScale()
RATIOS = FitScale(
    "log",
    "ratios",
    lambda log: np.exp(np.minimum(log, 700)),
    np.log,
    (0, np.inf),
    to_fit="log",
    to_shown="exp",
    meaning="the logarithm of the ratio",
)
CORRELATIONS = FitScale(
    "Fisher z",
    "correlations",
    np.tanh,
    np.arctanh,
    (-1, 1),
    to_fit="atanh",
    to_shown="tanh",
    meaning="Fisher's z of the correlation",
)
