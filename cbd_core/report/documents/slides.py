"""A PowerPoint deck whose text, tables and charts can all be edited."""

import io
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from pptx import Presentation
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.opc.constants import RELATIONSHIP_TYPE
from pptx.util import Inches, Pt

from cbd_core.analysis import METHODS, Result
from cbd_core.report import words
from cbd_core.report.charts.binning import HistogramRow
from cbd_core.report.charts.clouds import CloudRow
from cbd_core.report.charts.scene import CONTOUR_TITLE, Scene, bars_note, outside_note, row_label
from cbd_core.report.documents import slide_charts
from cbd_core.report.documents.image import INK, MUTED
from cbd_core.report.documents.slide_charts import Box, rgb
from cbd_core.report.findings import ASSUMPTION, comparison_table
from cbd_core.report.methods import methods_paragraph
from cbd_core.stats.arrays import Array

# Lengths are in inches.
WIDTH, HEIGHT, MARGIN = 13.333, 7.5, 0.5
INNER = WIDTH - 2 * MARGIN
TITLE: Box = (MARGIN, 0.3, INNER, 0.95)
BODY: Box = (MARGIN, 1.4, INNER, 5.6)
CHART_TOP, CHART_HEIGHT = 2.0, 4.05
SAMPLED_POINTS = 1500
_OPENING, _TEXT, _TITLE_ONLY = 0, 1, 5  # layouts of the default template


def slide_deck(result: Result, source_name: str, credit: str = "") -> bytes:
    """`credit` is the data's source and terms."""
    title, scene = words.title(result, source_name), Scene.of(result)
    deck, sources = _Deck(title), [f"Data: {credit}"] * bool(credit)
    deck.opening(title, [words.byline(result, source_name), *sources])
    deck.paragraphs(
        "What the data show", words.finding(result), 24 if result.dimension == 1 else 20
    )
    for row in scene.rows:
        _figure(deck.slide(title), result, scene, row)
    for j in range(result.dimension):
        table = comparison_table(result, j)
        subject = f": {result.axis_label(j)}" * (result.dimension > 1)
        slide = deck.slide(f"How the estimates compare{subject}")
        _table(slide, [list(table.columns), *table.to_numpy().tolist()])
        _note(slide, ASSUMPTION)
    deck.paragraphs("Cautions", result.warnings, 20)
    aside = [
        f"{own.reason}. {own.count:,} row(s): {own.examples}." for own in words.set_aside(result)
    ]
    deck.paragraphs("Rows set aside", aside, 18)
    meanings = [f"{METHODS[key].title}: {words.MEANINGS[key]}" for key in result.methods]
    deck.paragraphs("What the estimates are", [*meanings, *words.remarks(result)], 18)
    deck.paragraphs("Methods and citation", [methods_paragraph(result), words.CITATION], 16)
    file = io.BytesIO()
    deck.presentation.save(file)
    return file.getvalue()


def _place(shape: Any, box: Box) -> None:
    shape.left, shape.top, shape.width, shape.height = map(Inches, box)


def _write(
    shape: Any,
    texts: Sequence[str],
    size: float,
    colour: str = INK,
    bold: bool = False,
    align: Any = PP_ALIGN.LEFT,
) -> None:
    frame = shape.text_frame
    frame.word_wrap, frame.text = True, "\n".join(map(words.printable, texts))
    for paragraph in frame.paragraphs:
        paragraph.alignment = align
        for font in (paragraph.font, *(run.font for run in paragraph.runs)):
            font.size, font.bold, font.color.rgb = Pt(size), bold, rgb(colour)


def _label(slide: Any, box: Box, text: str, size: float, **look: Any) -> Any:
    shape = slide.shapes.add_textbox(*map(Inches, box))
    shape.text_frame.margin_left = shape.text_frame.margin_right = 0
    _write(shape, [text], size, **{"align": PP_ALIGN.CENTER, "colour": MUTED, **look})
    return shape


