"""The problem: averages to match, where estimates may lie, and the cost of moving them."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from cbd_core.cached import cached_property
from cbd_core.stats.arrays import Array, Mask
from cbd_core.stats.constraints.general.formulas import (
    Comparison,
    Expression,
    Kind,
    Sides,
    variable_names,
)
from cbd_core.stats.constraints.matched import Attainment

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
    kind: Kind = Kind.SMOOTH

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


def attainments(features: list[Feature], values: Array, weights: Array) -> tuple[Attainment, ...]:
    achieved = [feature.achieved(values, weights) for feature in features]
    return tuple(
        Attainment(feature.label, feature.target, value, feature.relative_miss(value) <= TOLERANCE)
        for feature, value in zip(features, achieved, strict=True)
    )


def typical_spread(sd: Array, values: Array) -> Array:
    """`sd` where it is usable, and otherwise some positive length on the values' scale."""
    fallback = np.where(np.ptp(values, axis=0) > 0, np.ptp(values, axis=0), abs(values[0]))
    return np.where((sd > 0) & np.isfinite(sd), sd, np.where(fallback > 0, fallback, 1.0))


def two_moments(mean: Array, covariance: Array, values: Array) -> list[Feature]:
    spread = typical_spread(np.sqrt(np.diag(covariance)), values)
    features = []
    for powers in powers_up_to(2, len(spread)):
        pair = tuple(np.repeat(np.arange(len(spread)), powers))
        central = float(covariance[pair]) if len(pair) == 2 else 0.0
        features.append(moment_feature(powers, mean, spread, central))
    return features


@dataclass(frozen=True, eq=False)
class Problem:
    estimates: Array  # to be moved as little as possible
    shares: Array  # summing to 1
    features: tuple[Feature, ...]
    support: Support
    centre: Array
    spread: Array  # a typical standard deviation of each coordinate, positive
    lengths: Array  # what counts as 1 in each coordinate
    # One coordinate, and features that treat all units alike: the optimum then keeps their order.
    ranks_matter: bool = False

    @cached_property
    def metric(self) -> Array:
        """What one standard deviation of each coordinate counts for, the largest being 1."""
        counted = self.spread / self.lengths
        return np.maximum(counted / counted.max(), 1e-4)

    @property
    def comparisons(self) -> list[Comparison]:
        in_features = [each for feature in self.features for each in feature.comparisons]
        return in_features + [each for rule in self.support.conditions for each in rule.comparisons]

    @property
    def numbers(self) -> Array:
        """The constants in the formulas, with either sign: where walls are likely to stand."""
        formulas = [*(feature.function for feature in self.features), *self.support.conditions]
        found = [n for each in formulas if isinstance(each, Expression) for n in each.numbers]
        return np.unique(np.outer([1, -1], found)) + 0.0

    def is_met_by(self, points: Array) -> bool:
        return bool(self.support.contains(points).all()) and all(
            feature.relative_miss(feature.achieved(points, self.shares)) < TOLERANCE / 10
            for feature in self.features
        )

    def cost(self, points: Array) -> float:
        moves = (points - self.estimates) * (self.metric / self.spread)
        return float(self.shares @ np.einsum("nd,nd->n", moves, moves)) / 2
