"""One lesson: its controls and take-away on the left, and its pictures on the right."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from cbd_core.report.charts.description import Chart
from cbd_core.teaching import lesson_charts as pictures
from cbd_core.teaching import lessons, puzzles
from cbd_core.teaching.lesson_animation import transport_animation
from cbd_core.teaching.truths import LINE_SHAPES, PLANE_SHAPES
from pages.parts.learn.texts import LESSONS
from pages.parts.shared import show
from pages.parts.shared.linked_controls import Control, slider

Drawn = tuple[lessons.Scene | puzzles.Puzzle, list[Chart | go.Figure]]

FONT_SIZE = 15
_NAMES = {key: f"{key} · {lesson.name}" for key, lesson in LESSONS.items()}
LESSON = Control("lesson", "Lesson", _NAMES, "1", "tabs")
SHAPE = Control("shape", "True effects", LINE_SHAPES, "normal")
ANY_SHAPE = Control("shape", "True effects", LINE_SHAPES | PLANE_SHAPES, "two-groups")
NOISE = slider("noise", "Noise (standard error)", np.arange(2, 31) / 10, 1)
LINE = slider("line", "Outstanding means above", np.arange(2, 13) / 4, 1.5)
RESTORED = slider("restored", "Lost spread put back", range(0, 151, 10), 100, "{}%")
MOMENTS = slider("moments", "Moments matched", range(lessons.MOST_MOMENTS + 1), 2)
BOUNDED = Control("bounded", "Forbid negative waits", {"0": "off", "1": "on"}, "0", "switch")
RATIO = slider("ratio", "Small schools are smaller by", (2, 4, 8, 16, 32, 64), 16, "{} times")
WINNERS = slider("winners", "Winners picked", (5, 10, 20, 40), 10)
RATE = slider("guess", "Your guess for 2024", range(10, 56), 45)
WHICH = Control("truth", "Your guess", puzzles.TRUTHS, "bell")


def _noise(shape: str, noise: str, line: str) -> Drawn:
    scene = lessons.noise_spreads(shape, float(noise), float(line))
    return scene, [pictures.histograms(scene, 380)]


def _shrinkage(shape: str, noise: str, line: str) -> Drawn:
    scene = lessons.shrinkage(shape, float(noise), float(line))
    return scene, [pictures.histograms(scene, 165), pictures.school_by_school(scene)]


def _unshrinking(shape: str, noise: str, restored: str) -> Drawn:
    scene = lessons.unshrinking(shape, float(noise), int(restored) / 100)
    titles = {} if restored == "100" else {"variance": f"Stretched {restored}% of the way"}
    return scene, [pictures.histograms(scene, 165, titles), pictures.price_curve(scene)]


def _transport(shape: str, noise: str) -> Drawn:
    scene = lessons.moving(shape, float(noise))
    return scene, [transport_animation(scene, show.look(FONT_SIZE))]


def _in_between(moments: str, bounded: str, noise: str) -> Drawn:
    scene = lessons.in_between(float(noise), int(moments), bounded == "1")
    return scene, [pictures.histograms(scene, 165), pictures.ladder(scene)]


def _unequal(shape: str, ratio: str) -> Drawn:
    scene = lessons.unequal_noise(shape, float(ratio))
    titles = {"variance": "One stretch (marginal)", "conditional": "One each (conditional)"}
    return scene, [pictures.histograms(scene, 165, titles)]


def _winners(winners: str, guess: str) -> Drawn:
    return puzzles.winners(int(winners), float(guess)), []


def _look_alikes(noise: str, truth: str) -> Drawn:
    return puzzles.look_alikes(float(noise), truth), []


def _guessing(puzzle: puzzles.Puzzle, which: object) -> tuple[tuple[str, ...], Chart]:
    """The answer stays hidden until it is asked for, and hides again with a new puzzle."""
    if st.session_state.get("answer shown") == which:
        return puzzle.answer, puzzle.after
    reveal = partial(st.session_state.update, {"answer shown": which})
    st.button("Show the answer", on_click=reveal, type="primary")
    return (puzzle.question,), puzzle.before


PLANS: dict[str, tuple[Callable[..., Drawn], tuple[Control, ...]]] = {
    "1": (_noise, (SHAPE, NOISE, LINE)),
    "2": (_shrinkage, (SHAPE, NOISE, LINE)),
    "3": (_unshrinking, (SHAPE, NOISE, RESTORED)),
    "4": (_transport, (ANY_SHAPE, NOISE)),
    "5": (_in_between, (MOMENTS, BOUNDED, replace(NOISE, default="1.5"))),
    "6": (_unequal, (SHAPE, RATIO)),
    "7": (_winners, (WINNERS, RATE)),
    "8": (_look_alikes, (replace(NOISE, default="1.5"), WHICH)),
}


def show_lesson() -> None:
    number = LESSON.draw()
    lesson, (draw, controls) = LESSONS[number], PLANS[number]
    show.title(lesson.question, lesson.setting)
    left, right = st.columns([1, 2.9], gap="medium")
    with left:
        chosen = [control.draw() for control in controls]
        scene, figures = draw(*chosen)
        if isinstance(scene, puzzles.Puzzle):
            (headline, *evidence), shown = _guessing(scene, (number, chosen[0]))
            figures, cautions = [shown], []
        else:
            (headline, *evidence), cautions = scene.takeaway, list(scene.cautions)
        with st.container(border=True, gap="xsmall"):
            st.markdown(f"**{headline}**")
            show.text(*evidence)
        show.cautions(cautions)
        show.quiet(f"Try this: {lesson.prompt}")
        # A shape from the lesson in two dimensions is no mistake in the others.
        for control in (
            LESSON,
            *(ANY_SHAPE if control is SHAPE else control for control in controls),
        ):
            if control.is_misspelt:
                show.notice(
                    "note", f"The link's '{control.name}' is not on offer, so it is ignored."
                )
    with right, st.container(gap=None):
        for index, figure in enumerate(figures):
            # An animation left at its last frame must start afresh when its data change.
            key = f"lesson {number} {index} {chosen if isinstance(figure, go.Figure) else ''}"
            show.chart(figure, " ".join(evidence) if index else headline, key, FONT_SIZE)
    with st.expander("The mathematics"):
        for sentence, formula in lesson.mathematics:
            show.text(sentence)
            st.latex(formula)
        show.quiet(
            "The first six lessons use the true prior. Real data need it fitted: the Simulate "
            "page shows what that costs."
        )
