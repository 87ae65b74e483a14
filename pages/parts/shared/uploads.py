"""A box for a file, which empties once the file has been taken in."""

from collections.abc import Callable

import streamlit as st

from cbd_core.report.documents.saved import File
from cbd_core.server import drop_upload
from pages.parts.shared.workspace import attempt


def file_box(label: str, name: str, take: Callable[[File], object], help: str) -> None:
    state = st.session_state

    def current_key() -> str:
        return f"{name} {state.get(f'{name}s', 0)}"

    def uploaded(key: str) -> None:
        # A browser that lags behind resends the old box's file, which would undo the next edit.
        if key == current_key() and (file := state[key]) is not None:
            state[f"{name}s"] = state.get(f"{name}s", 0) + 1
            drop_upload(file.file_id)
            attempt(lambda: take(File(file.name, file.getvalue())))

    st.file_uploader(label, key=current_key(), on_change=uploaded, args=(current_key(),), help=help)
