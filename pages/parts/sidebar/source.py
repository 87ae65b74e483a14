"""Choosing the data: an example, an upload or pasted cells."""

import streamlit as st

from cbd_core.errors import InputError
from cbd_core.examples import examples
from cbd_core.report.documents import saved
from cbd_core.settings import Settings
from pages.parts.shared.uploads import file_box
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
    file_box(
        "Upload your own",
        "upload",
        _take_in,
        help="CSV or text, Excel, OpenDocument, Parquet, Stata, SPSS or JSON, zipped or not; "
        "or a saved .cbd analysis. Your data stays on the computer that runs this app.",
    )
    with st.popover("Paste cells instead", type="tertiary", icon=":material/content_paste:"):
        st.text_area(
            "Cells copied from a spreadsheet, with their header row", key="pasted", height=180
        )
        st.button("Use these cells", on_click=lambda: attempt(_pasted), type="primary")


def _pasted() -> None:
    _take_in(saved.File("Pasted cells", st.session_state["pasted"].encode()))
    st.session_state["pasted"] = ""  # or the browser would send it again with every click


def _take_in(file: saved.File) -> None:
    name, content = file
    if saved.is_saved(content, name):
        open_data(saved.load(content))
        return
    try:
        open_data(saved.Saved(name, content, Settings()))
    except InputError as error:
        # The Data page can try again with the user's own account of how the file is laid out.
        st.session_state["unread"] = (content, name)
        raise InputError(f"'{name}' was not opened. {error} Your analysis is unchanged.") from None
