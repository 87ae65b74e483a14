"""The main picture: the distribution of each method's estimates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cbd_core.analysis import METHODS, Result
from cbd_core.report.charts.binning import bin_edges, result_range, split_parts
from cbd_core.report.charts.clouds import cloud_panels
from cbd_core.report.charts.description import (
    Axis,
    Band,
    Chart,
    Heading,
    Line,
    Row,
    padded,
    stamped,
)
from cbd_core.report.charts.histograms import Column, Histograms, Part
from cbd_core.report.charts.style import COLOURS, TRUTH
from cbd_core.report.findings import range_name, runs_short
from cbd_core.stats.arrays import Ranked


def _columns(result: Result, only: Sequence[str], marked: int | None = None) -> list[Column]:
    chosen = [key for key in result.methods if key in only] or list(result.methods)
    marks = {} if marked is None else {key: v[marked] for key, v in result.estimates.items()}
    return [Column(key, METHODS[key].title, COLOURS[key], marks.get(key)) for key in chosen]


def _histograms(result: Result, columns: list[Column], j: int, split: bool = True) -> Histograms:
    parts = []
    for name, among in split_parts(result).items() if split else ():
        weights, latent, census = result.weights[among], result.latent, None
        ranked = {key: Ranked.of(v[among, j], weights) for key, v in result.estimates.items()}
        if result.model is not None:
            totals = np.bincount(result.place[among], weights, len(result.baseline.weights))
            latent = result.model.latent_among(totals * 1.0)
            census = result.model.census(j, totals * 1.0)
        parts.append(Part(name, ranked, latent.marginals[j], census))
    ranked = {key: result.ranked(key, j) for key in result.estimates}
    census = None if result.model is None else result.model.census(j)
    whole = Part("", ranked, result.latent.marginals[j], census)
    line = result.line(j)
    edges = bin_edges(*result_range(result, j), result.settings.display.bins, line.value)
    return Histograms(
        parts or [whole],
        columns,
        edges,
        result.axis_label(j),
        line,
        j,
        level=result.settings.display.interval_level,
        band_name=f"{range_name(result)} for the curve" + " (too narrow)" * runs_short(result),
        least_scale=result.steady(0.0, j),
    )


def panels_chart(
    result: Result, only: Sequence[str] = (), marked: int | None = None, taller: float = 1.0
) -> Chart:
    """One column for each method, or for those in `only`. `marked` is among the used rows."""
    columns = _columns(result, only, marked)
    coordinates = [_histograms(result, columns, j) for j in range(result.dimension)]
    height = taller * (290 if result.dimension == len(coordinates[0].parts) == 1 else 130)
    rows = [row for each in coordinates for row in each.side_by_side(height)]
    if result.dimension > 1:
        pair, support = result.shown_pair, result.support
        x, y = (
            Axis.of_values(
                padded(result_range(result, j), 0.03), result.axis_label(j), result.style(j)
            )
            for j in pair
        )
        panels = cloud_panels(
            result.estimates, result.weights, columns, result.latent, (x, y), pair, support
        )
        rows.insert(0, Row(panels, 1.55 * height))
    headings = [Heading(c.title, result.methods[c.key].failure) for c in columns]
    return stamped(Chart(rows, headings), result)


def one_histogram(
    result: Result, method: str, coordinate: int, height: float, plain: bool = False
) -> Chart:
    """For readers who are given ranges in words. It has a band only if the shape is unsettled.

    A `plain` one stands for the true values, so it has their colour and needs no curve of them.
    """
    found = _histograms(result, _columns(result, [method]), coordinate, split=False)
    ((_, panel),) = found.side_by_side(height)[0].drawn
    banded = result.whole_set(coordinate).doubt
    marks = [mark for mark in panel.marks if banded or not isinstance(mark, Band)]
    if plain:
        marks = [
            replace(marks[0], colour=TRUTH),
            *(m for m in marks[1:] if not isinstance(m, Line)),
        ]
    y = replace(panel.y, title=f"Share of {result.unit_name}")
    return stamped(Chart.single(marks, panel.x, y, height), result)


def viewed_chart(
    result: Result, only: Sequence[str] = (), coordinate: int | None = None, taller: float = 1.0
) -> Chart:
    """In the view that the settings choose. An overlay can be kept to one coordinate."""
    view, columns = result.settings.display.view, _columns(result, only)
    if view == "panels":
        return panels_chart(result, only, taller=taller)
    shown = range(result.dimension) if coordinate is None else [coordinate]
    coordinates = [_histograms(result, columns, j) for j in shown]
    height = taller * (340 if len(shown) == len(coordinates[0].parts) == 1 else 230)
    rows = [row for each in coordinates for row in each.overlaid(height, view == "cumulative")]
    failures = ((column.title, result.methods[column.key].failure) for column in columns)
    notes = [f"{title}: {failure}" for title, failure in failures if failure]
    return stamped(Chart(rows, notes=notes), result)


def presented_chart(result: Result, taller: float = 1.0) -> Chart:
    return viewed_chart(result, result.settings.display.panels, taller=taller)
