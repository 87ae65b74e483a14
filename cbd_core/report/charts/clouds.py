"""A row of scatter panels, for two of the coordinates."""

from collections.abc import Mapping, Sequence

import numpy as np

from cbd_core.report.charts.description import Axis, Density, Dots, Line, Mark, Panel
from cbd_core.report.charts.histograms import CHOSEN_TITLE, Column, outside_note
from cbd_core.report.charts.style import MUTED
from cbd_core.stats.arrays import Array, systematic_sample, weighted_quantile
from cbd_core.stats.constraints.general.features import Support
from cbd_core.stats.priors import Distribution

MOST_POINTS = 3000  # more units than this are drawn as a density
DENSITY_CELLS = 56
SAMPLED_POINTS = 1500  # that stand in for a density on a slide
CONTOUR_SHARES = (0.5, 0.9)
CONTOUR_TITLE = "Contours holding {:.0%} and {:.0%} of true values".format(*CONTOUR_SHARES)
SPIKES_TITLE, EDGE_TITLE = "Spikes of the prior", "Edge of allowed region"

Box = tuple[tuple[float, float], tuple[float, float]]


def _lines(x: Array, y: Array, heights: Array, levels: Array) -> Array:
    from contourpy import contour_generator

    generator = contour_generator(x, y, heights, line_type="Separate")
    gap = np.full((1, 2), np.nan)
    lines: list = [
        part for level in levels for line in generator.lines(level) for part in (line, gap)
    ]
    return np.vstack([np.empty((0, 2)), *lines])


def outline(latent: Distribution, pair: tuple[int, int], box: Box) -> Mark:
    """Contours around half and nine tenths of a smooth distribution, or else its spikes."""
    from scipy.ndimage import gaussian_filter

    points, masses = latent.points(2**16)
    if len(points) < 5000:
        return Dots(
            *points[:, pair].T, name=SPIKES_TITLE, size=4 + 26 * np.sqrt(masses), hollow=True
        )
    x, y = points[:, pair].T
    cells, x_edges, y_edges = np.histogram2d(x, y, 120, box, weights=masses)
    heights = gaussian_filter(cells.T, 1.3)
    flat = heights.ravel()
    inside = np.minimum(np.array(CONTOUR_SHARES) / max(flat.sum(), 1e-12), 0.999)
    levels = weighted_quantile(flat, flat + 1e-300, 1 - inside)
    middles = [(edges[1:] + edges[:-1]) / 2 for edges in (x_edges, y_edges)]
    return Line(*_lines(middles[0], middles[1], heights, levels).T, name=CONTOUR_TITLE, width=1.1)


def _boundary(support: Support | None, centre: Array, pair: tuple[int, int], box: Box) -> Array:
    """Coordinates that are not shown are held at their means."""
    if support is None:
        return np.empty((0, 2))
    x, y = (np.linspace(*ends, 321) for ends in box)
    points = np.tile(centre, (len(x) * len(y), 1))
    points[:, pair] = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    return _lines(x, y, support.contains(points).reshape(len(y), -1) * 1.0, np.array([0.5]))


def _density(points: Array, weights: Array, box: Box) -> Array:
    low, high = np.transpose(box)
    cell = np.minimum((points - low) / (high - low) * DENSITY_CELLS, DENSITY_CELLS - 1)
    counts = np.bincount(cell.astype(np.intp) @ [1, DENSITY_CELLS], weights, DENSITY_CELLS**2)
    return counts.reshape(DENSITY_CELLS, -1)


def cloud_panels(
    values: Mapping[str, Array],
    weights: Array,
    columns: Sequence[Column],
    latent: Distribution,
    axes: tuple[Axis, Axis],
    pair: tuple[int, int] = (0, 1),
    support: Support | None = None,
) -> list[Panel | None]:
    """Dots are in the order of the units."""
    box = (axes[0].limits, axes[1].limits)
    low, high = np.transpose(box)
    points = {c.key: values[c.key][:, pair] for c in columns if c.key in values}
    inside = {key: ((each >= low) & (each <= high)).all(axis=1) for key, each in points.items()}
    densities, shown = {}, np.arange(len(weights))
    if weights.sum() > MOST_POINTS:
        densities = {
            k: _density(points[k][among], weights[among], box) for k, among in inside.items()
        }
        shown = systematic_sample(weights, SAMPLED_POINTS)
    densest = max((density.max() for density in densities.values()), default=0) or 1.0
    common = [outline(latent, pair, box)]
    if len(edge := _boundary(support, latent.mean, pair, box)):
        common.append(Line(*edge.T, name=EDGE_TITLE, colour=MUTED, dash="dot"))

    def panel(column: Column) -> Panel:
        key, (size, opacity) = column.key, (4.5, 0.75) if len(shown) < 600 else (3, 0.55)
        dots = Dots(*points[key][shown].T, colour=column.colour, size=size, opacity=opacity)
        # A root keeps the thin outskirts visible beside the core.
        marks = [
            Density((densities[key] / densest) ** 0.4, dots, colour=column.colour)
            if densities
            else dots,
            *common,
        ]
        if column.marked is not None:
            at = np.clip(np.take(column.marked, pair), low, high)
            marks.append(Dots(at[:1], at[1:], name=CHOSEN_TITLE, size=13, symbol="diamond"))
        return Panel(marks, *axes, corner=outside_note(weights[~inside[key]].sum()))

    return [panel(column) if column.key in points else None for column in columns]
