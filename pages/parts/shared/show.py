"""Output that may quote the user's text. Streamlit's own would read it as Markdown."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from html import escape
from typing import Any, Literal

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from cbd_core.analysis import METHODS
from cbd_core.report.charts.description import Chart
from cbd_core.report.charts.style import COLOURS, Look
from cbd_core.report.drawing.screen import CONFIG, figure
from pages.parts.shared.screen import page_width

_SWATCHES: Mapping[str, str] = {METHODS[key].title: colour for key, colour in COLOURS.items()}


def look(font_size: int = 13) -> Look:
    return Look(st.context.theme.type == "dark", font_size, page_width())


def title(heading: str, subtitle: str = "") -> None:
    below = f'<p class="cbd-quiet">{escape(subtitle)}</p>' if subtitle else ""
    st.html(f'<h1 class="cbd-title">{escape(heading)}</h1>{below}')


def text(*paragraphs: str) -> None:
    if paragraphs:
        st.html("".join(f'<p class="cbd-text">{escape(paragraph)}</p>' for paragraph in paragraphs))


def quiet(message: str) -> None:
    st.html(f'<p class="cbd-quiet">{escape(message)}</p>')


def notice(kind: Literal["note", "caution", "problem"], message: str) -> None:
    role = "alert" if kind == "problem" else "status"
    body = f"<b>{kind.capitalize()}.</b> {escape(message)}"
    st.html(f'<div class="cbd-notice cbd-{kind}" role="{role}">{body}</div>')


def cautions(messages: Iterable[str]) -> None:
    """Any further lines give flags, for which the pages have controls."""
    for message in messages:
        notice("caution", message.partition("\nFor ")[0])


def table(frame: pd.DataFrame) -> None:
    """A short table of text. A method's name in the first column gets its colour."""
    head = "".join(f'<th scope="col">{escape(str(name))}</th>' for name in frame.columns)
    rows = []
    for first, *rest in frame.astype(str).itertuples(index=False):
        colour = _SWATCHES.get(first)
        swatch = f'<span class="cbd-swatch" style="background:{colour}"></span>' if colour else ""
        cells = "".join(f"<td>{escape(cell)}</td>" for cell in rest)
        rows.append(f'<tr><th scope="row">{swatch}{escape(first)}</th>{cells}</tr>')
    body = f"<thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody>"
    st.html(f'<div class="cbd-scroll"><table class="cbd-table">{body}</table></div>')


def chart(
    drawn: Chart | go.Figure, description: str, key: str, font_size: int = 13, **options: Any
) -> Any:
    """`description` says what the chart shows, for those who cannot see it."""
    plot = figure(drawn, look(font_size)) if isinstance(drawn, Chart) else drawn
    return st.plotly_chart(plot, theme=None, config=CONFIG, alt=description, key=key, **options)


@contextmanager
def charts_loading() -> Iterator[None]:
    """On a first visit, a hidden chart has the browser load Plotly while the server works."""
    with st.container(key="preload"):
        place = st.empty()
    if "workspace" not in st.session_state:
        place.plotly_chart({"data": [{"type": "bar"}], "layout": {"template": {}}}, theme=None)
    yield
    place.empty()
