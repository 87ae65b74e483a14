"""A reading as a card: what it compares, one row worked through, and a small histogram."""

from collections.abc import Callable, Sequence
from html import escape
from typing import NamedTuple

import numpy as np
import streamlit as st

from cbd_core.data.tables import Table
from cbd_core.data.units import make_units
from cbd_core.data.units.readings.describing import subject
from cbd_core.data.units.readings.search import Candidate
from cbd_core.data.units.rows import wanted_part
from cbd_core.data.units.styles import style_of, usual_unit_name
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.stats.arrays import evenly_spaced
from cbd_core.wording import span

MOST_ROWS, BINS = 20_000, 16


class Card(NamedTuple):
    found: Candidate
    title: str
    worked: str
    heights: list[float]  # of the bars, with the tallest at 1
    caption: str  # of the bars


def card_for(table: Table, said: Settings, found: Candidate) -> Card:
    """Raises `InputError` if the reading gives no units."""
    title, table = subject(table, found), table.on_sheet(found.sheet)
    settings, share = found.adopted(said).changed(confirmed=True), 1.0
    if len(table.frame) > MOST_ROWS and not settings.grouping.by:
        table = wanted_part(table, settings)[0]
        rows = evenly_spaced(len(table.frame), MOST_ROWS)
        table, share = table.take(rows), len(rows) / len(table.frame)
        settings = settings.changed(left_out=(), rows={"where": ()})
    units = make_units(table, settings)
    raw, style = units.data.raw()[:, 0], style_of(units, 0, "auto")
    low, high = np.quantile(raw, [0.01, 0.99]) if len(raw) > 200 else (raw.min(), raw.max())
    counts = np.histogram(raw.clip(low, high), BINS, weights=units.weights)[0]
    ends = span(style.text(end, 10 * (high - low)) for end in (low, high)) + style.per
    noun = usual_unit_name(units) if settings.grouping.by or settings.frequency else "rows"
    size = f"{units.weights.sum() / share:,.0f} {noun}"
    size = size if share == 1 else f"about {size}"
    return Card(found, title, units.worked, list(counts / counts.max()), f"{size}: {ends}")


def cards_for(table: Table, said: Settings, found: Sequence[Candidate], most: int) -> list[Card]:
    cards: list[Card] = []
    for each in found[: 2 * most]:
        try:
            cards += [card_for(table, said, each)] if len(cards) < most else []
        except InputError:
            continue
    return cards


def draw(
    card: Card,
    key: str,
    label: str,
    on_click: Callable[[], None],
    otherwise: Callable[[], None] | None = None,
) -> None:
    """The style sheet stretches the button over the card. Its own label would be Markdown."""
    bars = "".join(f'<i style="height:{100 * height:.0f}%"></i>' for height in card.heights)
    with st.container(border=True, key=f"card {key}", height="stretch", gap="small"):
        st.html(
            f'<h2 class="cbd-card-title">{escape(card.title)}</h2>'
            f'<p class="cbd-quiet">{escape(card.worked)}</p>'
        )
        st.html(
            f'<div class="cbd-bars" aria-hidden="true">{bars}</div>'
            f'<p class="cbd-axis cbd-quiet">{escape(card.caption)}</p>'
        )
        st.button(label, f"choose {key}", on_click=on_click, width="stretch")
        if otherwise:
            st.button(
                "Out of something else",
                f"otherwise {key}",
                on_click=otherwise,
                type="tertiary",
                width="stretch",
            )
