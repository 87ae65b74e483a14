"""The controls that shape what an audience sees."""

from functools import partial

import streamlit as st

from cbd_core.analysis import METHODS, Result
from cbd_core.report.story import PARTS, chosen_parts, offered_parts
from pages.parts.compare.sections import VIEWS
from pages.parts.present.stage import TYPE_SIZE, TYPE_SIZES
from pages.parts.shared.choices import direction_picker, kept_choice, line_controls, style_picker
from pages.parts.shared.workspace import bound, setting, workspace


def controls(result: Result) -> None:
    work, display = workspace(), result.settings.display
    st.text_input("Title", placeholder="The finding", **setting("display.title"))
    st.text_input("What the data are", **setting("display.subject"))
    st.text_input(
        "Name for the units (plural)", placeholder=result.unit_name, **setting("display.unit_name")
    )
    labels = [*display.axis_labels, *[""] * result.dimension][: result.dimension]
    for j, label in enumerate(labels):
        st.text_input(
            "Axis label" + f" {j + 1}" * (result.dimension > 1),
            placeholder=result.units.names[j],
            **bound(f"axis label {j}", label, partial(_save_label, j, result.dimension)),
        )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if result.dimension == 1:
            line_controls(result, 0, "present reference")
        direction_picker()
    style_picker(result)
    st.pills(
        "Parts to tell after the finding",
        offered_parts(result)[1:],
        selection_mode="multi",
        format_func=lambda key: PARTS[key].name,
        width=400,
        **bound(
            "present parts",
            chosen_parts(result)[1:],
            lambda chosen: work.set("display.parts", ["finding", *chosen]),
        ),
    )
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
        **kept_choice(*TYPE_SIZE),
    )


def _save_label(coordinate: int, dimension: int, text: str) -> None:
    labels = [*workspace().settings.display.axis_labels, *[""] * dimension][:dimension]
    labels[coordinate] = text
    workspace().set("display.axis_labels", labels)