def _note(slide: Any, text: str) -> None:
    _label(slide, (MARGIN + 0.1, 6.6, INNER - 0.2, 0.7), text, 13, align=PP_ALIGN.LEFT)


class _Deck:
    def __init__(self, title: str) -> None:
        deck = self.presentation = Presentation()
        assert deck.slide_width is not None
        stretch = Inches(WIDTH) / deck.slide_width
        deck.slide_width, deck.slide_height = Inches(WIDTH), Inches(HEIGHT)
        # The template is 4:3. Widening it too keeps slides that the user adds in line.
        for layout in (*deck.slide_layouts, deck.slide_master):
            for shape in layout.placeholders:
                left, top, width, height = shape.left, shape.top, shape.width, shape.height
                shape.left, shape.width = int(left * stretch), int(width * stretch)
                shape.top, shape.height = top, height
        for index in (_TEXT, _TITLE_ONLY):
            _place(deck.slide_layouts[index].placeholders[0], TITLE)
        _place(deck.slide_layouts[_TEXT].placeholders[1], BODY)
        theme = deck.slide_master.part.part_related_by(RELATIONSHIP_TYPE.THEME)
        # Every system has this font or one of the same widths, so the layout holds.
        theme._blob = theme.blob.replace(b'"Calibri"', b'"Arial"')
        about = deck.core_properties
        about.title = words.printable(title)[:255]
        about.author = about.last_modified_by = about.comments = ""

    def slide(self, title: str, layout: int = _TITLE_ONLY, size: int = 28) -> Any:
        slide = self.presentation.slides.add_slide(self.presentation.slide_layouts[layout])
        shown = title if len(title) <= 200 else f"{title[:199]}…"
        _write(slide.shapes.title, [shown], size if len(shown) < 58 else size * 2 // 3, bold=True)
        return slide

    def opening(self, title: str, lines: list[str]) -> None:
        slide = self.slide(title, _OPENING, 42)
        _place(slide.shapes.title, (1.0, 1.7, WIDTH - 2, 1.9))
        slide.shapes.title.text_frame.vertical_anchor = MSO_ANCHOR.BOTTOM
        _place(slide.placeholders[1], (1.0, 3.7, WIDTH - 2, 2.0))
        _write(slide.placeholders[1], lines, 20, MUTED)

    def paragraphs(self, title: str, texts: Sequence[str], size: int) -> None:
        """On as many slides as they need."""
        letters, most_lines = int(145 * (INNER - 0.6) / size), int(72 * BODY[3] / (1.25 * size))
        pages: list[list[str]] = []
        used = float(most_lines)
        for text in texts:
            lines = textwrap.wrap(text, letters)
            for start in range(0, len(lines), most_lines):
                piece = lines[start : start + most_lines]
                if used + len(piece) > most_lines:
                    pages.append([])
                    used = 0
                pages[-1].append(text if len(piece) == len(lines) else " ".join(piece))
                used += len(piece) + 0.6
        for index, page in enumerate(pages):
            body = self.slide(title + " (continued)" * bool(index), _TEXT).placeholders[1]
            _write(body, page, size)
            for paragraph in body.text_frame.paragraphs:
                paragraph.space_before, paragraph.space_after = Pt(0), Pt(0.7 * size)


def _table(slide: Any, rows: list[list[str]]) -> None:
    count, first_width = len(rows[0]), 2.8
    box = (MARGIN + 0.1, BODY[1], INNER - 0.2, 0.56 * len(rows))
    table = slide.shapes.add_table(len(rows), count, *map(Inches, box)).table
    for j, column in enumerate(table.columns):
        column.width = Inches((box[2] - first_width) / (count - 1) if j else first_width)
    for i, row in enumerate(rows):
        for j, text in enumerate(row):
            cell = table.cell(i, j)
            cell.vertical_anchor = MSO_ANCHOR.MIDDLE
            cell.fill.solid()
            cell.fill.fore_color.rgb = rgb(INK, 0.06 * (i % 2 == 0) if i else 1.0)
            align = PP_ALIGN.RIGHT if j else PP_ALIGN.LEFT
            _write(cell, [text], 16 if i else 14, INK if i else "#FFFFFF", not i, align)


def _figure(slide: Any, result: Result, scene: Scene, row: CloudRow | HistogramRow) -> None:
    label = row.labels[0] if isinstance(row, CloudRow) else row_label(row)
    _label(slide, (MARGIN, CHART_TOP + CHART_HEIGHT, INNER, 0.4), label, 15, colour=INK)
    units = result.unit_name
    if isinstance(row, CloudRow):
        upright = _label(slide, (0.1, CHART_TOP, 0.5, CHART_HEIGHT), row.labels[1], 15, colour=INK)
        upright.text_frame._bodyPr.set("vert", "vert270")
        _panels(slide, result, scene, row)
        _note(slide, _scatter_key(result, row))
    elif scene.view == "panels":
        _panels(slide, result, scene, row)
        _note(
            slide,
            f"Bars: the share of {units} in each bin, labelled by its middle; darker bars are "
            f"centred {row.side} {row.reference:,.10g}. Curve: the estimated true values.",
        )
    else:
        box = (MARGIN, BODY[1], INNER, CHART_TOP + CHART_HEIGHT - BODY[1])
        slide_charts.overlay(slide, box, row, scene)
        where = "at or below each value" if scene.view == "cumulative" else "in each bin"
        failed = [f"{own.title} could not be computed." for own in scene.columns if own.failure]
        _note(slide, " ".join([f"The share of {units} {where}.", *failed]))


def _panels(slide: Any, result: Result, scene: Scene, row: CloudRow | HistogramRow) -> None:
    width = (INNER - 0.1) / len(scene.columns)
    for index, column in enumerate(scene.columns):
        left = MARGIN + 0.1 + index * width
        box, size = (left, CHART_TOP, width, CHART_HEIGHT), 14 if width > 2.2 else 12
        _label(slide, (left, 1.2, width, 0.35), column.title, size, colour=INK, bold=True)
        if column.failure:
            _label(slide, (left + 0.1, CHART_TOP, width - 0.2, CHART_HEIGHT), column.failure, 12)
            continue
        if isinstance(row, CloudRow):
            points = _points(result, row, column.key)
            slide_charts.scatter(slide, box, row, column, points)
            notes = [outside_note(row.clouds[column.key].outside)]
        else:
            slide_charts.histogram(slide, box, row, column, scene.tops[row.coordinate])
            bars = row.bars[column.key]
            notes = [bars_note(row, bars), outside_note(bars.outside)]
        for line, note in enumerate(filter(None, notes)):
            _label(slide, (left, 1.52 + 0.24 * line, width, 0.28), note, 12 - line)


def _points(result: Result, row: CloudRow, method: str) -> Array:
    """Every unit, or the same seeded sample of them in every panel."""
    if (points := row.clouds[method].points) is not None:
        return points
    rng, shares = np.random.default_rng(result.settings.seed), result.weights / result.weights.sum()
    repeats = bool((result.weights != 1).any())
    chosen = rng.choice(len(shares), SAMPLED_POINTS, repeats, shares if repeats else None)
    return result.estimates[method][chosen][:, result.shown_pair]


def _scatter_key(result: Result, row: CloudRow) -> str:
    sampled = any(cloud.points is None for cloud in row.clouds.values())
    which = f"a random {SAMPLED_POINTS:,} of the" if sampled else "the"
    sentences = [f"Dots: {which} {result.n_used:,} {result.unit_name}."]
    sentences += [f"{CONTOUR_TITLE}, as estimated."] * bool(len(row.contours))
    sentences += ["Rings: the spikes of the prior."] * bool(len(row.spikes))
    sentences += ["Dotted: the edge of the allowed region."] * bool(len(row.boundary))
    return " ".join(sentences)
