"""The report as a PDF, made without a browser."""

import io
import logging
from dataclasses import replace

import pandas as pd
from fpdf import FPDF, FontFace
from PIL import Image

from cbd_core.analysis import Result
from cbd_core.report import words
from cbd_core.report.answer import Figure
from cbd_core.report.charts.style import ACCENT, CAUTION, INK, MUTED, RULE, WORSE
from cbd_core.report.drawing.fonts import Choice, fonts_for, usual_fonts
from cbd_core.report.drawing.image import image
from cbd_core.report.story import Page, story
from cbd_core.wording import printable

MARGIN = 16  # lengths are in millimetres
# The document itself says which letters have no font.
logging.getLogger("fpdf.output").addFilter(lambda record: "missing" not in record.getMessage())


def story_fonts(pages: list[Page], *others: str) -> Choice:
    texts = list(others)
    for page in pages:
        texts += [page.description, *page.cautions, *map(" ".join, page.figures)]
        texts.append(page.chart.words if page.chart else "")
        texts.append("" if page.table is None else page.table.to_csv())
    return fonts_for(" ".join(texts))


def pdf_report(result: Result, source_name: str, credit: str = "") -> bytes:
    """`credit` is the data's source and terms."""
    pages = story(result)
    source = words.byline(result, source_name) + f" Data: {credit}." * bool(credit)
    choice = story_fonts(pages, source)
    document = _Document(choice, words.stamp(result))
    document.set_title(printable(pages[0].title))
    document.paragraph(source, 8.5, MUTED)
    if choice.missing:
        document.paragraph(choice.message, 8.5, CAUTION)
    for page in pages:
        document.tell(page, 19 if page is pages[0] else 13)
    return bytes(document.output())


class _Document(FPDF):
    def __init__(self, choice: Choice, stamp: str) -> None:
        super().__init__(format="A4")
        self.stamp = stamp
        self.add_font("text", "", choice.fonts[0].path)
        self.add_font("text", "B", usual_fonts("bold")[0].path)
        others = [f"other{index}" for index in range(1, len(choice.fonts))]
        for name, font in zip(others, choice.fonts[1:], strict=True):
            self.add_font(name, "", font.path)
        self.set_fallback_fonts(others, exact_match=False)
        self.set_margins(MARGIN, MARGIN)
        self.set_lang("en-GB")
        self.alias_nb_pages("")  # or "{nb}" in a user's text would become a number
        self.add_page()

    def header(self) -> None:
        if self.stamp:
            self.set_y(8)
            self.set_font("text", "B", 10)
            self.set_text_color(CAUTION)
            self.cell(0, 4, self.stamp, align="R")
            self.set_y(MARGIN)

    def footer(self) -> None:
        self.set_y(-12)
        self.set_font("text", size=8)
        self.set_text_color(MUTED)
        self.cell(0, 4, str(self.page_no()), align="R")

    def paragraph(
        self, text: str, size: float, colour: str = INK, bold: bool = False, width: float = 0
    ) -> None:
        self.set_font("text", "B" if bold else "", size)
        self.set_text_color(colour)
        self.multi_cell(width, 0.46 * size, printable(text), align="L", new_x="LEFT", new_y="NEXT")
        self.set_xy(self.x, self.y + 1.2)

    def tell(self, page: Page, title_size: float) -> None:
        parts = replace(page.chart, notes=(), stamp="").pages(4) if page.chart else []
        pictures = [Image.open(io.BytesIO(image(part, "png"))).convert("RGB") for part in parts]
        heights = [min(self.epw * each.height / each.width, self.eph - 5) for each in pictures]
        rows = 0 if page.table is None else min(len(page.table), 10) + 2
        # A title stays with what it introduces.
        needed = 34 + sum(heights[:1]) + 8 * rows + 30 * bool(page.figures)
        if self.y > 60 and self.will_page_break(needed):
            self.add_page()
        elif self.y > 60:
            self.ln(6)
        for caution in page.cautions:
            self.paragraph(f"Caution: {caution}", 10, CAUTION)
        self.paragraph(page.title, title_size, bold=True)
        for sentence in page.sentences:
            self.paragraph(sentence, 10)
        if page.figures:
            self._figures(list(page.figures))
        for picture, height in zip(pictures, heights, strict=True):
            self.image(
                picture, w=self.epw, h=height, keep_aspect_ratio=True, alt_text=page.description
            )
        if page.table is not None:
            self._table(page.table)
        if page.note:
            self.paragraph(page.note, 8.5, MUTED)

    def _figures(self, figures: list[Figure]) -> None:
        top, width, bottom = self.y + 2, self.epw / 3 - 4, self.y
        for index, figure in enumerate(figures):
            self.set_xy(MARGIN + index * self.epw / 3, top)
            self.paragraph(
                figure.value, 19, WORSE if figure.verdict == "worse" else ACCENT, True, width
            )
            self.paragraph(figure.label, 10, width=width)
            self.paragraph(figure.doubt, 8.5, MUTED, width=width)
            bottom = max(bottom, self.y)
        self.set_y(bottom)

    def _table(self, frame: pd.DataFrame) -> None:
        self.set_font("text", size=8.5)
        self.set_text_color(INK)
        self.set_draw_color(RULE)
        count = len(frame.columns)
        rows = [list(frame.columns), *frame.to_numpy().tolist()]
        with self.table(
            [[printable(str(cell)) for cell in row] for row in rows],
            borders_layout="HORIZONTAL_LINES",
            col_widths=(1.5, *[1] * (count - 1)),
            text_align=("LEFT", *["RIGHT"] * (count - 1)),
            headings_style=FontFace(emphasis="B"),
            line_height=4.2,
            padding=1,
        ):
            pass
        self.ln(2)
