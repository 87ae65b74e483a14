"""Finding things in a described chart, and drawing it every way."""

import io

from pptx import Presentation

from cbd_core.report.drawing.image import image
from cbd_core.report.drawing.screen import figure
from cbd_core.report.drawing.slide import draw_row


def marks(chart, kind, row=0, panel=0):
    return [mark for mark in chart.rows[row].panels[panel].marks if isinstance(mark, kind)]


def edges_of(bars):
    return [*(bars.x - bars.step / 2), bars.x[-1] + bars.step / 2]


def drawn_every_way(chart):
    """The Plotly figure, the SVG text, and the native charts of its slides once reopened."""
    deck, file = Presentation(), io.BytesIO()
    for row in chart.rows:
        draw_row(deck.slides.add_slide(deck.slide_layouts[6]), chart, row, (0.5, 0.5, 9, 6))
    deck.save(file)
    shapes = [shape for slide in Presentation(file).slides for shape in slide.shapes]
    return figure(chart), image(chart, "svg").decode(), [s.chart for s in shapes if s.has_chart]
