"""Controls that stand beside a result on several pages."""

from typing import Any

import streamlit as st

from cbd_core.analysis import Result
from cbd_core.errors import InputError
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


def reference_setting(result: Result, coordinate: int, key: str) -> dict[str, Any]:
    """Widget arguments for one coordinate's reference value."""

    def save(value: float) -> None:
        values = [float(old) for old in result.shown_reference]
        values[coordinate] = value
        if not result.scale.valid[0] < value < result.scale.valid[1]:
            raise InputError(f"{value:g} is not possible for {result.scale.shown_as}.")
        workspace().set("display.reference", values)

    return bound(key, float(result.shown_reference[coordinate]), save)


def estimates_download(result: Result, label: str) -> None:
    def build() -> bytes:
        from cbd_core.report.documents.estimates import estimates_file

        return estimates_file(result, "csv")

    icon = ":material/download:"
    st.download_button(label, build, "estimates.csv", "text/csv", icon=icon, on_click="ignore")
