"""Units moving from their raw values, through Bayes, onto the true distribution."""

from dataclasses import replace
from typing import Any

import numpy as np
import plotly.graph_objects as go

from cbd_core.analysis import METHODS
from cbd_core.report.charts.clouds import outline
from cbd_core.report.charts.description import Axis, Chart, Line, from_zero
from cbd_core.report.charts.style import COLOURS, INK, MUTED, PAPER, Look
from cbd_core.report.drawing.screen import figure
from cbd_core.stats.arrays import Array
from cbd_core.teaching.lessons import Scene
from cbd_core.teaching.simulation_charts import TRUE_CURVE

STAGES = ("raw", "bayes", "distribution")
STEPS = 24  # frames from one stage to the next
FRAME_MILLISECONDS = 45
BIN = 0.2
ABREAST = 2  # dots side by side in a bin
LETTERS = "ABCDE"
HEIGHT = 480


def _stacked(values: Array) -> Array:
    """A histogram made of dots: each unit's bin, and its height in units."""
    order = np.argsort(values, kind="stable")
    bins = np.round(values[order] / BIN)
    level, column = np.divmod(np.arange(len(bins)) - np.searchsorted(bins, bins), ABREAST)
    places = np.empty((len(values), 2))
    places[order, 0] = BIN * (bins + (column + 0.5) / ABREAST - 0.5)
    places[order, 1] = ABREAST * (level + 0.5)
    return places


def _lettered(bayes: Array) -> Array:
    """Units spread from left to right, or around the centre."""
    key = bayes[:, 0] if bayes.shape[1] == 1 else np.arctan2(bayes[:, 1], bayes[:, 0])
    return np.argsort(key, kind="stable")[
        (np.linspace(0.05, 0.9, len(LETTERS)) * len(key)).astype(int)
    ]


def _backdrop(scene: Scene, places: list[Array]) -> Chart:
    """The outline of the true distribution, and the axes."""
    most_raw = np.quantile(abs(scene.values["raw"]), 0.99)
    extent = float(np.max([most_raw, abs(scene.values["distribution"]).max() + BIN, 2.6]))
    across = Axis((-extent, extent), "Effect on reading", grid=False)
    if scene.prior.dimension == 2:
        contours = outline(scene.prior, (0, 1), ((-3.0, 3.0), (-3.0, 3.0)))
        named = replace(contours, name="Contours of the true distribution")
        return Chart.single([named], across, replace(across, title="Effect on maths"), HEIGHT)
    x = np.linspace(-extent, extent, 400)
    below = scene.prior.marginals[0].cdf
    counts = len(places[0]) * (below(x + BIN / 2) - below(x - BIN / 2))
    up = Axis(from_zero(counts, *(each[:, 1] for each in places)), "Schools")
    return Chart.single(
        [Line(x, counts, name=TRUE_CURVE)], replace(across, title="School's effect"), up, HEIGHT
    )


def _play(names: list[str], milliseconds: int) -> list[Any]:
    frame = {"duration": milliseconds, "redraw": False}
    return [names, {"mode": "immediate", "frame": frame, "transition": {"duration": 0}}]


def _controls(names: list[str], look: Look) -> dict[str, Any]:
    legs = {"▶ Shrink": names[: STEPS + 1], "▶ Transport": names[STEPS:]}
    buttons = [
        {"label": label, "method": "animate", "args": _play(leg, FRAME_MILLISECONDS)}
        for label, leg in legs.items()
    ]
    # Plotly lightens a button under the pointer, so the text must be dark in either theme.
    menu = {"type": "buttons", "direction": "left", "showactive": False, "buttons": buttons}
    menu |= {"x": 0, "xanchor": "left", "y": 0, "yanchor": "top", "pad": {"t": 62}}
    menu |= {"bgcolor": "#E4EEF7", "bordercolor": "#1565A0", "font": {"color": INK}}
    marks = dict(zip(names[::STEPS], ("Raw", "Bayes", "Transported"), strict=True))
    steps = [
        {"label": marks.get(name, ""), "value": name, "method": "animate", "args": _play([name], 0)}
        for name in names
    ]
    slider = {"steps": steps, "x": 0.3, "len": 0.66, "y": 0, "yanchor": "top", "pad": {"t": 58}}
    slider |= {"currentvalue": {"visible": False}, "ticklen": 0, "minorticklen": 0}
    return {"updatemenus": [menu], "sliders": [slider | {"font": {"color": look.colour(MUTED)}}]}


def transport_animation(scene: Scene, look: Look) -> go.Figure:
    stages = [scene.values[key] for key in STAGES]
    places = [_stacked(each[:, 0]) if each.shape[1] == 1 else each for each in stages]
    lettered = _lettered(scene.values["bayes"])
    still = figure(_backdrop(scene, places), look).to_dict()
    layout = still["layout"]

    def moving(step: int) -> list[dict[str, Any]]:
        leg = min(step // STEPS, 1)
        share = (1 - np.cos(np.pi * (step / STEPS - leg))) / 2
        x, y = ((1 - share) * places[leg] + share * places[leg + 1]).round(3).T
        stage = STAGES[round(step / STEPS)]
        dots = {"x": x.tolist(), "y": y.tolist(), "marker": {"color": COLOURS[stage], "size": 7}}
        heading = METHODS[stage].title if step % STEPS == 0 else ("Shrinking", "Transporting")[leg]
        tracked = {"x": x[lettered].tolist(), "y": y[lettered].tolist()}
        return [dots, tracked, {"text": [f"<b>{heading}</b>"]}]

    dots, tracked, heading = moving(0)
    quiet = {"showlegend": False, "hoverinfo": "skip"}
    letters = {"mode": "markers+text", "text": list(LETTERS), "cliponaxis": False}
    letters |= {"marker": {"color": look.colour(INK), "size": 19}}
    letters |= {"textfont": {"color": look.colour(PAPER), "size": 13}}
    left, top = layout["xaxis"]["range"][0], layout["yaxis"]["range"][1]
    corner = {"x": [0.97 * left], "y": [top], "textposition": "bottom right", "cliponaxis": False}
    still["data"] += [
        dots | quiet | {"mode": "markers"},
        tracked | quiet | letters,
        heading | quiet | corner | {"mode": "text", "textfont": {"size": look.font_size + 3}},
    ]
    if scene.prior.dimension == 2:
        layout["xaxis"] |= {"constrain": "domain"}
        layout["yaxis"] |= {"constrain": "domain", "scaleanchor": "x"}
    names = [str(step) for step in range(2 * STEPS + 1)]
    layout |= {"margin": {"l": 55, "r": 10, "t": 30, "b": 115}, **_controls(names, look)}
    frames = [{"name": name, "data": moving(int(name)), "traces": [1, 2, 3]} for name in names]
    return go.Figure(still | {"frames": frames}, _validate=False)
