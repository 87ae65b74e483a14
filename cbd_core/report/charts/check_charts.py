"""The charts of the checks: fit, the shape's uncertainty, and the trade-off between methods."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from cbd_core.analysis import METHODS, Result
from cbd_core.analysis.checks.advice import Purpose
from cbd_core.analysis.checks.bootstrap import LEVEL, Bootstrap
from cbd_core.analysis.checks.fit import BAND, Predictive, by_noise
from cbd_core.analysis.checks.headlines import Outline
from cbd_core.analysis.checks.smoothing import Origin, Sensitivity
from cbd_core.report.charts.binning import CURVE_POINTS, bin_edges, view_range
from cbd_core.report.charts.style import COLOURS, Look, axis, figure
from cbd_core.report.findings import LATENT_TITLE
from cbd_core.stats.arrays import Array
from cbd_core.stats.diagnostics import Diagnosis

HEIGHT = 320
WINDOWS = 24  # across the view: a latent curve is the share of units in one of them
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross", "star")


def see_through(colour: str, opacity: float) -> str:
    red, green, blue = (int(colour[i : i + 2], 16) for i in (1, 3, 5))
    return f"rgba({red},{green},{blue},{opacity})"


def _line(x: Any, y: Any, name: str, **line: Any) -> dict[str, Any]:
    trace = {"type": "scatter", "mode": "lines", "hoverinfo": "skip", "line": line}
    return {**trace, "x": x, "y": y, "name": name, "showlegend": bool(name)}


def _band(x: Array, lower: Array, upper: Array, name: str, opacity: float = 0.25) -> dict[str, Any]:
    outline = _line(np.append(x, x[::-1]), np.append(upper, lower[::-1]), name, width=0)
    return {**outline, "fill": "toself", "fillcolor": see_through(COLOURS["bayes"], opacity)}


def fit_figure(result: Result, check: Predictive, coordinate: int, look: Look) -> go.Figure:
    ranked = check.ranked(coordinate)
    low, high = view_range({"raw": ranked, "own": ranked})
    bins = int(np.clip(2 * np.sqrt(ranked.total), 8, 30))
    edges, gaps = bin_edges(low, high, bins), np.diff(np.unique(ranked.values))
    if result.units.data.discrete and len(gaps) and gaps.min() > edges[1] - edges[0]:
        # Bins finer than the possible values would leave a comb of empty ones.
        edges = np.arange(low - gaps.min() / 2, high + gaps.min(), gaps.min())
    observed, simulated = check.shares(coordinate, edges)
    middles, steps = (edges[1:] + edges[:-1]) / 2, np.repeat(edges, 2)[1:-1]
    lower, upper = np.repeat(np.quantile(simulated, BAND, axis=0), 2, axis=1)
    bars = {
        "type": "bar",
        "x": middles,
        "y": observed,
        "width": 0.7 * (edges[1] - edges[0]),
        "name": "Observed",
        "marker": {"color": see_through(COLOURS["raw"], 0.7), "line": {"width": 0}},
        "hovertemplate": "%{y:.1f}%<extra></extra>",
    }
    expected = np.repeat(simulated.mean(axis=0), 2)
    traces = [
        bars,
        _line(steps, expected, "Expected by the model", color=look.ink, width=1.6),
        _band(steps, lower, upper, f"{BAND[1] - BAND[0]:.0%} of simulations"),
    ]
    label, outside = f"{result.axis_label(coordinate)}, raw", 100 - observed.sum()
    if outside > 0.05:
        label += f" ({outside:.1f}% outside the view)"
    return figure(
        traces,
        look,
        HEIGHT,
        xaxis=axis(look, label, showgrid=False, showline=True),
        yaxis=axis(look, "Share of units", ticksuffix="%", rangemode="tozero"),
    )


def noise_figure(diagnosis: Diagnosis, look: Look) -> go.Figure:
    """Bands of units by noise level, each placed among what the model expects of it."""
    sizes, levels, spreads = by_noise(diagnosis)
    x = np.arange(len(sizes))
    reach, steps = np.repeat(196 / np.sqrt(12 * sizes), 2), np.repeat(x, 2) + [-0.5, 0.5] * len(x)
    dots = {"type": "scatter", "mode": "markers", "hovertemplate": "%{y:.0f}"}
    filled = {"color": look.ink, "size": 11}
    hollow = {**filled, "symbol": "diamond-open", "line": {"width": 2}}
    traces = [
        _band(steps, 50 - reach, 50 + reach, "Expected (95%)"),
        _line(steps[[0, -1]], [50, 50], "", color=look.muted, width=1, dash="dash"),
        {**dots, "x": x - 0.1, "y": 100 * levels, "name": "Level", "marker": filled},
        {**dots, "x": x + 0.1, "y": 100 * spreads, "name": "Spread", "marker": hollow},
    ]
    room = max(20, 1.2 * reach.max(), 120 * abs(np.append(levels, spreads) - 0.5).max())
    ends = {"tickvals": [0, len(x) - 1], "ticktext": ["Least noisy", "Noisiest"]}
    return figure(
        traces,
        look,
        HEIGHT,
        xaxis=axis(look, "Units, in bands by noise level", showgrid=False, showline=True, **ends),
        yaxis=axis(look, "Average percentile under the model", range=[50 - room, 50 + room]),
    )


class _Shapes:
    """Axes on which latent distributions are compared."""

    def __init__(self, result: Result, coordinate: int, cumulative: bool, look: Look) -> None:
        self.result, self.coordinate, self.look = result, coordinate, look
        marginal, scale = result.latent.marginals[coordinate], result.units.data.scale
        low, high = marginal.quantile([0.01, 0.99])
        if high <= low:
            low, high = view_range({"raw": result.ranked("raw", coordinate)})
        pad = (high - low) / 4
        self.x = np.linspace(
            max(low - pad, scale.lower), min(high + pad, scale.upper), CURVE_POINTS
        )
        self.width = None if cumulative else float(f"{np.ptp(self.x) / WINDOWS:.1g}")

    def line(self, outline: Outline, name: str, **style: Any) -> dict[str, Any]:
        return _line(self.x, outline.curve(self.x, self.width), name, **style)

    def figure(self, traces: list[dict[str, Any]]) -> go.Figure:
        look, at = self.look, float(self.result.reference[self.coordinate])
        style = {"color": look.muted, "dash": "dash", "width": 1.2}
        line = {
            "type": "line",
            "x0": at,
            "x1": at,
            "y0": 0,
            "y1": 1,
            "yref": "paper",
            "line": style,
        }
        height = (
            "Share at or below" if self.width is None else f"Share in a bin {self.width:g} wide"
        )
        label, ends = self.result.axis_label(self.coordinate), self.x[[0, -1]].tolist()
        return figure(
            traces,
            look,
            HEIGHT,
            xaxis=axis(look, label, range=ends, showgrid=False, showline=True),
            yaxis=axis(look, height, ticksuffix="%", rangemode="tozero"),
            shapes=[line],
        )


def band_figure(
    result: Result, found: Bootstrap, coordinate: int, cumulative: bool, look: Look
) -> go.Figure:
    shapes = _Shapes(result, coordinate, cumulative, look)
    lower, upper = found.band(shapes.x, shapes.width)
    own = shapes.line(
        Outline.of(result.latent, coordinate), LATENT_TITLE, color=look.ink, width=2.4
    )
    return shapes.figure([_band(shapes.x, lower, upper, f"{LEVEL:.0%} of refits"), own])


def smoothing_figure(
    result: Result, found: Sensitivity, coordinate: int, cumulative: bool, look: Look
) -> go.Figure:
    shapes, traces, tallest = _Shapes(result, coordinate, cumulative, look), [], 0.0
    others = [own for own in found.plausible if own.origin is Origin.LADDER]
    for index, own in enumerate(others):
        name, colour = "Fit about as well" * (index == 0), see_through(COLOURS["bayes"], 0.6)
        traces.append(shapes.line(own.outline, name, color=colour, width=1.2))
    for own in found.candidates:
        if own.origin is Origin.CHOSEN:
            traces.append(shapes.line(own.outline, "Your prior", color=look.ink, width=2.4))
        elif own.origin is Origin.ONE_NORMAL:
            style = {"color": COLOURS["conditional"], "width": 2.2, "dash": "dash"}
            traces.append(shapes.line(own.outline, "One bell curve", **style))
        if own.origin is not Origin.LADDER:
            tallest = max(tallest, traces[-1]["y"].max())
    # Spikes run off the top, so that the smooth shapes stay readable.
    top = min(1.05 * max(trace["y"].max() for trace in traces), 2.5 * tallest)
    chart = shapes.figure(traces)
    chart.layout.yaxis.range = [0, top]
    return chart


def trade_off_figure(single: Purpose, shape: Purpose, look: Look) -> go.Figure:
    """Large marks are averages, and faint ones single rounds."""
    traces: list[dict[str, Any]] = []
    for key, error in single.typical.items():
        marker = {"color": COLOURS[key], "symbol": SYMBOLS[list(METHODS).index(key)]}
        shared = {"type": "scatter", "mode": "markers", "legendgroup": key}
        rounds = {"x": single.errors[key], "y": shape.errors[key], "hoverinfo": "skip"}
        faint = {**marker, "size": 5, "opacity": 0.35}
        traces.insert(0, {**shared, **rounds, "marker": faint, "showlegend": False})
        traces.append(
            {
                **shared,
                "x": [error],
                "y": [shape.typical[key]],
                "name": METHODS[key].title,
                "marker": {
                    **marker,
                    "size": 13,
                    "opacity": 0.85,
                    "line": {"color": look.ink, "width": 1},
                },
                "hovertemplate": "%{x:.3g} per unit, %{y:.3g} in the distribution",
            }
        )
    return figure(
        traces,
        look,
        HEIGHT + 50,
        xaxis=axis(look, f"{single.measure} (left is better)", showline=True),
        yaxis=axis(look, f"{shape.measure} (lower is better)", rangemode="tozero"),
    )
