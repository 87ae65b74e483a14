"""The still pictures of the lessons."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cbd_core.analysis import METHODS, Side
from cbd_core.report.charts.description import (
    Axis,
    Bars,
    Chart,
    Dots,
    Heading,
    Line,
    Panel,
    Row,
    from_zero,
    padded,
    strokes,
)
from cbd_core.report.charts.style import COLOURS, MUTED, TRUTH
from cbd_core.teaching.lessons import FURTHEST_STRETCH, MOST_MOMENTS, Scene
from cbd_core.teaching.simulation_charts import truth_chart

# Fixed, so that a control moves the bars and not the axis. A bin is centred on 0.
EFFECT_EDGES = np.arange(-4.625, 4.7, 0.25)
WAIT_EDGES = np.arange(-1.5, 5.1, 0.25)
SHOWN_SCHOOLS = 40
SECOND_HEIGHT = 150


def histograms(scene: Scene, height: int, titles: Mapping[str, str] | None = None) -> Chart:
    """`titles` renames columns. A scene about values below zero is about waiting times."""
    edges, label = EFFECT_EDGES, "School's effect"
    if scene.line and scene.line.side is Side.BELOW:
        edges, label = WAIT_EDGES, "Clinic's mean wait (weeks)"
    return truth_chart(scene.rows, scene.prior, edges, label, height, scene.line, titles)


def _method(key: str, x: Any, y: Any, **look: Any) -> Dots:
    return Dots(x, y, name=METHODS[key].title, colour=COLOURS[key], **look)


def school_by_school(scene: Scene) -> Chart:
    """The first few schools, which are a random sample, in the order of their raw scores."""
    order, x = (
        np.argsort(scene.values["raw"][:SHOWN_SCHOOLS, 0], kind="stable"),
        np.arange(SHOWN_SCHOOLS),
    )
    truth, raw, bayes = (scene.values[key][order, 0] for key in ("truth", "raw", "bayes"))
    marks = [
        strokes([x], [raw, bayes], colour=COLOURS["raw"], width=1),
        Dots(x, truth, name="Truth", colour=TRUTH, symbol="x", size=8),
        _method("raw", x, raw, hollow=True),
        _method("bayes", x, bayes),
    ]
    title = f"{SHOWN_SCHOOLS} of the schools, from lowest raw score to highest"
    across = Axis(padded(x, 0.02), title, ticks={}, grid=False)
    return Chart.single(marks, across, Axis(padded([truth, raw]), "Effect"), SECOND_HEIGHT)


def price_curve(scene: Scene) -> Chart:
    amounts, errors = 100 * scene.series["amounts"], scene.series["errors"]
    (restored, error), bayes = scene.series["chosen"], errors[0]
    marks = [
        Line(
            [0, 100 * FURTHEST_STRETCH],
            [2 * bayes] * 2,
            name="Twice the Bayes error",
            colour=MUTED,
            dash="dash",
        ),
        Line(amounts, errors, colour=COLOURS["variance"], width=2.5),
        _method("bayes", [0], [bayes], size=13),
        _method(
            "variance", [100], [np.interp(100, amounts, errors)], symbol="triangle-up", size=15
        ),
        Dots([100 * restored], [error], name="Your choice", size=22, hollow=True),
    ]
    x = Axis(padded(amounts, 0.03), "Lost spread put back", percent=True, grid=False)
    return Chart.single(
        marks, x, Axis(from_zero(2 * bayes, errors), "Mean squared error"), SECOND_HEIGHT
    )


def ladder(scene: Scene) -> Chart:
    """A pair of bars for each number of moments so far, and for the whole distribution."""
    places = np.append(np.arange(len(scene.series["gaps"]) - 1), MOST_MOMENTS + 1)
    names = ["None", *map(str, range(1, MOST_MOMENTS + 1)), "All"]
    x = Axis((-0.6, len(names) - 0.4), "Moments matched", ticks=dict(enumerate(names)), grid=False)
    parts = {"bayes": slice(1), "general": slice(1, -1), "distribution": slice(-1, None)}
    panels = []
    for heights in (scene.series["gaps"], scene.series["moves"]):
        marks = [
            Bars(
                places[part],
                heights[part],
                1,
                fill=0.7,
                colour=COLOURS[key],
                texts=[f"{h:.3f}" for h in heights[part]],
            )
            for key, part in parts.items()
        ]
        panels.append(Panel(marks, x, Axis((0, 1.25 * heights.max()), visible=False)))
    titles = ("Gap to the true distribution", "Price: distance moved from Bayes")
    return Chart([Row(panels, 0.8 * SECOND_HEIGHT)], [Heading(title) for title in titles])
