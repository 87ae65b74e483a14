"""Choices on the Units and Checks pages that are not settings. They last as long as the data."""

from typing import Any

import streamlit as st

from cbd_core.analysis import Result
from pages.parts.shared.workspace import bound, workspace


def kept_choice(name: str, default: Any) -> dict[str, Any]:
    """Widget arguments for a choice kept with the workspace."""
    kept = workspace().kept
    return bound(name, kept.get(name, default), lambda value: kept.update({name: value}))


def coordinate_picker(result: Result) -> int:
    """The same choice as on the Compare page."""
    names, kept = result.units.names, workspace().kept
    if len(names) == 1:
        return 0
    kept["coordinate"] = min(kept.get("coordinate", 0), len(names) - 1)
    return st.selectbox(
        "Coordinate",
        range(len(names)),
        format_func=names.__getitem__,
        width=190,
        label_visibility="collapsed",
        **kept_choice("coordinate", 0),
    )
