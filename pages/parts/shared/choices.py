"""Controls that stand beside a result on several pages."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from cbd_core.analysis import Result
from cbd_core.analysis.comparison import impossibility
from cbd_core.analysis.reference_line import NAMES, Kind
from cbd_core.data.units.styles import STYLES, usual_style
from cbd_core.errors import InputError
from cbd_core.report.charts.description import Chart
from cbd_core.report.documents.code import file_stem
from cbd_core.report.drawing.image import IMAGE_FORMATS, image
from cbd_core.stats.arrays import Index
from pages.parts.shared.widgets import pick
from pages.parts.shared.workspace import bound, setting, workspace

SHORT_UNIT = 5  # letters, which fit in the label of a narrow box
DIRECTIONS = {"high": "High is good", "low": "Low is good"}


def kept_choice(name: str, default: Any) -> dict[str, Any]:
    """Widget arguments for a choice kept with the workspace."""
    kept = workspace().choices
    return bound(name, kept.get(name, default), lambda value: kept.update({name: value}))


def coordinate_picker(result: Result, label: Any = "collapsed") -> int:
    """One choice for every page."""
    names, kept = result.units.names, workspace().choices
    if len(names) == 1:
        return 0
    kept["coordinate"] = min(kept.get("coordinate", 0), len(names) - 1)
    return st.selectbox(
        "Coordinate",
        range(len(names)),
        format_func=names.__getitem__,
        width=190,
        label_visibility=label,
        **kept_choice("coordinate", 0),
    )


def shown_reference(result: Result, coordinate: int) -> float:
    """As the pages write it, to the same digits."""
    line = result.line(coordinate)
    shown = float(line.scale.shown(line.value))
    if line.digits and (written := re.search(r"\d[\d,.]*(e[-+]\d+)?", line.label)):
        return float(np.copysign(float(written[0].replace(",", "")), shown)) + 0.0
    return float(f"{shown:.12g}")


def _place_line(result: Result, coordinate: int, value: float | None, **others: Any) -> None:
    """`value` is on the scale of the fit. None leaves the line to find its own place."""
    values = list(workspace().settings.display.reference or [None])
    values = (values * result.dimension)[: result.dimension]
    values[coordinate] = None if value is None else float(f"{result.scale.shown(value):.15g}")
    is_open = all(each is None for each in values)
    workspace().set("display", {"reference": [] if is_open else values, **others})


def reference_setting(result: Result, coordinate: int, key: str) -> dict[str, Any]:
    """Widget arguments for one coordinate's reference value, as the pages write it."""
    style = result.style(coordinate)

    def save(value: float | None) -> None:
        if value is not None and (reason := impossibility(value, result.units, style)):
            raise InputError(reason)
        _place_line(result, coordinate, None if value is None else style.fitted(value))

    return bound(key, shown_reference(result, coordinate), save)


def line_picker(result: Result, coordinate: int, key: str) -> None:
    """Says where the line comes from, and leads back to the average or to a natural value."""
    line, natural = result.line(coordinate), result.landmarks(coordinate).natural
    current = line.kind if line.name else Kind.GIVEN
    kinds = dict.fromkeys([*(natural[1:] if natural else ()), Kind.AVERAGE, current, Kind.GIVEN])

    def save(kind: Kind) -> None:
        if kind is Kind.AVERAGE:
            _place_line(result, coordinate, None, against_average=True)
        elif kind is Kind.GIVEN or natural is None:
            _place_line(result, coordinate, line.scale.fitted(shown_reference(result, coordinate)))
        else:  # earlier settings would not find a natural value by themselves
            value = natural[0] if result.settings.version < 3 else None
            _place_line(result, coordinate, value, against_average=False)

    st.selectbox(
        "Compare against",
        list(kinds),
        format_func=lambda kind: NAMES.get(kind, "a set value").capitalize(),
        width=135,
        filter_mode=None,
        **bound(f"{key} kind", current, save),
    )


def reference_box(result: Result, coordinate: int, key: str) -> None:
    style = result.style(coordinate)
    st.number_input(
        f"Reference line ({style.unit})" if style.unit else "Reference line",
        value=None,  # so that emptying the box gives back the usual line, and not 0
        format="%.6g",
        width=175 if len(style.unit) > SHORT_UNIT else 135,
        **reference_setting(result, coordinate, key),
    )


def line_controls(result: Result, coordinate: int, key: str) -> None:
    line_picker(result, coordinate, key)
    reference_box(result, coordinate, key)


def direction_picker() -> None:
    """A second click on the chosen one makes the words neutral again."""
    st.segmented_control(
        "Direction",
        list(DIRECTIONS),
        format_func=DIRECTIONS.__getitem__,
        **setting("display.better"),
    )


def style_picker(result: Result) -> None:
    if not result.scale.shown_as:
        usual = {"auto": f"Automatic ({STYLES[usual_style(result.units, 0)][0].lower()})"}
        titles = usual | {key: title for key, (title, _) in STYLES.items()}
        pick("Show values as", "display.style", titles, "Downloads keep the data's own units.")


def image_downloads(chart: Callable[[], Chart], title: str, name: str) -> None:
    """The chart is made on click, on another thread."""
    stem, credit = file_stem(workspace().name), workspace().credit
    for kind, mime in IMAGE_FORMATS.items():
        st.download_button(
            kind.upper(),
            partial(lambda kind: image(chart(), kind, title, credit), kind),
            f"{stem}_{name}.{kind}",
            mime,
            key=f"get {name} {kind}",
            on_click="ignore",
        )


def estimates_download(result: Result, label: str, rows: Index | slice = slice(None)) -> None:
    def build() -> bytes:
        from cbd_core.report.documents.estimates import browser_csv

        return browser_csv(result, rows)

    icon = ":material/download:"
    st.download_button(label, build, "estimates.csv", "text/csv", icon=icon, on_click="ignore")
