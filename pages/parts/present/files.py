"""What leaves the Present page: files, the methods paragraph and code.

Files are built on click, on another thread, so their builders cannot ask for the workspace.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from cbd_core.analysis import Result
from cbd_core.analysis.saved_fit import SavedFit
from cbd_core.data.units import Units
from cbd_core.errors import InputError
from cbd_core.report.charts.binning import split_parts
from cbd_core.report.charts.compare import presented_chart
from cbd_core.report.documents.code import command_line, data_file_name, file_stem, python_script
from cbd_core.report.documents.estimates import ESTIMATE_FORMATS, estimates_file
from cbd_core.report.documents.report import html_report
from cbd_core.report.documents.saved import Saved, save
from cbd_core.report.documents.workbook import refusal
from cbd_core.report.drawing.image import IMAGE_FORMATS, image
from cbd_core.report.methods import methods_paragraph
from cbd_core.report.words import CITATION
from pages.parts.shared import show
from pages.parts.shared.checking import with_any_evidence
from pages.parts.shared.workspace import Workspace, workspace

_SLIDES = "application/vnd.openxmlformats-officedocument.presentationml.presentation"
_BYTES = "application/octet-stream"


def _button(label: str, build: Callable[[], Any], name: str, mime: str, **options: Any) -> None:
    st.download_button(label, build, name, mime, key=f"get {label}", on_click="ignore", **options)


def _group(title: str) -> Any:
    st.markdown(f"**{title}**")
    return st.container(horizontal=True)


def _slides(result: Result, name: str, credit: str) -> bytes:
    from cbd_core.report.documents.slides import slide_deck

    return slide_deck(result, name, credit)


def _document(make: Callable[[Result, str, str], bytes], work: Workspace, result: Result) -> bytes:
    return make(with_any_evidence(work, result), work.name, work.credit)


def _image(result: Result, kind: str, name: str, credit: str) -> bytes:
    return image(presented_chart(result), kind, result.settings.display.title or name, credit)


def _can_draw(result: Result) -> bool:
    try:
        split_parts(result)
    except InputError:
        return False  # the page shows why, in the figure's place
    return True


def _saved_button(label: str, result: Result) -> None:
    work = workspace()
    saved = Saved(work.name, work.content, result.settings, work.credit, None, work.follow_up)
    _button(
        label,
        lambda: save(replace(saved, fit=SavedFit.of(result))),
        f"{file_stem(work.name)}.cbd",
        _BYTES,
    )


def _excel_refusal(units: Units) -> str | None:
    """Slow, as it reads every text cell."""
    return refusal(units.frame)


def downloads(result: Result) -> None:
    name, credit, blocked = workspace().name, workspace().credit, not _can_draw(result)
    stem, no_excel = file_stem(name), result.baseline.latest(_excel_refusal, result.units)
    with _group("For the meeting"):
        report, slides = (
            partial(_document, make, workspace(), result) for make in (html_report, _slides)
        )
        _button("Report (HTML)", report, f"{stem}_report.html", "text/html", disabled=blocked)
        _button("Slides (PowerPoint)", slides, f"{stem}_slides.pptx", _SLIDES, disabled=blocked)
    with _group("The figure"):
        for kind, mime in IMAGE_FORMATS.items():
            drawn = partial(_image, result, kind, name, credit)
            _button(kind.upper(), drawn, f"{stem}_figure.{kind}", mime, disabled=blocked)
    with _group("Every estimate"):
        for kind, label in (("csv", "CSV"), ("xlsx", "Excel"), ("parquet", "Parquet")):
            table, mime = partial(estimates_file, result, kind), ESTIMATE_FORMATS[kind]
            refused = kind == "xlsx" and bool(no_excel)
            _button(label, table, f"{stem}_estimates.{kind}", mime, disabled=refused)
    if no_excel:
        show.quiet(no_excel)
    with _group("To carry on later"):
        _saved_button("Saved analysis (.cbd)", result)
    show.quiet("Holds your whole data file, every setting and the fit. Upload it to reopen.")


def methods(result: Result) -> None:
    for text in (methods_paragraph(result), CITATION):
        st.code(text, language=None, wrap_lines=True)


def code(result: Result) -> None:
    name, content = workspace().name, workspace().content
    script = python_script(result, name)
    show.text("In Python, with the data file in the same folder:")
    st.code(script, language="python", height=420 if script.count("\n") > 45 else "content")
    with st.container(horizontal=True):
        _button("Download the script", lambda: script, "reproduce.py", "text/x-python")
        _button("Download the data file", lambda: content, data_file_name(name), _BYTES)
    show.text("On the command line, with the saved analysis in the same folder:")
    st.code(command_line(result, name), language="bash", wrap_lines=True)
    _saved_button("Download the saved analysis", result)
