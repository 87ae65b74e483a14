"""Panels with the truth beside the estimates, and charts of repeated simulations."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from cbd_core.analysis import METHODS
from cbd_core.report.charts.binning import HistogramRow, bin_edges, histogram_row, view_range
from cbd_core.report.charts.clouds import Box, cloud_row
from cbd_core.report.charts.panels import panel_figure
from cbd_core.report.charts.scene import Column
from cbd_core.report.charts.style import COLOURS, Look, axis, figure, safe
from cbd_core.stats.arrays import Array, Ranked
from cbd_core.stats.likelihoods.scale import LINEAR
from cbd_core.stats.priors.base import Distribution
from cbd_core.teaching.design import Simulated
from cbd_core.teaching.paper import RAW, Figures
from cbd_core.teaching.scores import EMPIRICAL, ORACLE

TRUE_CURVE = "True distribution"
VERSIONS = {ORACLE: "Oracle: told the true prior", EMPIRICAL: "Empirical: prior fitted to the data"}
_SYMBOLS = dict(
    zip(METHODS, ("square", "circle", "triangle-up", "diamond", "star", "hexagon"), strict=True)
)

Rows = Mapping[str, Mapping[str, Array]]  # by the row's name, then by method or "truth"


def truth_colour(look: Look) -> str:
    """Near the ink, but far enough from it for the true curve to show on top."""
    return "#AEB9C8" if look.dark else "#4A566A"


def truth_columns(keys: Sequence[str], look: Look) -> list[Column]:
    methods = [Column(key, METHODS[key].title, COLOURS[key]) for key in METHODS if key in keys]
    return [Column("truth", "Truth", truth_colour(look)), *methods]


def _ranked(values: Mapping[str, Array], coordinate: int = 0) -> dict[str, Ranked]:
    return {key: Ranked.of(own[:, coordinate], np.ones(len(own))) for key, own in values.items()}


def truth_rows(
    rows: Rows,
    prior: Distribution,
    edges: Array,
    label: str,
    reference: float | None = None,
    side: str = "above",
) -> list[HistogramRow]:
    return [
        histogram_row(_ranked(values), prior.marginals[0], edges, label, reference, side, name)
        for name, values in rows.items()
    ]


def data_figure(data: Simulated, look: Look, by_noise: bool = False) -> go.Figure:
    """Oracle above empirical, or the empirical estimates for all, precise and noisy units."""
    oracle, empirical = (
        {"truth": data.truth, **r.estimates} for r in (data.oracle, data.empirical)
    )
    rows = {VERSIONS[ORACLE]: oracle, VERSIONS[EMPIRICAL]: empirical}
    if by_noise:
        rows = {"All units": empirical} | {
            name: {key: own[among] for key, own in empirical.items()}
            for name, among in (("Precise units", ~data.noisier), ("Noisy units", data.noisier))
        }
    columns = truth_columns([*oracle, *empirical], look)
    ranges = np.array([view_range(_ranked(oracle, j)) for j in range(data.prior.dimension)])
    if data.prior.dimension == 1:
        edges = bin_edges(ranges[0, 0], ranges[0, 1], 32)
        label = data.units.measurement.quantity.capitalize()
        if data.prior.scale is LINEAR:
            # A spike at 0 then sits in the middle of its bar, under the curve.
            edges = np.append(edges, 2 * edges[-1] - edges[-2]) - (edges[1] - edges[0]) / 2
        drawn = truth_rows(rows, data.prior, edges, label)
        return panel_figure(drawn, columns, look, 135, TRUE_CURVE)
    box: Box = ((ranges[0, 0], ranges[0, 1]), (ranges[1, 0], ranges[1, 1]))
    weights = np.ones(len(data.truth))
    clouds = [
        cloud_row(values, weights, data.prior, (f"x  ·  {name}", "y"), box)
        for name, values in rows.items()
    ]
    return panel_figure(clouds, columns, look, 118)


def _method(title: str) -> str | None:
    return next((key for key, name in METHODS.items() if title.startswith(name.title)), None)


def _colour(title: str, look: Look) -> str:
    return COLOURS.get(_method(title) or "", truth_colour(look))


def _error_bars(rows: pd.DataFrame, colour: str) -> dict[str, Any]:
    reach = 2 * rows.standard_error.fillna(0).to_numpy()
    return {"type": "data", "array": reach, "color": colour, "thickness": 1.2, "width": 2}


def _key(name: str, look: Look, **style: Any) -> dict[str, Any]:
    """A legend entry with no data."""
    marker = {"color": look.muted, "size": 9, "symbol": style.pop("symbol", "circle")}
    return {"x": [None], "y": [None], "name": name, "mode": "markers", "marker": marker, **style}


def _side_by_side(index: int, count: int, gap: float) -> tuple[str, list[float]]:
    width = (1 + gap) / count
    return str(index + 1) if index else "", [index * width, min((index + 1) * width - gap, 1.0)]


def score_figure(
    summary: pd.DataFrame, look: Look, figures: Figures | None = None, source: str = ""
) -> go.Figure:
    """A panel for each measure. Whiskers reach two standard errors."""
    titles, measures = list(summary.estimate.unique()), list(summary.measure.unique())
    symbols, shifts = {ORACLE: "circle-open", EMPIRICAL: "circle"}, {ORACLE: -0.2, EMPIRICAL: 0.2}
    traces = [_key(VERSIONS[version], look, symbol=symbol) for version, symbol in symbols.items()]
    layout = {}
    for index, measure in enumerate(measures):
        own, domain = _side_by_side(index, len(measures), 0.04)
        layout[f"xaxis{own}"] = axis(look, measure, domain=domain, rangemode="tozero")
        axes = {"xaxis": f"x{own}", "mode": "markers", "showlegend": False}
        groups = summary[summary.measure == measure].groupby(["estimate", "version"], sort=False)
        for (title, version), rows in groups:
            colour, place = _colour(title, look), [titles.index(title) + shifts[version]]
            marker = {"color": colour, "size": 9, "symbol": symbols[version], "line": {"width": 0}}
            hover = f"{title}, {version}: %{{x:.4f}}<extra></extra>"
            traces.append(
                axes
                | {"x": rows["mean"].tolist(), "y": place, "hovertemplate": hover}
                | {"marker": marker | {"line": {"width": 2 * (version == ORACLE)}}}
                | {"error_x": _error_bars(rows, colour)}
            )
            if (given := (figures or {}).get((title, version), {}).get(measure)) is not None:
                tick = {"symbol": "line-ns-open", "size": 13, "color": look.ink}
                traces.append(
                    axes
                    | {"x": [given], "y": place, "marker": tick | {"line": {"width": 2}}}
                    | {"hovertemplate": f"{source.capitalize()}: %{{x:.4f}}<extra></extra>"}
                )
    if figures:
        traces.append(_key(source.capitalize(), look, symbol="line-ns-open"))
    names: dict[str, Any] = {
        "tickvals": list(range(len(titles))),
        "ticktext": [safe(title) for title in titles],
    }
    layout["yaxis"] = axis(look, range=[len(titles) - 0.4, -0.6], fixedrange=True, **names)
    return figure(traces, look, 100 + 34 * len(titles), **layout)


def sweep_figure(summary: pd.DataFrame, varied: str, look: Look, logs: bool = False) -> go.Figure:
    """A panel for each measure. Raw errors soon dwarf the rest, so they may leave the top."""
    measures, traces, layout, listed = list(summary.measure.unique()), [], {}, set()
    for index, measure in enumerate(measures):
        own, domain = _side_by_side(index, len(measures), 0.08)
        panel = summary[summary.measure == measure]
        x: dict[str, Any] = {"tickvals": sorted(set(panel.setting)), "tickformat": ",~g"}
        y: dict[str, Any] = {"range": [0, 1.35 * panel[panel.estimate != RAW]["mean"].max()]}
        if logs:
            x, y = x | {"type": "log"}, {"type": "log", "dtick": 1, "exponentformat": "none"}
        layout[f"xaxis{own}"] = axis(look, varied, domain=domain, anchor=f"y{own}", **x)
        layout[f"yaxis{own}"] = axis(look, measure, anchor=f"x{own}", **y)
        for (title, version), rows in panel.groupby(["estimate", "version"], sort=False):
            if (title, version) == (RAW, ORACLE):
                continue
            colour, fitted = _colour(title, look), version == EMPIRICAL
            symbol = _SYMBOLS.get(_method(title) or "", "x") + ("" if fitted else "-open")
            # The fitted prior's line would hide that of the estimates transported onto it.
            mode = "lines+markers" if _method(title) else "markers"
            traces.append(
                {"x": rows.setting.to_numpy(), "y": rows["mean"].to_numpy(), "name": title}
                | {"xaxis": f"x{own}", "yaxis": f"y{own}", "mode": mode}
                | {"legendgroup": title, "showlegend": fitted and title not in listed}
                | {"line": {"color": colour, "width": 2, "dash": "solid" if fitted else "dot"}}
                | {"marker": {"symbol": symbol, "size": 8, "color": colour}}
                | {"error_y": _error_bars(rows, colour) | {"visible": mode != "markers"}}
                | {"hovertemplate": f"{title}, {version}: %{{y:.4f}}<extra></extra>"}
            )
            listed |= {title} if fitted else set()
    if ORACLE in set(summary.version):
        dotted = {"color": look.muted, "dash": "dot"}
        traces.append(_key("Oracle (solid lines are empirical)", look, mode="lines", line=dotted))
    return figure(traces, look, 400, **layout)
