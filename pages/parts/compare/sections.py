"""The parts of the Compare page."""

from contextlib import suppress

import numpy as np
import streamlit as st

from cbd_core.analysis import METHODS, Result
from cbd_core.errors import InputError
from cbd_core.report import answer, words
from cbd_core.report.charts.binning import MOST_ROWS, result_range
from cbd_core.report.charts.compare import viewed_chart
from cbd_core.report.findings import comparison_table, table_note
from cbd_core.stats.likelihoods import LINEAR
from cbd_core.wording import nice_step
from pages.parts.compare.constraints import constraint_details
from pages.parts.compare.heading import other_cautions
from pages.parts.shared import show
from pages.parts.shared.choices import (
    SHORT_UNIT,
    coordinate_picker,
    direction_picker,
    estimates_download,
    line_controls,
    reference_setting,
    shown_reference,
    style_picker,
)
from pages.parts.shared.columns import few_level_columns
from pages.parts.shared.workspace import bound, setting, workspace

VIEWS = {"panels": "Side by side", "overlay": "Overlaid", "cumulative": "Cumulative"}
# Streamlit tells options apart by their labels, so no column may pass for one of the others.
SPLITS = {"none": "Nothing", "noise": "Noise level", "column": "Column: {}"}


def preview(ready: Result) -> None:
    """The panels that are ready, while a slow one is worked out."""
    with suppress(InputError):
        show.quiet("These panels are ready. The rest will follow.")
        show.chart(viewed_chart(ready), words.figure_key(ready), "ready panels")


def view_controls(result: Result) -> int:
    """Returns the coordinate that the reference line and the table follow."""
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        st.segmented_control(
            "View",
            list(VIEWS),
            format_func=VIEWS.__getitem__,
            required=True,
            **setting("display.view"),
        )
        coordinate = coordinate_picker(result, "visible")
        line_controls(result, coordinate, "reference")
        reference_slider(result, coordinate)
        direction_picker()
        with st.popover("More", icon=":material/tune:"):
            _more_options(result)
    return coordinate


def reference_slider(result: Result, coordinate: int) -> None:
    style, value = result.style(coordinate), shown_reference(result, coordinate)
    scale, (low, high) = result.units.data.scale, result_range(result, coordinate)
    least, most = style.valid
    if scale is not LINEAR:
        least, most = style.shown(np.array([scale.lower, scale.upper]))
    low, high = style.shown(low), style.shown(high)
    step = 10.0 ** np.floor(np.log10(nice_step((high - low) / 40)))
    decimals = max(0, -int(np.log10(step).round()))
    digits = f"%.{decimals}f" if value == round(value, decimals) else "%g"
    st.slider(
        "Move the line",
        float(min(round(max(np.floor(low / step) * step, least + step), decimals), value)),
        float(max(round(min(np.ceil(high / step) * step, most - step), decimals), value)),
        step=float(step),
        width=105
        if len(style.unit) > SHORT_UNIT
        else 140,  # so that the controls share one row on a laptop
        format=digits + style.after.replace("%", "%%"),
        **reference_setting(result, coordinate, "reference slider"),
    )


def _more_options(result: Result) -> None:
    work, display = workspace(), result.settings.display
    style_picker(result)
    st.slider("Bins (about)", 5, 200, **setting("display.bins"))
    st.toggle("Show the whole range of values", **setting("display.full_range"))

    splits: list[tuple[str, str | None]] = [("none", None)]
    splits += [("noise", None)] * (not result.units.data.equal_noise)
    splits += [("column", name) for name in few_level_columns(result.units.frame, MOST_ROWS)]
    current = ("noise", None) if display.split_by_noise else ("column", display.split)
    if len(splits) > 1 or display.split:
        st.selectbox(
            "Split into rows by",
            splits,
            format_func=lambda split: SPLITS[split[0]].format(split[1]),
            **bound(
                "split",
                current if current in splits else splits[0],
                lambda split: work.set(
                    "display", {"split": split[1], "split_by_noise": split[0] == "noise"}
                ),
            ),
        )
    if result.dimension > 2:
        names = result.units.names
        pairs = [(i, j) for i in range(len(names)) for j in range(len(names)) if i != j]
        st.selectbox(
            "Scatter panels show",
            pairs,
            format_func=lambda pair: f"{names[pair[1]]} against {names[pair[0]]}",
            **bound("pair", result.shown_pair, lambda pair: work.set("display.pair", pair)),
        )


def picture(result: Result, coordinate: int) -> None:
    description = f"{words.figure_key(result)} {answer.in_words(result, coordinate)}"
    try:
        show.chart(viewed_chart(result, coordinate=coordinate), description, "panels")
    except InputError as error:
        refuse_split(error)


def refuse_split(error: InputError) -> None:
    show.notice("problem", str(error))
    st.button("Stop splitting", on_click=workspace().set, args=("display.split", None))


def reading(result: Result, coordinate: int) -> None:
    show.figures(answer.figures(result, coordinate))
    show.quiet(answer.context(result, coordinate))
    other_cautions(result, coordinate)
    show.table(comparison_table(result, coordinate))
    show.quiet(f"{table_note(result)} {result.scale.account}".strip())
    estimates_download(result, "Download the estimates (CSV)")


def details(result: Result) -> None:
    for key, estimate in result.methods.items():
        for remark in estimate.remarks:
            show.notice("note", f"{METHODS[key].title}: {remark}")
    with st.expander("What the estimates are"):
        st.markdown(
            "\n".join(
                f"- **{m.title}**: {m.meaning}" for m in map(METHODS.__getitem__, result.methods)
            )
        )
    with st.expander("Constraints: targets, and what the estimates achieve"):
        constraint_details(result)
    if credit := workspace().credit:
        show.quiet(f"Data: {credit}.")
