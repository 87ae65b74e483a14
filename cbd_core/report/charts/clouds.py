"""The numbers behind the scatter panels, for any renderer."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cbd_core.analysis import Result
from cbd_core.report.charts.binning import result_range
from cbd_core.stats.arrays import Array, weighted_quantile
from cbd_core.stats.constraints.general.features import Support
from cbd_core.stats.priors.base import Distribution

MOST_POINTS = 3000  # more units than this are drawn as a density
DENSITY_CELLS = 56
CONTOUR_SHARES = (0.5, 0.9)

Box = tuple[tuple[float, float], tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Cloud:
    points: Array | None  # (units, 2), in the order of the used rows
    density: Array | None  # per cent of units, (y cells, x cells) over the box
    outside: float


@dataclass(frozen=True, eq=False)
class CloudRow:
    labels: tuple[str, str]
    box: Box
    clouds: Mapping[str, Cloud]
    contours: Array  # (points, 2), with rows of NaN between lines; empty for a prior of spikes
    spikes: Array  # (spikes, 3): position and weight
    boundary: Array  # of the general constraint's region, like `contours`


def _lines(x: Array, y: Array, heights: Array, levels: Array) -> Array:
    from contourpy import contour_generator

    generator = contour_generator(x, y, heights, line_type="Separate")
    gap = np.full((1, 2), np.nan)
    lines: list = [
        part for level in levels for line in generator.lines(level) for part in (line, gap)
    ]
    return np.vstack([np.empty((0, 2)), *lines])


def _outline(latent: Distribution, pair: tuple[int, int], box: Box) -> tuple[Array, Array]:
    """Contours around half and nine tenths of a smooth distribution, or else its spikes."""
    from scipy.ndimage import gaussian_filter

    points, masses = latent.points(2**16)
    if len(points) < 5000:
        return np.empty((0, 2)), np.column_stack([points[:, pair], masses])
    x, y = points[:, pair].T
    cells, x_edges, y_edges = np.histogram2d(x, y, 120, box, weights=masses)
    heights = gaussian_filter(cells.T, 1.3)
    flat = heights.ravel()
    inside = np.minimum(np.array(CONTOUR_SHARES) / max(flat.sum(), 1e-12), 0.999)
    levels = weighted_quantile(flat, flat + 1e-300, 1 - inside)
    middles = [(edges[1:] + edges[:-1]) / 2 for edges in (x_edges, y_edges)]
    return _lines(middles[0], middles[1], heights, levels), np.empty((0, 3))


def _boundary(support: Support | None, centre: Array, pair: tuple[int, int], box: Box) -> Array:
    """Coordinates that are not shown are held at their means."""
    if support is None:
        return np.empty((0, 2))
    x, y = (np.linspace(*ends, 321) for ends in box)
    points = np.tile(centre, (len(x) * len(y), 1))
    points[:, pair] = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    return _lines(x, y, support.contains(points).reshape(len(y), -1) * 1.0, np.array([0.5]))


def cloud_row(
    values: Mapping[str, Array],
    weights: Array,
    latent: Distribution,
    labels: tuple[str, str],
    box: Box,
    pair: tuple[int, int] = (0, 1),
    support: Support | None = None,
) -> CloudRow:
    clouds = {}
    low, high = np.transpose(box)
    for key, own in values.items():
        points = own[:, pair]
        inside = ((points >= low) & (points <= high)).all(axis=1)
        outside = float(weights[~inside].sum())
        if weights.sum() <= MOST_POINTS:
            clouds[key] = Cloud(points, None, outside)
            continue
        cell = np.minimum((points[inside] - low) / (high - low) * DENSITY_CELLS, DENSITY_CELLS - 1)
        counts = np.bincount(
            cell.astype(np.intp) @ [1, DENSITY_CELLS], weights[inside], DENSITY_CELLS**2
        )
        clouds[key] = Cloud(None, 100 * counts.reshape(DENSITY_CELLS, -1) / weights.sum(), outside)
    boundary = _boundary(support, latent.mean, pair, box)
    return CloudRow(labels, box, clouds, *_outline(latent, pair, box), boundary)


def result_clouds(result: Result) -> CloudRow:
    pair = result.shown_pair
    ranges = np.array([result_range(result, j) for j in pair])
    (left, right), (bottom, top) = ranges + 0.03 * np.diff(ranges) * [-1, 1]
    general = result.methods.get("general")
    return cloud_row(
        result.estimates,
        result.weights,
        result.latent,
        (result.axis_label(pair[0]), result.axis_label(pair[1])),
        ((left, right), (bottom, top)),
        pair,
        general.support if general else None,
    )
