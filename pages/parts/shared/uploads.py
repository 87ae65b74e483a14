"""A box for a file, which empties once the file has been taken in."""

from collections.abc import Callable

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from cbd_core.report.documents.saved import File
from pages.parts.shared.workspace import attempt


def file_box(label: str, name: str, take: Callable[[File], object], help: str) -> None:
    state = st.session_state

    def current_key() -> str:
        return f"{name} {state.get(f'{name}s', 0)}"

    def uploaded(key: str) -> None:
        # A browser that lags behind resends the old box's file, which would undo the next edit.
        if key == current_key() and (file := state[key]) is not None:
            state[f"{name}s"] = state.get(f"{name}s", 0) + 1
            if context := get_script_run_ctx():
                # Streamlit would keep its own copy of every upload until the tab closes.
                context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)  # type: ignore[attr-defined]
            attempt(lambda: take(File(file.name, file.getvalue())))

    st.file_uploader(label, key=current_key(), on_change=uploaded, args=(current_key(),), help=help)
