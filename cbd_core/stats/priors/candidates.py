"""Where to look for the prior's components. Candidates follow the data and the noise."""

from dataclasses import dataclass

import numpy as np

from cbd_core.stats.arrays import Array, Index, Mask, blocks, distinct_rows, evenly_spaced
from cbd_core.stats.likelihoods import EDGE, LINEAR, Likelihood
from cbd_core.stats.plain import PlainData
from cbd_core.stats.priors.components import Shape

MOST_IN_SEVERAL_DIMENSIONS = 600


@dataclass(frozen=True, eq=False)
class Region(PlainData):
    """The box that holds the component centres, on the working scale."""

    lower: Array
    upper: Array
    has_edges: bool  # a centre may also sit at a rate or probability of exactly 0 or 1

    def at_edge(self, points: Array) -> Mask:
        return (abs(points) == EDGE) & self.has_edges

    def clip(self, points: Array) -> Array:
        return np.where(self.at_edge(points), points, np.clip(points, self.lower, self.upper))


def one_sided(data: Likelihood) -> tuple[Mask, Mask]:
    """Units whose likelihood rises without end towards low, and towards high, latent values."""
    lowest, highest = data.observation_range()
    return data.observed <= lowest, data.observed >= highest


def search_region(data: Likelihood, shape: Shape) -> Region:
    location, width = data.location_and_width()
    below, above = one_sided(data)
    if data.additive:
        # Correlated noise can put the best centre outside the data's box.
        pad_below = pad_above = 2 * width * data.correlated
    elif data.scale is LINEAR:
        # No edge exists to take the mass of one-sided units, so their raw values bound the prior.
        pad_below, pad_above = (np.where(side, 0, np.minimum(width, 1)) for side in (below, above))
    else:
        pad_below, pad_above = 5.0 * below + shape.tau, 5.0 * above + shape.tau
    lower, upper = (location - pad_below).min(axis=0), (location + pad_above).max(axis=0)
    if data.scale is LINEAR and not data.additive:
        lower = np.where(np.isfinite(shape.lower), shape.lower, lower)
        upper = np.where(np.isfinite(shape.upper), shape.upper, upper)
    lower, upper = np.clip([lower, upper], shape.lower, shape.upper)
    return Region(lower, upper, data.scale is not LINEAR)


def resolutions(data: Likelihood, tau: Array) -> Array:
    """How far a centre can move before a unit notices, (units, coordinates)."""
    return np.hypot(np.minimum(data.location_and_width()[1], 3 * data.curvature_length), tau)


def snap(location: Array, resolution: Array, fraction: float) -> tuple[Array, Array]:
    """Round to nested lattices. Their steps, also returned, are `fraction` of the resolution."""
    origin = np.sort(location, axis=0)[len(location) // 2]
    base = resolution.min(axis=0)
    steps = fraction * base * 2 ** np.round(np.log2(resolution / base))
    return origin + np.round((location - origin) / steps) * steps, steps


def initial_candidates(data: Likelihood, shape: Shape, region: Region) -> Array:
    location = region.clip(data.location_and_width()[0])
    resolution = resolutions(data, shape.tau)
    below, above = one_sided(data)
    if data.dimension == 1:
        snapped, steps = snap(location, resolution, 0.35)
        first, _ = distinct_rows(np.hstack([snapped, steps]))
        snapped, steps = snapped[first], steps[first]
        points = np.vstack([snapped - steps, snapped, snapped + steps])
        # Sums that should be equal can differ in the last digit.
        points = np.unique(points)
        points = points[np.diff(points, prepend=-np.inf) > 1e-3 * steps.min()][:, None]
        if below.any() or above.any():
            points = np.vstack([points, np.linspace(region.lower, region.upper, 25)])
        edges = np.where(below, -EDGE, EDGE)[below | above][:, None]
    else:
        rows = _spread_over(location, resolution)
        points = location[rows]
        edges = np.where(below, -EDGE, np.where(above, EDGE, location))[rows]
    if region.has_edges:
        points = np.vstack([points, np.clip(edges, shape.lower, shape.upper)])
    points = region.clip(points)
    return points[distinct_rows(points)[0]]


def _spread_over(location: Array, resolution: Array) -> Index:
    """Some of the units, such that every unit has one of them within a few standard errors."""
    rows, _ = distinct_rows(snap(location, resolution, 0.7)[0])
    rows = rows[evenly_spaced(len(rows), MOST_IN_SEVERAL_DIMENSIONS)]
    return np.concatenate([rows, stranded(location, resolution, location[rows], 6.0)])


def stranded(location: Array, resolution: Array, points: Array, slack: float) -> Index:
    """Units with none of the points nearby; `slack` is in squared standard errors."""
    nearest = np.empty(len(location))
    for rows in blocks(len(location), len(points)):
        squares = sum(
            ((points[:, j] - location[rows, j, None]) / resolution[rows, j, None]) ** 2
            for j in range(location.shape[1])
        )
        nearest[rows] = np.min(squares, axis=1)
    return np.flatnonzero(nearest > slack + 2 * location.shape[1])
