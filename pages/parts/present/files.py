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
from cbd_core.report import answer
from cbd_core.report.charts.binning import split_parts
from cbd_core.report.charts.compare import presented_chart
from cbd_core.report.documents.code import command_line, data_file_name, file_stem, python_script
from cbd_core.report.documents.estimates import ESTIMATE_FORMATS, browser_csv, estimates_file
from cbd_core.report.documents.reports import REPORT_FORMATS, report_file
from cbd_core.report.documents.saved import Saved, save
from cbd_core.report.documents.workbook import refusal
from cbd_core.report.drawing.fonts import fonts_for
from cbd_core.report.methods import methods_paragraph
from cbd_core.report.story import chosen_parts
from cbd_core.report.words import CITATION
from cbd_core.settings import Display
from cbd_core.sharing import job
from pages.parts.shared import keeping, show
from pages.parts.shared.checking import as_told
from pages.parts.shared.choices import image_downloads
from pages.parts.shared.workspace import Workspace, workspace

_REPORTS = {"pptx": "Slides (PowerPoint)", "pdf": "Report (PDF)", "html": "Report (HTML)"}
MOST_NAMES_TRIED = 5000
_BYTES = "application/octet-stream"


def _button(label: str, build: Callable[[], Any], name: str, mime: str, **options: Any) -> None:
    def in_turn() -> Any:
        with job(lambda: True):
            return build()

    st.download_button(label, in_turn, name, mime, key=f"get {label}", on_click="ignore", **options)


def _group(title: str) -> Any:
    st.markdown(f"**{title}**")
    return st.container(horizontal=True)


def _document(kind: str, work: Workspace, result: Result) -> bytes:
    told = as_told(work, result, "sure" in chosen_parts(result))
    return report_file(kind, told, work.name, work.credit)


def _font_message(units: Units, display: Display, name: str) -> str:
    """Of the texts that a story may quote."""
    names = units.labels(units.used[:MOST_NAMES_TRIED])
    texts = " ".join([name, str(display), *units.names, *units.group_names, *names])
    return "" if texts.isascii() else fonts_for(texts).message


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
    work, blocked = workspace(), not _can_draw(result)
    stem, no_excel = file_stem(work.name), result.baseline.latest(_excel_refusal, result.units)
    with _group("For the meeting"):
        for kind, label in _REPORTS.items():
            build, name = partial(_document, kind, work, result), f"{stem}_report.{kind}"
            _button(label, build, name, REPORT_FORMATS[kind][0], disabled=blocked)
    if no_font := work.latest(_font_message, result.units, result.settings.display, work.name):
        show.notice("caution", f"For the PDF and PNG: {no_font}")
    if not blocked:
        with _group("The estimates side by side"):
            image_downloads(partial(presented_chart, result), answer.title(result), "figure")
    with _group("Every estimate"):
        for kind, label in (("csv", "CSV"), ("xlsx", "Excel"), ("parquet", "Parquet")):
            table, mime = partial(estimates_file, result, kind), ESTIMATE_FORMATS[kind]
            table = partial(browser_csv, result) if kind == "csv" else table
            refused = kind == "xlsx" and bool(no_excel)
            _button(label, table, f"{stem}_estimates.{kind}", mime, disabled=refused)
    if no_excel:
        show.quiet(no_excel)
    with _group("To carry on later"):
        _saved_button("Saved analysis (.cbd)", result)
    show.quiet("Holds your whole data file, every setting and the fit. Upload it to reopen.")
    keeping.link_box()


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
