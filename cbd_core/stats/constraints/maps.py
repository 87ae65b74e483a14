"""A constraint's answer as a function, for units that it was not solved on."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from cbd_core.errors import InputError
from cbd_core.stats.arrays import (
    Array,
    distinct_rows,
    group_means,
    mean_and_covariance,
    numbers,
    points_of,
)
from cbd_core.stats.constraints.general.features import Support

NEIGHBOURS = 4  # for each coordinate


@dataclass(frozen=True, eq=False)
class Map:
    """Takes each fitted unit's Bayes estimate b_i to its constrained one d_i, and any other b to

        d(b) = sum_i w_i(b) (d_i + A (b - b_i)),

    where A is the slope of the least-squares line of d on b. On a line the weights w interpolate
    between the two neighbours. Otherwise they are Franke and Little's, on a few nearest units. So
    an affine answer, such as the variance constraint's, is carried over exactly.
    """

    sources: Array  # (units, inputs): distinct, in order
    values: Array  # (units, coordinates)
    slopes: Array  # (inputs, coordinates)
    lengths: Array  # (inputs,): what counts as 1 when neighbours are sought

    @classmethod
    def through(cls, estimates: ArrayLike, constrained: ArrayLike) -> Self:
        """Both are (units,) or (units, coordinates). Equal estimates go to their average."""
        sources = points_of("estimates", numbers("estimates", estimates))
        values = points_of("constrained", numbers("constrained", constrained))
        if len(values) != len(sources):
            raise InputError("'estimates' and 'constrained' differ in length. Give the same units.")
        first, place = distinct_rows(sources)
        sources, (values, counts) = sources[first], group_means(values, np.ones(len(place)), place)
        centre, covariance = mean_and_covariance(sources, counts)
        lengths = np.sqrt(np.where(np.ptp(sources, axis=0) > 0, np.diag(covariance), np.inf))
        root = np.sqrt(counts)[:, None]
        scores = root * (sources - centre) / lengths
        offsets = root * (values - np.average(values, axis=0, weights=counts))
        slopes = np.linalg.lstsq(scores, offsets, rcond=1e-9)[0]
        if len(centre) == 1 and abs(offsets - scores @ slopes).max() > 1e-8 * abs(offsets).max():
            # Far out, a unit's own data decide, so a move that bends is not magnified further.
            slopes = np.clip(slopes, 0, lengths) if np.isfinite(lengths[0]) else slopes
        return cls(sources, values, slopes / lengths[:, None], lengths)

    def __call__(self, estimates: ArrayLike, support: Support | None = None) -> Array:
        """In the shape given. Where the formula leaves the support, a neighbour's value serves."""
        given = numbers("estimates", estimates)
        points = points_of("estimates", given)
        if points.shape[1] != len(self.lengths):
            raise InputError(
                f"'estimates' has {points.shape[1]} coordinate(s) and the map takes "
                f"{len(self.lengths)}. Give one row per unit and one column per coordinate."
            )
        near, weights = self._neighbours(points)
        between = np.einsum("nk,nkd->nd", weights, self.values[near])
        moved = between + np.einsum(
            "nk,nki,id->nd", weights, points[:, None] - self.sources[near], self.slopes
        )
        if support is not None:
            moved = np.clip(moved, support.lower, support.upper)
            nearest = self.values[near[np.arange(len(near)), weights.argmax(axis=1)]]
            for instead in (between, nearest):
                moved = np.where(support.contains(moved)[:, None], moved, instead)
        return moved[:, 0] if given.ndim == 1 else moved

    def _neighbours(self, points: Array) -> tuple[Array, Array]:
        count, inputs = self.sources.shape
        if inputs == 1:
            position = np.interp(points[:, 0], self.sources[:, 0], np.arange(count))
            left = position.astype(np.intp)
            near = np.column_stack([left, np.minimum(left + 1, count - 1)])
            return near, np.column_stack([1 - (position - left), position - left])
        from scipy.spatial import KDTree

        wanted = np.arange(min(NEIGHBOURS * inputs + 1, count)) + 1
        gaps, near = KDTree(self.sources / self.lengths).query(points / self.lengths, wanted)
        # The furthest of them has no weight, so the map does not jump where they change.
        weights = (1 / (gaps + 1e-100) - 1 / (gaps[:, -1:] + 1e-100)) ** 2 + 1e-200
        return near, weights / weights.sum(axis=1, keepdims=True)
