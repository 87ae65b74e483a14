"""What a general constraint asks for: averages to match, and where estimates may lie."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from cbd_core.stats.arrays import Array, Mask
from cbd_core.stats.constraints.general.formulas import (
    Comparison,
    Expression,
    Sides,
    variable_names,
)

# The relative miss at which a constraint counts as met.
TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Feature:
    """The estimates' average of `function` should equal `target`."""

    label: str
    function: Callable[[Array, Sides], Array]
    target: float
    size: float  # a miss is measured against this, a typical spread of the function
    order: int | None = None  # for a moment
    comparisons: tuple[Comparison, ...] = ()
    is_stepwise: bool = False
    is_share: bool = False

    def achieved(self, points: Array, weights: Array) -> float:
        return float(weights @ self.function(points, {}) / weights.sum())

    def relative_miss(self, achieved: float) -> float:
        # A mean's size says where zero is, not how close is close; it counts only for rounding.
        large = abs(self.target) * (1.0 if (self.order or 0) > 1 else 1e-6)
        return abs(achieved - self.target) / max(large, self.size)


@dataclass(frozen=True, eq=False)
class Support:
    lower: Array
    upper: Array
    conditions: tuple[Expression, ...] = ()

    def contains(self, points: Array) -> Mask:
        inside = np.asarray(((points >= self.lower) & (points <= self.upper)).all(axis=1))
        for condition in self.conditions:
            inside &= condition(points) > 0
        return inside

    def describe(self) -> list[str]:
        sides = []
        for name, low, high in zip(
            variable_names(len(self.lower)), self.lower, self.upper, strict=True
        ):
            if np.isfinite(low) or np.isfinite(high):
                left = f"{low:g} <= " if np.isfinite(low) else ""
                sides.append(left + name + (f" <= {high:g}" if np.isfinite(high) else ""))
        return sides + [condition.text for condition in self.conditions]


def powers_up_to(order: int, dimension: int) -> list[tuple[int, ...]]:
    return [
        tuple(factors.count(j) for j in range(dimension))
        for degree in range(1, order + 1)
        for factors in combinations_with_replacement(range(dimension), degree)
    ]


def monomial(powers: tuple[int, ...], centre: Array) -> Callable[[Array, Sides], Array]:
    def values(points: Array, sides: Sides) -> Array:
        result = np.ones(len(points))
        for j in np.flatnonzero(powers):
            offset = points[:, j] - centre[j]
            # Repeated multiplication is several times faster than a power.
            for _ in range(powers[j]):
                result *= offset
        return result

    return values


def moment_feature(
    powers: tuple[int, ...], centre: Array, spread: Array, central: float
) -> Feature:
    """A mean, or a moment about `centre` with the value `central`."""
    names, order = variable_names(len(powers)), sum(powers)
    present = [(name, power) for name, power in zip(names, powers, strict=True) if power]
    size = float(np.prod(spread ** np.array(powers)))
    if order == 1:
        mean = float(centre[np.argmax(powers)] + central)
        return Feature(f"Mean of {present[0][0]}", monomial(powers, 0 * centre), mean, size, 1)
    if order == 2:
        kind = "Variance" if len(present) == 1 else "Covariance"
        label = f"{kind} of {' and '.join(name for name, _ in present)}"
    else:
        term = "*".join(name if power == 1 else f"{name}^{power}" for name, power in present)
        label = f"Central moment {term}"
    return Feature(label, monomial(powers, centre), central, size, order)
