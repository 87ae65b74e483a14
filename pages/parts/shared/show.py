"""Output that may quote the user's text. Streamlit's own would read it as Markdown."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from html import escape
from typing import Any, Literal

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from cbd_core.analysis import METHODS, Result
from cbd_core.report.answer import Figure
from cbd_core.report.charts.description import Chart
from cbd_core.report.charts.style import ACCENT, COLOURS, WORSE, Look
from cbd_core.report.drawing.screen import CONFIG, figure
from cbd_core.report.words import stamp, without_flags
from pages.parts.shared.screen import page_width

PHONE, NARROWEST_PANEL = 440, 150  # pixels of page
_SWATCHES: Mapping[str, str] = {METHODS[key].title: colour for key, colour in COLOURS.items()}
_VERDICTS = {"better": ACCENT, "worse": WORSE}


def look(font_size: int = 13) -> Look:
    return Look(st.context.theme.type == "dark", font_size, page_width())


def title(heading: str, subtitle: str = "") -> None:
    below = f'<p class="cbd-quiet">{escape(subtitle)}</p>' if subtitle else ""
    st.html(f'<h1 class="cbd-title">{escape(heading)}</h1>{below}')


def text(*paragraphs: str) -> None:
    if paragraphs:
        st.html("".join(f'<p class="cbd-text">{escape(paragraph)}</p>' for paragraph in paragraphs))


def _coloured(words: str, verdict: str) -> str:
    if verdict not in _VERDICTS:
        return escape(words)
    colour = _VERDICTS[verdict]
    both = f"light-dark({colour}, {Look(dark=True).colour(colour)})"
    return f'<span style="color:{both}">{escape(words)}</span>'


def lead(sentence: str, verdict: str = "") -> None:
    st.html(f'<p class="cbd-text cbd-lead">{_coloured(sentence, verdict)}</p>')


def unconfirmed(result: Result) -> None:
    """For the pages that do not lead with the caution itself."""
    if mark := stamp(result):
        st.badge(mark, icon=":material/help:", color="orange")


def quiet(message: str) -> None:
    st.html(f'<p class="cbd-quiet">{escape(message)}</p>')


def notice(kind: Literal["note", "caution", "problem"], message: str) -> None:
    role = "alert" if kind == "problem" else "status"
    body = f"<b>{kind.capitalize()}.</b> {escape(message)}"
    st.html(f'<div class="cbd-notice cbd-{kind}" role="{role}">{body}</div>')


def cautions(messages: Iterable[str]) -> None:
    """Any further lines give flags, for which the pages have controls."""
    for message in messages:
        notice("caution", without_flags(message))


def figures(found: Iterable[Figure], size: float = 1.0) -> None:
    cells = "".join(
        f"<p><strong>{_coloured(value, verdict)}</strong> {escape(label)} "
        f'<span class="cbd-quiet">{escape(doubt)}</span></p>'
        for value, label, doubt, verdict in found
    )
    if cells:
        st.html(f'<div class="cbd-figures" style="font-size:{size:.2f}rem">{cells}</div>')


def table(frame: pd.DataFrame) -> None:
    """A short table of text. A method's name in the first column gets its colour."""
    head = "".join(f'<th scope="col">{escape(str(name))}</th>' for name in frame.columns)
    rows = []
    for first, *rest in frame.astype(str).itertuples(index=False):
        colour = _SWATCHES.get(first)
        swatch = f'<span class="cbd-swatch" style="background:{colour}"></span>' if colour else ""
        cells = "".join(f"<td>{_coloured(cell, cell)}</td>" for cell in rest)
        rows.append(f'<tr><th scope="row">{swatch}{escape(first)}</th>{cells}</tr>')
    body = f"<thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody>"
    st.html(f'<div class="cbd-scroll" tabindex="0"><table class="cbd-table">{body}</table></div>')


def chart(
    drawn: Chart | go.Figure, description: str, key: str, font_size: int = 13, **options: Any
) -> Any:
    """`description` says what the chart shows, for those who cannot see it."""
    most = max(page_width() // NARROWEST_PANEL, 1)
    if isinstance(drawn, Chart) and len(drawn.headings) > most and page_width() < PHONE:
        for index, part in enumerate(drawn.columns(most)):
            rows = [replace(row, height=min(row.height, 150)) for row in part.rows]
            names = ", ".join(heading.title for heading in part.headings)
            chart(replace(part, rows=rows), f"{names}. {description}", f"{key} {index}", 13)
        return None
    plot = figure(drawn, look(font_size)) if isinstance(drawn, Chart) else drawn
    return st.plotly_chart(plot, theme=None, config=CONFIG, alt=description, key=key, **options)
