"""Choosing the data: an example, an upload or pasted cells."""

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

from cbd_core.errors import InputError
from cbd_core.examples import examples
from cbd_core.report.documents import saved
from pages.parts.shared.workspace import (
    attempt,
    bound,
    open_data,
    open_example,
    switch_to,
    uploads_by_name,
    workspace,
)


def source_controls() -> None:
    work, shipped = workspace(), examples()
    options = [
        *(("own", name) for name in uploads_by_name()),
        *(("example", key) for key in shipped),
    ]

    def choose(option: tuple[str, str]) -> None:
        kind, name = option
        switch_to(uploads_by_name()[name]) if kind == "own" else open_example(shipped[name])

    st.selectbox(
        "Data: an example, or yours",
        options,
        format_func=lambda o: o[1] if o[0] == "own" else shipped[o[1]].title,
        **bound(
            "source", ("example", work.example.key) if work.example else ("own", work.name), choose
        ),
    )
    key = _upload_key()
    st.file_uploader(
        "Upload your own",
        key=key,
        on_change=lambda: attempt(lambda: _uploaded(key)),
        help="CSV or text, Excel, OpenDocument, Parquet, Stata, SPSS or JSON, zipped or not; "
        "or a saved .cbd analysis. Your data stays on the computer that runs this app.",
    )
    with st.popover("Paste cells instead", type="tertiary", icon=":material/content_paste:"):
        st.text_area(
            "Cells copied from a spreadsheet, with their header row", key="pasted", height=180
        )
        st.button("Use these cells", on_click=lambda: attempt(_pasted), type="primary")


def _upload_key() -> str:
    """A new key empties the box once its file has been taken in."""
    return f"upload {st.session_state.get('uploads', 0)}"


def _uploaded(key: str) -> None:
    # A browser that lags behind resends the old box's file, which would undo the user's next edit.
    if key == _upload_key() and (file := st.session_state[key]) is not None:
        st.session_state["uploads"] = st.session_state.get("uploads", 0) + 1
        if context := get_script_run_ctx():
            # Streamlit would keep its own copy of every upload until the tab closes.
            context.uploaded_file_mgr.remove_file(context.session_id, file.file_id)  # type: ignore[attr-defined]
        _take_in(file.getvalue(), file.name)


def _pasted() -> None:
    _take_in(st.session_state["pasted"].encode(), "Pasted cells")


def _take_in(content: bytes, name: str) -> None:
    if saved.is_saved(content, name):
        analysis = saved.load(content)
        open_data(analysis.content, analysis.name, analysis.settings)
        workspace().credit = analysis.credit
        return
    try:
        open_data(content, name)
    except InputError as error:
        # The Data page can try again with the user's own account of how the file is laid out.
        st.session_state["unread"] = (content, name)
        raise InputError(f"'{name}' was not opened. {error} Your analysis is unchanged.") from None
