"""The still pictures of the lessons."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import plotly.graph_objects as go

from cbd_core.analysis import METHODS
from cbd_core.report.charts.panels import panel_figure
from cbd_core.report.charts.style import COLOURS, Look, axis, figure
from cbd_core.teaching.lessons import FURTHEST_STRETCH, MOST_MOMENTS, Scene
from cbd_core.teaching.simulation_charts import TRUE_CURVE, truth_colour, truth_columns, truth_rows

# Fixed, so that a control moves the bars and not the axis. A bin is centred on 0.
EFFECT_EDGES = np.arange(-4.625, 4.7, 0.25)
WAIT_EDGES = np.arange(-1.5, 5.1, 0.25)
SHOWN_SCHOOLS = 40
SECOND_HEIGHT = 235


def histograms(
    scene: Scene, look: Look, height: int, titles: Mapping[str, str] | None = None
) -> go.Figure:
    """`titles` renames columns. A scene about values below zero is about waiting times."""
    edges, label = EFFECT_EDGES, "School's effect"
    if scene.side == "below":
        edges, label = WAIT_EDGES, "Clinic's mean wait (weeks)"
    rows = truth_rows(scene.rows, scene.prior, edges, label, scene.reference, scene.side)
    columns = [
        replace(column, title=(titles or {}).get(column.key, column.title))
        for column in truth_columns(list(rows[0].bars), look)
    ]
    return panel_figure(rows, columns, look, height, TRUE_CURVE)


def _dots(name: str, x: Any, y: Any, colour: str, symbol: str, size: int = 9) -> dict[str, Any]:
    marker = {"color": colour, "symbol": symbol, "size": size}
    hover = f"{name}: %{{y:.3f}}<extra></extra>"
    return {"name": name, "x": x, "y": y, "mode": "markers", "marker": marker} | {
        "hovertemplate": hover,
        "cliponaxis": False,
    }


def _line(x: Any, y: Any, colour: str, **style: Any) -> dict[str, Any]:
    plain = {"mode": "lines", "showlegend": False, "hoverinfo": "skip"}
    return {"x": x, "y": y, "line": {"color": colour, **style}, **plain}


def school_by_school(scene: Scene, look: Look) -> go.Figure:
    """The first few schools, which are a random sample, in the order of their raw scores."""
    order = np.argsort(scene.values["raw"][:SHOWN_SCHOOLS, 0])
    truth, raw, bayes = (scene.values[key][order, 0] for key in ("truth", "raw", "bayes"))
    x = np.arange(SHOWN_SCHOOLS)
    moves = np.column_stack([raw, bayes, np.full_like(raw, np.nan)]).ravel()
    traces = [
        _line(np.repeat(x, 3), moves, COLOURS["raw"], width=1),
        _dots("Truth", x, truth, truth_colour(look), "x", 8),
        _dots(METHODS["raw"].title, x, raw, COLOURS["raw"], "circle-open"),
        _dots(METHODS["bayes"].title, x, bayes, COLOURS["bayes"], "circle"),
    ]
    title = f"{SHOWN_SCHOOLS} of the schools, from lowest raw score to highest"
    x_axis = axis(look, title, showticklabels=False, showgrid=False)
    return figure(traces, look, SECOND_HEIGHT, xaxis=x_axis, yaxis=axis(look, "Effect"))


def price_curve(scene: Scene, look: Look) -> go.Figure:
    amounts, errors = scene.series["amounts"], scene.series["errors"]
    chosen, bayes = scene.series["chosen"], errors[0]
    ends, full = [0, FURTHEST_STRETCH], np.interp(1, amounts, errors)
    traces = [
        _line(ends, [2 * bayes] * 2, look.muted, dash="dash", width=1.5)
        | {"name": "Twice the Bayes error", "showlegend": True},
        _line(amounts, errors, COLOURS["variance"], width=2.5),
        _dots(METHODS["bayes"].title, [0], [bayes], COLOURS["bayes"], "circle", 12),
        _dots(METHODS["variance"].title, [1], [full], COLOURS["variance"], "triangle-up", 14),
        _dots("Your choice", chosen[:1], chosen[1:], look.ink, "circle-open", 22),
    ]
    x_axis = axis(look, "Lost spread put back", tickformat=".0%", dtick=0.25, showgrid=False)
    top = 1.1 * max(2 * bayes, errors.max())
    y_axis = axis(look, "Mean squared error", range=[0, top])
    return figure(traces, look, SECOND_HEIGHT, xaxis=x_axis, yaxis=y_axis)


def ladder(scene: Scene, look: Look) -> go.Figure:
    """A pair of bars for each number of moments so far, and for the whole distribution."""
    places = [*range(len(scene.series["gaps"]) - 1), MOST_MOMENTS + 1]
    colours = [COLOURS["bayes"], *[COLOURS["general"]] * (len(places) - 2), COLOURS["distribution"]]
    names = ["None", *map(str, range(1, MOST_MOMENTS + 1)), "All"]
    ticks = {"tickvals": list(range(len(names))), "ticktext": names, "showgrid": False}
    panels = {
        "gaps": ("", [0, 0.47], "Gap to the true distribution"),
        "moves": ("2", [0.53, 1], "Price: distance moved from Bayes"),
    }
    traces, layout, headings = [], {}, []
    for key, (own, domain, title) in panels.items():
        heights = scene.series[key]
        traces.append(
            {"type": "bar", "x": places, "y": heights, "width": 0.7, "marker": {"color": colours}}
            | {"xaxis": f"x{own}", "yaxis": f"y{own}", "hoverinfo": "skip", "cliponaxis": False}
            | {"text": [f"{height:.3f}" for height in heights], "textposition": "outside"}
        )
        span = {"domain": domain, "range": [-0.6, len(names) - 0.4], "anchor": f"y{own}"}
        layout[f"xaxis{own}"] = axis(look, "Moments matched", showline=True, **span, **ticks)
        layout[f"yaxis{own}"] = axis(
            look, anchor=f"x{own}", visible=False, range=[0, 1.2 * heights.max()]
        )
        headings.append(
            {"text": f"<b>{title}</b>", "x": np.mean(domain), "y": 1, "showarrow": False}
            | {"xref": "paper", "yref": "paper", "xanchor": "center", "yanchor": "bottom"}
        )
    return figure(traces, look, SECOND_HEIGHT, showlegend=False, annotations=headings, **layout)
