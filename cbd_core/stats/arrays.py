"""Weighted summaries of arrays. Points are (units, coordinates) throughout."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from cbd_core.cached import cached_property
from cbd_core.errors import InputError
from cbd_core.stats.pauses import pause

Array = NDArray[Any]  # of floats; NumPy's own annotations disagree on their width
Index = NDArray[np.intp]
Mask = NDArray[np.bool_]

# Entries in one block of a units-by-something matrix: small enough to stay in the cache.
BLOCK_ENTRIES = 60_000
MAD_TO_SD = 1.4826


def order_of(values: Array) -> Index:
    """A stable argsort of a vector, several times quicker than NumPy's when long.

    NumPy's quick sort leaves ties in an order that depends on the processor, so they are put back.
    """
    if len(values) < 2000:
        return np.argsort(values, kind="stable")
    order = np.argsort(values)
    ordered = values.take(order)
    rises = (ordered[1:] != ordered[:-1]) & ~np.isnan(ordered[:-1])
    if rises.all():
        return order
    runs = np.append(0, np.cumsum(rises)) * len(values)
    return np.sort(runs + order) - runs


def mean_and_covariance(points: Array, weights: Array) -> tuple[Array, Array]:
    """The divisor is the total weight, so that a target can be met exactly."""
    shares = weights / weights.sum()
    # Measuring from one of the points makes equal points give exactly zero.
    origin = points[np.argmax(shares)]
    offset = shares @ (points - origin)
    centred = points - origin - offset
    return origin + offset, centred.T @ (centred * shares[:, None])


@dataclass(frozen=True, eq=False)
class Ranked:
    """Weighted values in increasing order, for quick quantiles and counts."""

    values: Array
    cumulative: Array  # the weight before each value, then the total

    @classmethod
    def of(cls, values: Array, weights: Array) -> Self:
        if weights.min() == weights.max():
            return cls(np.sort(values), np.arange(len(values) + 1) * weights[0])
        order = order_of(values)
        return cls(values[order], np.append(0.0, np.cumsum(weights[order])))

    @property
    def total(self) -> float:
        return float(self.cumulative[-1])

    @cached_property
    def sd(self) -> float:
        covariance = mean_and_covariance(self.values[:, None], np.diff(self.cumulative))[1]
        return float(np.sqrt(covariance[0, 0]))

    def quantile(self, probabilities: Array | list[float]) -> Array:
        positions = np.searchsorted(self.cumulative[1:], np.asarray(probabilities) * self.total)
        return self.values[np.minimum(positions, len(self.values) - 1)]

    def below(self, limits: Array | float, inclusive: bool = False) -> Array:
        return self.cumulative[
            np.searchsorted(self.values, limits, "right" if inclusive else "left")
        ]


def weighted_quantile(values: Array, weights: Array, probabilities: Array | list[float]) -> Array:
    return Ranked.of(values, weights).quantile(probabilities)


def robust_centre_and_spread(points: Array, weights: Array) -> tuple[Array, Array]:
    """Median and scaled median absolute deviation of each coordinate."""
    centre = np.array([weighted_quantile(column, weights, [0.5])[0] for column in points.T])
    deviation = [weighted_quantile(column, weights, [0.5])[0] for column in abs(points - centre).T]
    return centre, MAD_TO_SD * np.array(deviation)


def distinct_rows(rows: Array) -> tuple[Index, Index]:
    """One position for each distinct row, in sorted order, and each row's place in that list."""
    leading = np.ascontiguousarray(rows[:, 0])
    order = order_of(leading)
    leading = leading.take(order)
    fresh = np.ones(len(rows), dtype=bool)
    fresh[1:] = leading[1:] != leading[:-1]
    if rows.shape[1] > 1 and not fresh.all():
        # Only the rows tied on the first column need the slow sort.
        tied = np.flatnonzero(~(fresh & np.append(fresh[1:], True)))
        columns = rows.take(order[tied], axis=0).T
        within = np.lexsort(columns[::-1])
        order[tied] = order[tied[within]]
        for column in columns[1:]:
            ordered = column[within]
            fresh[tied[1:]] |= ordered[1:] != ordered[:-1]
    place = np.empty(len(rows), dtype=np.intp)
    place[order] = np.cumsum(fresh) - 1
    return order[fresh], place


