"""Quantities that are fitted on one scale and shown on another."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cbd_core.wording import number


@dataclass(frozen=True)
class FitScale:
    name: str = "linear"
    shown_as: str = ""  # empty where values are shown as they are fitted
    shown: Callable[[Any], Any] = lambda fitted: fitted
    fitted: Callable[[Any], Any] = lambda shown: shown
    valid: tuple[float, float] = (-np.inf, np.inf)  # of shown values, ends excluded

    @property
    def suffix(self) -> str:
        """For a spread, which has no meaning on the scale that is shown."""
        return f" on the {self.name} scale" * bool(self.shown_as)

    @property
    def account(self) -> str:
        return (
            f"The fit and every constraint are{self.suffix}. Estimates, intervals and the "
            f"reference line are {self.shown_as}. Standard deviations, errors, and any typed "
            f"target or bound are{self.suffix}."
        ) * bool(self.shown_as)

    def text(self, value: float, scale: float | None = None) -> str:
        """A fitted value as it is shown, to three digits of `scale` on the scale of the fit."""
        slope = (self.shown(value + 1e-4) - self.shown(value)) * 1e4 if self.shown_as else 1.0
        return number(float(self.shown(value)), scale and float(scale * slope))

    def ticks(self, low: float, high: float) -> dict[float, str] | None:
        """Round shown values, by their places on an axis that is even on the scale of the fit."""
        if not self.shown_as:
            return None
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


PLAIN = FitScale()
RATIOS = FitScale("log", "ratios", lambda log: np.exp(np.minimum(log, 700)), np.log, (0, np.inf))
CORRELATIONS = FitScale("Fisher z", "correlations", np.tanh, np.arctanh, (-1, 1))
