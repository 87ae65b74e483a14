"""Panels with the truth beside the estimates, and charts of repeated simulations."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cbd_core.analysis import METHODS, ReferenceLine
from cbd_core.report.charts.binning import bin_edges, view_range
from cbd_core.report.charts.clouds import cloud_panels
from cbd_core.report.charts.description import (
    Axis,
    Chart,
    Dots,
    Heading,
    Line,
    Mark,
    Panel,
    Row,
    from_zero,
    padded,
    strokes,
)
from cbd_core.report.charts.histograms import Column, Histograms, Part
from cbd_core.report.charts.style import COLOURS, MUTED, SYMBOLS, TRUTH
from cbd_core.stats.arrays import Array, Ranked
from cbd_core.stats.likelihoods import LINEAR
from cbd_core.stats.priors import Distribution
from cbd_core.teaching.design import Simulated
from cbd_core.teaching.paper import RAW, Figures
from cbd_core.teaching.scores import EMPIRICAL, ORACLE

TRUE_CURVE = "True distribution"
VERSIONS = {ORACLE: "Oracle: told the true prior", EMPIRICAL: "Empirical: prior fitted to the data"}

Parts = Mapping[str, Mapping[str, Array]]  # by the row's name, then by method or "truth"


def _columns(parts: Parts) -> list[Column]:
    keys = [key for key in METHODS if any(key in values for values in parts.values())]
    return [
        Column("truth", "Truth", TRUTH),
        *(Column(k, METHODS[k].title, COLOURS[k]) for k in keys),
    ]


def _ranked(values: Mapping[str, Array], coordinate: int = 0) -> dict[str, Ranked]:
    return {key: Ranked.of(v[:, coordinate], np.ones(len(v))) for key, v in values.items()}


def truth_chart(
    parts: Parts,
    prior: Distribution,
    edges: Array,
    label: str,
    height: int,
    line: ReferenceLine | None = None,
    titles: Mapping[str, str] | None = None,
) -> Chart:
    columns = _columns(parts)
    ranked = [Part(name, _ranked(values), prior.marginals[0]) for name, values in parts.items()]
    rows = Histograms(ranked, columns, edges, label, line, curve_name=TRUE_CURVE).side_by_side(
        height
    )
    return Chart(rows, [Heading((titles or {}).get(c.key, c.title)) for c in columns])


def data_chart(data: Simulated, by_noise: bool = False) -> Chart:
    """Oracle above empirical, or the empirical estimates for all, precise and noisy units."""
    oracle, empirical = (
        {"truth": data.truth, **r.estimates} for r in (data.oracle, data.empirical)
    )
    parts = {VERSIONS[ORACLE]: oracle, VERSIONS[EMPIRICAL]: empirical}
    if by_noise:
        parts = {"All units": empirical} | {
            name: {key: values[among] for key, values in empirical.items()}
            for name, among in (("Precise units", ~data.noisier), ("Noisy units", data.noisier))
        }
    ranges = [view_range(_ranked(oracle, j)) for j in range(data.prior.dimension)]
    if data.prior.dimension == 1:
        edges = bin_edges(*ranges[0], 32)
        if data.prior.scale is LINEAR:
            # A spike at 0 then sits in the middle of its bar, under the curve.
            edges = np.append(edges, 2 * edges[-1] - edges[-2]) - (edges[1] - edges[0]) / 2
        return truth_chart(
            parts, data.prior, edges, data.units.measurement.quantity.capitalize(), 135
        )
    columns, axes = _columns(parts), (Axis(ranges[0], "x"), Axis(ranges[1], "y"))
    rows = [
        Row(
            cloud_panels(values, np.ones(len(values["truth"])), columns, data.prior, axes),
            183,
            name,
        )
        for name, values in parts.items()
    ]
    return Chart(rows, [Heading(column.title) for column in columns])


def _method(title: str) -> str:
    return next((key for key, name in METHODS.items() if title.startswith(name.title)), "")


def _whiskers(rows: pd.DataFrame) -> Array:
    """Two standard errors either side of each mean."""
    return rows["mean"].to_numpy() + np.outer([-2, 2], rows.standard_error.fillna(0))


def score_chart(summary: pd.DataFrame, figures: Figures | None = None, source: str = "") -> Chart:
    """A panel for each measure, with any given figures beside the computed ones."""
    titles, panels = list(summary.estimate.unique()), []
    y = Axis((len(titles) - 0.4, -0.6), ticks=dict(enumerate(titles)))
    for measure, scores in summary.groupby("measure", sort=False):
        marks: list[Dots | Line] = [
            Dots([np.nan], [np.nan], name=name, colour=MUTED, hollow=version == ORACLE)
            for version, name in VERSIONS.items()
        ]
        for (title, version), rows in scores.groupby(["estimate", "version"], sort=False):
            colour = COLOURS.get(_method(title), TRUTH)
            place = [titles.index(title) + (-0.2 if version == ORACLE else 0.2)]
            marks.append(strokes(_whiskers(rows), [place], colour=colour, width=1.2))
            marks.append(Dots(rows["mean"], place, colour=colour, hollow=version == ORACLE))
            if (given := (figures or {}).get((title, version), {}).get(measure)) is not None:
                marks.append(
                    Dots(
                        [given],
                        place,
                        name=source.capitalize(),
                        symbol="line-ns",
                        size=13,
                        hollow=True,
                    )
                )
        panels.append(Panel(marks, Axis(from_zero(*(mark.x for mark in marks[2:])), measure), y))
    return Chart([Row(panels, 20 + 34 * len(titles))])


def sweep_chart(summary: pd.DataFrame, varied: str, logs: bool = False) -> Chart:
    """A panel for each measure. Raw errors soon dwarf the rest, so they may leave the top."""
    ticks, panels = {setting: f"{setting:,g}" for setting in summary.setting}, []
    x = Axis(padded(summary.setting, 0.04), varied, ticks=ticks)
    for measure, scores in summary.groupby("measure", sort=False):
        marks: list[Mark] = []
        for (title, version), rows in scores.groupby(["estimate", "version"], sort=False):
            key, fitted = _method(title), version == EMPIRICAL
            if title == RAW and not fitted:
                continue
            colour, points = (
                COLOURS.get(key, TRUTH),
                (rows.setting.to_numpy(), rows["mean"].to_numpy()),
            )
            # The fitted prior's line would hide that of the estimates transported onto it.
            if key:
                marks.append(Line(*points, colour=colour, dash="solid" if fitted else "dot"))
                marks.append(strokes([points[0]], _whiskers(rows), colour=colour, width=1.2))
            marks.append(
                Dots(
                    *points,
                    name=title * fitted,
                    colour=colour,
                    symbol=SYMBOLS.get(key, "x"),
                    hollow=not fitted,
                )
            )
        if ORACLE in set(scores.version):
            marks.append(
                Line(
                    [np.nan],
                    [np.nan],
                    name="Oracle (solid lines are empirical)",
                    colour=MUTED,
                    dash="dot",
                )
            )
        y = Axis((0, 1.35 * scores[scores.estimate != RAW]["mean"].max()), measure)
        if logs:
            x, y = _log_axis(summary.setting, varied, ticks), _log_axis(scores["mean"], measure)
        panels.append(Panel(marks, x, y))
    return Chart([Row(panels, 320)])


def _log_axis(values: pd.Series, title: str, ticks: Mapping[float, str] | None = None) -> Axis:
    low, high = padded(np.log10(values), 0.08)
    powers = 10.0 ** np.arange(np.ceil(low), high)
    return Axis((10**low, 10**high), title, ticks=ticks or {p: f"{p:,g}" for p in powers}, log=True)
