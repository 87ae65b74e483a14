"""A PowerPoint deck whose text, tables and charts can all be edited."""

import io
import textwrap
from collections.abc import Sequence
from typing import Any

import pandas as pd
from pptx import Presentation
from pptx.enum.text import MSO_ANCHOR, PP_ALIGN
from pptx.opc.constants import RELATIONSHIP_TYPE
from pptx.util import Inches, Pt

from cbd_core.analysis import Result
from cbd_core.report import words
from cbd_core.report.charts.clouds import EDGE_TITLE, SAMPLED_POINTS, SPIKES_TITLE
from cbd_core.report.charts.description import Band, Bars, Chart, Density, Row, Rule
from cbd_core.report.charts.style import ACCENT, CAUTION, INK, MUTED, WORSE
from cbd_core.report.drawing.slide import Box, draw_row, label, rgb, write
from cbd_core.report.story import Page, story
from cbd_core.wording import letters_wide, printable

# Lengths are in inches.
WIDTH, HEIGHT, MARGIN = 13.333, 7.5, 0.5
INNER = WIDTH - 2 * MARGIN
TITLE: Box = (MARGIN, 0.3, INNER, 0.95)
BODY: Box = (MARGIN, 1.4, INNER, 5.6)
MOST_TABLE_ROWS = 8
_LOOKS = {SPIKES_TITLE: "Rings", EDGE_TITLE: "Dotted"}
_TEXT, _TITLE_ONLY = 1, 5  # layouts of the default template


def slide_deck(result: Result, source_name: str, credit: str = "") -> bytes:
    """`credit` is the data's source and terms."""
    pages = story(result)
    deck = _Deck(pages[0].title, words.stamp(result))
    source = words.byline(result, source_name) + f" Data: {credit}." * bool(credit)
    for page in pages:
        if page.figures or page.cautions or page is pages[0]:
            _finding(deck, page, source)
        elif page.chart is not None:
            _charts(deck, page, page.chart)
        elif page.table is not None:
            _tables(deck, page, page.table)
        else:
            deck.paragraphs(page.title, [*page.sentences, *filter(None, [page.note])])
    file = io.BytesIO()
    deck.presentation.save(file)
    return file.getvalue()


def _lines(texts: Sequence[str], size: float, width: float = INNER) -> int:
    return sum(-(-letters_wide(text) // int(140 * (width - 0.2) / size)) for text in texts)


def _text(slide: Any, top: float, texts: Sequence[str], size: int, colour: str = INK) -> float:
    """Returns where it ends."""
    if not texts:
        return top
    height = 0.1 + _lines(texts, size) * size / 58
    write(slide.shapes.add_textbox(*map(Inches, (MARGIN, top, INNER, height))), texts, size, colour)
    return top + height


def _finding(deck: "_Deck", page: Page, source: str) -> None:
    slide = deck.slide(page.title)
    top = _text(slide, 0.2, [textwrap.shorten(source, 330, placeholder="…")], 14, MUTED)
    cautions = [f"Caution: {textwrap.shorten(c, 260, placeholder='…')}" for c in page.cautions]
    top = _text(slide, top, cautions, 14, CAUTION)
    _place(slide.shapes.title, (MARGIN, top, INNER, 0.95))
    top = _text(slide, top + 0.95, page.sentences, 14) + 0.05
    for index, figure in enumerate(page.figures):
        left, width = MARGIN + 0.1 + index * INNER / 3, INNER / 3 - 0.35
        colours = (WORSE if figure.verdict == "worse" else ACCENT, INK, MUTED)
        parts = zip(figure[:3], (32, 15, 12), colours, (0, 0.58, 1.1), strict=True)
        for text, size, colour, down in parts:
            look = {"colour": colour, "bold": not down, "align": PP_ALIGN.LEFT}
            label(slide, (left, top + down, width, 0.5), text, size, **look)
    top += 1.6 * bool(page.figures)
    if page.chart is not None and top < 4.9:
        draw_row(
            slide, page.chart, page.chart.rows[0], (MARGIN + 0.4, top, INNER - 0.4, 6.85 - top)
        )
        _text(slide, 6.85, [_key(page, page.chart.rows[0])], 12, MUTED)


def _charts(deck: "_Deck", page: Page, chart: Chart) -> None:
    for row in chart.rows:
        slide, notes = deck.slide(page.title), [_key(page, row)]
        top = _text(slide, 1.15, [" ".join(page.sentences)] * bool(page.sentences), 16)
        bottom = HEIGHT - 0.25 - _lines(notes, 12) * 12 / 58
        inset = 0.4 * (not chart.headings)
        draw_row(slide, chart, row, (MARGIN + inset, top, INNER - inset, bottom - top))
        _text(slide, bottom, notes, 12, MUTED)


def _tables(deck: "_Deck", page: Page, table: pd.DataFrame) -> None:
    for start in range(0, len(table), MOST_TABLE_ROWS):
        slide = deck.slide(page.title + " (continued)" * bool(start))
        _table(slide, [list(table.columns), *table[start:][:MOST_TABLE_ROWS].to_numpy().tolist()])
        _text(slide, 6.75, [page.note], 12, MUTED)


def _place(shape: Any, box: Box) -> None:
    shape.left, shape.top, shape.width, shape.height = map(Inches, box)


class _Deck:
    def __init__(self, title: str, stamp: str = "") -> None:
        self.stamp = stamp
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

    def slide(self, title: str, layout: int = _TITLE_ONLY) -> Any:
        slide = self.presentation.slides.add_slide(self.presentation.slide_layouts[layout])
        shown = title if len(title) <= 200 else f"{title[:199]}…"
        write(
            slide.shapes.title,
            [shown],
            next((size for size in (28, 24) if _lines([shown], 1.1 * size) <= 1 + (size < 28)), 18),
            bold=True,
        )
        number = str(len(self.presentation.slides))
        label(slide, (WIDTH - 0.5, HEIGHT - 0.4, 0.4, 0.3), number, 11)
        if self.stamp:
            look = {"colour": CAUTION, "bold": True, "align": PP_ALIGN.RIGHT}
            label(slide, (WIDTH - 3.2, 0.0, 3.0, 0.3), self.stamp, 13, **look)
        return slide

    def paragraphs(self, title: str, texts: Sequence[str]) -> None:
        """On as many slides as they need."""
        size = 20 if _lines(texts, 20) < 11 else 16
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


def _key(page: Page, row: Row) -> str:
    """How to read one row of a chart, where a slide cannot draw it as the screen does."""
    assert page.chart is not None
    marks = [mark for _, panel in row.drawn[:1] for mark in panel.marks]
    rule = next((mark.line for mark in marks if isinstance(mark, Rule)), None)
    if any(isinstance(mark, Bars) for mark in marks):
        darker = f" Darker bars are {rule}." * (rule is not None)
        if not page.chart.headings:
            return page.note + darker
        return (
            f"Above each panel: its spread (SD), and the share that is {rule}.{darker} The dark "
            "curve shows where the true values lie"
            + ", and the faint ones how unsure that is" * any(isinstance(m, Band) for m in marks)
            + "."
        )
    if not page.chart.headings:
        return " ".join(
            dict.fromkeys([page.note, *(n for n in page.chart.notes if n not in page.note)])
        )
    sampled = (
        f"a sample of {SAMPLED_POINTS:,}"
        if any(isinstance(m, Density) for m in marks)
        else "the estimates"
    )
    others = [
        f"{_LOOKS.get(m.name, 'Lines')}: {m.name[0].lower()}{m.name[1:]}." for m in marks if m.name
    ]
    return " ".join([f"Dots: {sampled}.", *others])
