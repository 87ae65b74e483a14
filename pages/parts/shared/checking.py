"""Slow checks, each kept until what it depends on changes."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

import streamlit as st

from cbd_core.analysis import Result
from cbd_core.analysis.checks.evidence import evidence, has_later
from cbd_core.analysis.checks.resampling import Progress, quietly
from cbd_core.data.tables import Table
from cbd_core.data.units import Units
from cbd_core.data.units.second_table import read_like
from cbd_core.errors import InputError, MethodError
from cbd_core.report.documents.saved import File
from pages.parts.shared.workspace import Checked, Workspace, workspace

T = TypeVar("T")


def _kept(work: Workspace, name: str, key: object, check: Callable[[], T]) -> T:
    checked = work.checks.get(name)
    if checked is None or checked.key != key:
        try:
            checked = Checked(key, check())
        except (InputError, MethodError) as error:
            checked = Checked(key, InputError(str(error)))
        work.checks[name] = checked
    if isinstance(checked.outcome, InputError):
        raise checked.outcome
    return checked.outcome


def with_progress(message: str, check: Callable[[Progress], T]) -> T:
    place = st.empty()
    try:
        return check(lambda share: place.progress(share, message))
    finally:
        place.empty()


def kept(name: str, key: object, message: str, check: Callable[[Progress], T]) -> T:
    return with_progress(message, lambda tell: _kept(workspace(), name, key, lambda: check(tell)))


def second_table(work: Workspace, name: str, file: File, fitted: Units) -> Table:
    key = (file, fitted.table)
    return _kept(work, name, key, lambda: read_like(file.content, file.name, fitted))


def later_table(work: Workspace, result: Result) -> Table | None:
    file = work.follow_up
    return second_table(work, "later table", file, result.units) if file else None


def with_evidence(work: Workspace, result: Result, progress: Progress = quietly) -> Result:
    """It needs no page, so a download's thread may call it."""
    later = later_table(work, result)
    key = (result.model, later, result.settings.model_dump(exclude={"display"}))
    found = _kept(work, "evidence", key, lambda: evidence(result, later, progress))
    return replace(result, validation=found)


def as_told(work: Workspace, result: Result, tested: bool, progress: Progress = quietly) -> Result:
    """With any evidence that is quick or, if `tested`, at all."""
    if tested or has_later(result, work.follow_up):
        with suppress(InputError):
            return with_evidence(work, result, progress)
    return result
