"""A PowerPoint deck whose text, tables and charts can all be edited."""

import io
import textwrap
from collections.abc import Sequence
from typing import Any

from pptx import Presentation
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.opc.constants import RELATIONSHIP_TYPE
from pptx.util import Inches, Pt

from cbd_core.analysis import METHODS, Result
from cbd_core.report import words
from cbd_core.report.charts.checks import evidence_chart
from cbd_core.report.charts.clouds import EDGE_TITLE, SAMPLED_POINTS, SPIKES_TITLE
from cbd_core.report.charts.compare import presented_chart
from cbd_core.report.charts.description import Density, Row, Rule
from cbd_core.report.charts.style import INK, MUTED
from cbd_core.report.drawing.slide import Box, draw_row, label, rgb, write
from cbd_core.report.evidence import evidence_key, evidence_sentences
from cbd_core.report.findings import ASSUMPTION, comparison_table
from cbd_core.report.methods import methods_paragraph
from cbd_core.wording import printable

# Lengths are in inches.
WIDTH, HEIGHT, MARGIN = 13.333, 7.5, 0.5
INNER = WIDTH - 2 * MARGIN
TITLE: Box = (MARGIN, 0.3, INNER, 0.95)
BODY: Box = (MARGIN, 1.4, INNER, 5.6)
CHART: Box = (MARGIN, 1.2, INNER, 5.25)
_LOOKS = {SPIKES_TITLE: "Rings", EDGE_TITLE: "Dotted"}
_OPENING, _TEXT, _TITLE_ONLY = 0, 1, 5  # layouts of the default template


def slide_deck(result: Result, source_name: str, credit: str = "") -> bytes:
    """`credit` is the data's source and terms."""
    title, chart = words.title(result, source_name), presented_chart(result)
    deck, sources = _Deck(title), [f"Data: {credit}"] * bool(credit)
    deck.opening(title, [words.byline(result, source_name), *sources])
    deck.paragraphs(
        "What the data show", words.finding(result), 24 if result.dimension == 1 else 20
    )
    for row in chart.rows:
        slide = deck.slide(title)
        draw_row(slide, chart, row, CHART)
        _note(slide, " ".join([_key(result, row), *chart.notes]))
    for j in range(result.dimension):
        table = comparison_table(result, j)
        subject = f": {result.axis_label(j)}" * (result.dimension > 1)
        slide = deck.slide(f"How the estimates compare{subject}")
        _table(slide, [list(table.columns), *table.to_numpy().tolist()])
        _note(slide, ASSUMPTION)
    for j, sentence in enumerate(evidence_sentences(result) if result.validation else ()):
        slide, tested = deck.slide(sentence, size=33), evidence_chart(result, j)
        draw_row(slide, tested, tested.rows[0], (MARGIN + 0.4, 1.3, INNER - 0.4, 5.15))
        _note(slide, evidence_key(result))
    deck.paragraphs("Cautions", result.warnings, 20)
    aside = [
        f"{rows.reason}. {rows.count:,} row(s): {rows.examples}."
        for rows in words.set_aside(result)
    ]
    deck.paragraphs("Rows set aside", aside, 18)
    meanings = [f"{METHODS[key].title}: {METHODS[key].meaning}" for key in result.methods]
    deck.paragraphs("What the estimates are", [*meanings, *words.remarks(result)], 18)
    deck.paragraphs("Methods and citation", [methods_paragraph(result), words.CITATION], 16)
    file = io.BytesIO()
    deck.presentation.save(file)
    return file.getvalue()


def _place(shape: Any, box: Box) -> None:
    shape.left, shape.top, shape.width, shape.height = map(Inches, box)


def _note(slide: Any, text: str) -> None:
    label(slide, (MARGIN + 0.1, 6.6, INNER - 0.2, 0.7), text, 13, align=PP_ALIGN.LEFT)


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
        about.title = printable(title)[:255]
        about.author = about.last_modified_by = about.comments = ""

    def slide(self, title: str, layout: int = _TITLE_ONLY, size: int = 28) -> Any:
        slide = self.presentation.slides.add_slide(self.presentation.slide_layouts[layout])
        shown = title if len(title) <= 200 else f"{title[:199]}…"
        write(slide.shapes.title, [shown], size if len(shown) < 58 else size * 2 // 3, bold=True)
        return slide

    def opening(self, title: str, lines: list[str]) -> None:
        slide = self.slide(title, _OPENING, 42)
        _place(slide.shapes.title, (1.0, 1.7, WIDTH - 2, 1.9))
        slide.shapes.title.text_frame.vertical_anchor = MSO_ANCHOR.BOTTOM
        _place(slide.placeholders[1], (1.0, 3.7, WIDTH - 2, 2.0))
        write(slide.placeholders[1], lines, 20, MUTED)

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
            write(body, page, size)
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
            write(cell, [text], 16 if i else 14, INK if i else "#FFFFFF", not i, align)


def _key(result: Result, row: Row) -> str:
    """How to read one row of the main chart."""
    marks, units = [mark for _, panel in row.drawn[:1] for mark in panel.marks], result.unit_name
    rule = next((mark.line for mark in marks if isinstance(mark, Rule)), None)
    if rule is None:
        sampled = f"{SAMPLED_POINTS:,} of " * any(isinstance(mark, Density) for mark in marks)
        others = [
            f"{_LOOKS.get(m.name, 'Lines')}: {m.name[0].lower()}{m.name[1:]}."
            for m in marks
            if m.name
        ]
        return " ".join([f"Dots: {sampled}the {result.n_used:,} {units}.", *others])
    if result.settings.display.view == "panels":
        return (
            f"Bars: the share of {units} in each bin, labelled by its middle; darker bars are "
            f"centred {rule}. Curve: the estimated true values."
        )
    cumulative = result.settings.display.view == "cumulative"
    return f"The share of {units} {'at or below each value' if cumulative else 'in each bin'}."
