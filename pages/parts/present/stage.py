"""What the audience sees on the Present page: one part of the story at a time."""

from html import escape

import streamlit as st

from cbd_core.analysis import Result
from cbd_core.errors import InputError
from cbd_core.report import words
from cbd_core.report.story import PARTS, Page, chosen_parts
from pages.parts.compare.sections import refuse_split
from pages.parts.shared import show
from pages.parts.shared.checking import as_told, with_progress
from pages.parts.shared.choices import kept_choice
from pages.parts.shared.workspace import workspace

TYPE_SIZES = {"Normal": 14, "Large": 17, "Largest": 20}
TYPE_SIZE = ("present type size", "Large")  # the choice's name, and its default
_FULL_SCREEN = """
export default function ({ parentElement }) {
    const button = parentElement.querySelector("button")
    button.hidden = !document.fullscreenEnabled
    button.onclick = () => document.fullscreenElement
        ? document.exitFullscreen() : document.documentElement.requestFullscreen()
}
"""


def steps(result: Result) -> str:
    """The part that is being told. The arrow keys move through them."""
    keys, kept = chosen_parts(result), workspace().choices
    if kept.get("step") not in keys:
        kept["step"] = keys[0]

    def move(by: int) -> None:
        kept["step"] = keys[min(max(keys.index(kept["step"]) + by, 0), len(keys) - 1)]

    st.segmented_control(
        "Part of the story",
        keys,
        format_func=lambda key: PARTS[key].name,
        required=True,
        label_visibility="collapsed",
        **kept_choice("step", keys[0]),
    )
    st.space("stretch")
    st.button("Back", on_click=move, args=(-1,), shortcut="Left", type="tertiary")
    st.button("Next", on_click=move, args=(1,), shortcut="Right", type="tertiary")
    return kept["step"]


def full_screen_button() -> None:
    html = '<button type="button" class="cbd-button">Full screen</button>'
    button = st.components.v2.component(
        "full_screen", html=html, js=_FULL_SCREEN, isolate_styles=False
    )
    button(key="full screen", width="content")


def tell(result: Result, step: str) -> None:
    work = workspace()
    message = "Hiding part of the data, and fitting the rest"
    result = with_progress(message, lambda tell: as_told(work, result, step == "sure", tell))
    try:
        with st.spinner("Working it out", show_time=True):
            pages = list(PARTS[step].pages(result))
    except InputError as error:
        refuse_split(error)
        return
    if not pages[0].cautions:
        show.unconfirmed(result)
    for index, page in enumerate(pages):
        _page(page, index, TYPE_SIZES[work.choices.get(*TYPE_SIZE)])
    show.quiet(words.byline(result, work.name) + f" Data: {work.credit}." * bool(work.credit))


def _page(page: Page, index: int, size: int) -> None:
    def large(tag: str, kind: str, texts: list[str], scale: float) -> None:
        style = f"font-size:{scale * size:.0f}px"
        if texts:
            st.html(
                "".join(f'<{tag} class="{kind}" style="{style}">{escape(t)}</{tag}>' for t in texts)
            )

    show.cautions(page.cautions)
    large("h2" if index else "h1", "cbd-title", [page.title], 1.5 if index else 1.9)
    large("p", "cbd-text", list(page.sentences), 1.1)
    show.figures(page.figures, size / 14)
    if page.chart is not None:
        show.chart(page.chart, page.description, f"presented {index}", size)
    if page.table is not None:
        show.table(page.table)
    if page.note:
        show.quiet(page.note)
