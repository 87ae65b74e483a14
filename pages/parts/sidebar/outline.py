"""The sidebar of the analysis pages, in the order in which an analysis is set up."""

from collections.abc import Callable

import streamlit as st

from cbd_core.analysis import Result
from cbd_core.data.units import Units
from cbd_core.data.units.matching import only_supplied_estimates
from cbd_core.errors import InputError
from cbd_core.stats.priors.family import Smoothing
from pages.parts.question.steps import ask
from pages.parts.shared.keeping import work_controls
from pages.parts.shared.workspace import current_result, workspace
from pages.parts.sidebar import constraint_controls, prior_controls
from pages.parts.sidebar.column_controls import column_controls, likelihood_control
from pages.parts.sidebar.grouping_controls import grouping_controls
from pages.parts.sidebar.noise_controls import noise_controls
from pages.parts.sidebar.row_controls import row_controls
from pages.parts.sidebar.source import source_controls


def data_sidebar() -> None:
    work = workspace()
    with st.sidebar:
        source_controls()
        work_controls()
        likelihood_control()
        if only_supplied_estimates(work.settings):
            prior_controls.supplied_estimate_controls()
        # Opens by itself when there is something to choose, and then stays as the user leaves it.
        if work.is_incomplete:
            work.choices["columns open"] = True
        with st.expander("Columns and rows", expanded=work.choices.get("columns open", False)):
            column_controls()
            row_controls()
        with st.expander("One row per observation"):
            grouping_controls()
        noise_controls()


def analysis_with_sidebar(preview: Callable[[Result], object] | None = None) -> Result | None:
    data_sidebar()
    work = workspace()
    if work.asking:
        ask()
        return None
    try:
        units: Units | None = work.checked_units()
    except InputError:
        # A choice made below may be the cause, so those controls have to stay within reach.
        units = work.last_units
    if units is None:
        return current_result()
    with st.sidebar:
        if units.has_raw:
            prior_controls.prior_controls(units)
        chosen_smoothing = st.empty()
        _model_controls(units)
    result = current_result(preview)
    automatic = result and result.model and result.model.fits[0].smoothing is Smoothing.AUTOMATIC
    if automatic and result and result.model and result.model.tau is not None:
        with chosen_smoothing:
            prior_controls.chosen_smoothing(units, result.model.tau)
    return result


def _model_controls(units: Units) -> None:
    constraint_controls.moments_control(units)
    with st.expander("General constraint"):
        constraint_controls.general_controls(units)
    with st.expander("Other constraints"):
        constraint_controls.other_constraint_controls(units)
    if units.has_raw and not only_supplied_estimates(workspace().settings):
        with st.expander("More about the true values"):
            prior_controls.more_prior_controls(units)
            prior_controls.supplied_estimate_controls()
