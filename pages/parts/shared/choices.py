"""Controls that stand beside a result on several pages."""

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

from cbd_core.analysis import Result
from cbd_core.data.units.styles import STYLES, usual_style
from cbd_core.errors import InputError
from cbd_core.report.charts.description import Chart
from cbd_core.report.documents.code import file_stem
from cbd_core.report.drawing.image import IMAGE_FORMATS, image
from cbd_core.stats.arrays import Index
from pages.parts.shared.widgets import pick
from pages.parts.shared.workspace import bound, workspace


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
    return float(f"{result.style(coordinate).shown(result.reference[coordinate]):.12g}")


def reference_setting(result: Result, coordinate: int, key: str) -> dict[str, Any]:
    """Widget arguments for one coordinate's reference value, as the pages write it."""
    style = result.style(coordinate)

    def save(value: float) -> None:
        if not style.valid[0] < value < style.valid[1]:
            raise InputError(f"{value:g} is not possible for {style.shown_as}.")
        values = [float(old) for old in result.shown_reference]
        values[coordinate] = float(f"{result.scale.shown(style.fitted(value)):.15g}")
        workspace().set("display.reference", values)

    return bound(key, shown_reference(result, coordinate), save)


def reference_box(result: Result, coordinate: int, key: str) -> None:
    style = result.style(coordinate)
    units = {"$": "dollars"}.get(style.before, style.before) + style.after + style.per.strip()
    st.number_input(
        "Reference line" + f" ({units})" * bool(units),
        format="%.6g",
        width=150,
        **reference_setting(result, coordinate, key),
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