def group_means(points: Array, weights: Array, group: Index) -> tuple[Array, Array]:
    """Weighted mean and total weight of each group; groups are numbered from 0 with no gaps."""
    totals = np.bincount(group, weights).astype(float)
    sums = [np.bincount(group, weights * column) for column in points.T]
    return np.column_stack(sums) / totals[:, None], totals


def blocks(count: int, width: int) -> Iterator[slice]:
    size = max(64, BLOCK_ENTRIES // max(width, 1))
    for start in range(0, count, size):
        pause()
        yield slice(start, min(start + size, count))


def evenly_spaced(count: int, most: int) -> Index:
    """At most `most` positions out of `count`, the first and last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)


def matrix_power(matrix: Array, power: float) -> Array:
    """Of a symmetric matrix. Directions with no positive variance map to zero."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-13 * max(values[-1], 0.0)
    return (vectors[:, kept] * values[kept] ** power) @ vectors[:, kept].T


def positive_part(matrix: Array, scale: Array) -> Array:
    """Drop negative eigenvalues, measured in units of `scale` so that units do not matter."""
    safe = np.where(scale > 0, scale, 1.0)
    areas = np.outer(safe, safe)
    return matrix_power(matrix / areas, 1.0) * areas


def numbers(name: str, given: Any, finite: bool = True) -> Array:
    """A caller's argument as floats. `name` is the argument's."""
    try:
        if np.iscomplexobj(given) or np.ma.is_masked(given):
            raise TypeError
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"'{name}' is not an array of real numbers. Convert it first.") from None
    if (bad := ~np.isfinite(values) if finite else np.isnan(values)).any():
        place = f" at position {np.argwhere(bad)[0, 0]}" if values.ndim else ""
        raise InputError(f"'{name}' is {values[bad][0]}{place}. Give a finite number.")
    return values


def points_of(name: str, values: Array) -> Array:
    """(units,) or (units, coordinates) as the latter."""
    if values.ndim not in (1, 2) or not values.size:
        raise InputError(
            f"'{name}' has shape {values.shape}. Give (units,) or (units, coordinates), not empty."
        )
    return values.reshape(len(values), -1)


def broadcast(name: str, values: Array, shape: tuple[int, ...]) -> Array:
    """By NumPy's rules, except that (units,) serves for (units, 1)."""
    column = values.ndim == 1 and shape[1:] == (1,)
    try:
        return np.broadcast_to(values[:, None] if column else values, shape)
    except ValueError:
        raise InputError(
            f"'{name}' has shape {values.shape}, which does not broadcast to {shape}. Give one "
            "number, or one for each entry."
        ) from None


def weights_of(given: Any, count: int) -> Array:
    """How many units each of `count` rows stands for; one each by default."""
    if given is None:
        return np.ones(count)
    weights = broadcast("weights", numbers("weights", given), (count,))
    if not (weights > 0).all():
        raise InputError(
            f"'weights' is not positive at position {weights.argmin()}. Leave that unit out."
        )
    return weights


def systematic_sample(weights: Array, most: int) -> Index:
    """Up to `most` units, evenly spaced. A position repeats where it stands for several."""
    total = weights.sum()
    count = int(min(total, most))
    return np.searchsorted(np.cumsum(weights), (np.arange(count) + 0.5) / count * total)


def per_coordinate(given: Any, dimension: int, default: float, name: str) -> Array:
    """One number, or one per coordinate, as the latter. None stands for `default`."""
    values = () if given is None else np.ravel(np.array(given, dtype=object))
    if len(values) not in (0, 1, dimension):
        raise InputError(
            f"'{name}' has {len(values)} entries but the data have {dimension} coordinate(s). "
            "Give one entry, or one per coordinate."
        )
    filled = [default if v is None else numbers(name, v, finite=False) for v in values] or [default]
    return np.array(filled * (dimension // len(filled)), dtype=float)
