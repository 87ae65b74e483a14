"""What the audience sees on the Present page, and the controls that shape it."""

from functools import partial
from html import escape

import streamlit as st

from cbd_core.analysis import METHODS, Result
from cbd_core.errors import InputError
from cbd_core.report import words
from cbd_core.report.charts.compare import presented_chart
from pages.parts.compare.sections import VIEWS, refuse_split
from pages.parts.shared import show
from pages.parts.shared.workspace import bound, setting, workspace

TYPE_SIZES = {"Normal": 14, "Large": 17, "Largest": 20}
_SIZE = "present type size"


def _type_size() -> str:
    return workspace().choices.get(_SIZE, "Large")


def _large(tag: str, kind: str, texts: list[str], scale: float) -> None:
    size = f"font-size:{scale * TYPE_SIZES[_type_size()]:.0f}px"
    st.html("".join(f'<{tag} class="{kind}" style="{size}">{escape(t)}</{tag}>' for t in texts))


def heading(result: Result) -> None:
    _large("h1", "cbd-title", [words.title(result, workspace().name)], 2.0)


def controls(result: Result) -> None:
    work, display = workspace(), result.settings.display
    st.text_input("Title", placeholder="The file's name", **setting("display.title"))
    labels = [*display.axis_labels, *[""] * result.dimension][: result.dimension]
    for j, label in enumerate(labels):
        st.text_input(
            "Axis label" + f" {j + 1}" * (result.dimension > 1),
            placeholder=result.units.names[j],
            **bound(f"axis label {j}", label, partial(_save_label, j, result.dimension)),
        )
    st.text_input("Name for the units (plural)", **setting("display.unit_name"))
    keys = list(result.methods)
    st.pills(
        "Estimates to show",
        keys,
        selection_mode="multi",
        format_func=lambda key: METHODS[key].title,
        width=400,
        **bound(
            "present panels",
            [key for key in keys if key in display.panels] or keys,
            # Choosing all of them also covers a method that is added later.
            lambda chosen: work.set("display.panels", () if len(chosen) == len(keys) else chosen),
        ),
    )
    st.segmented_control(
        "View", list(VIEWS), format_func=VIEWS.__getitem__, required=True, **setting("display.view")
    )
    st.segmented_control(
        "Type size on screen",
        list(TYPE_SIZES),
        required=True,
        **bound(_SIZE, _type_size(), lambda size: work.choices.update({_SIZE: size})),
    )


def _save_label(coordinate: int, dimension: int, text: str) -> None:
    labels = [*workspace().settings.display.axis_labels, *[""] * dimension][:dimension]
    labels[coordinate] = text
    workspace().set("display.axis_labels", labels)


def picture(result: Result) -> None:
    try:
        chart = presented_chart(result, taller=1.12)
    except InputError as error:
        refuse_split(error)
        return
    show.chart(chart, words.figure_key(result), "presented", TYPE_SIZES[_type_size()])


def caption(result: Result) -> None:
    finding = words.finding(result)
    _large("p", "cbd-text", [" ".join(finding)] if result.dimension == 1 else finding, 1.15)
    show.cautions(dict.fromkeys([*workspace().doubts, *result.warnings]))
    credit = workspace().credit
    show.quiet(words.figure_key(result) + f" Data: {credit}." * bool(credit))
