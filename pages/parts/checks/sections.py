"""The tabs of the Checks page. Only the open one does any work."""

import numpy as np
import streamlit as st

from cbd_core.analysis import Result
from cbd_core.analysis.checks import fit
from cbd_core.analysis.checks.resampling import require_model
from cbd_core.errors import InputError
from cbd_core.report.charts import checks as charts
from cbd_core.report.charts.description import stamped
from pages.parts.checks import worked
from pages.parts.shared import show
from pages.parts.shared.checking import kept
from pages.parts.shared.choices import coordinate_picker

MARKS = {
    True: ":green-badge[:material/check: Yes]",
    False: ":orange-badge[:material/warning: No]",
    None: ":gray-badge[Not tested]",
}


def tabs(result: Result) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        show.title("Can I trust this?")
        show.unconfirmed(result)
        coordinate = coordinate_picker(result)
    draw = {
        "Does it fit?": _fit,
        "Did it work, and which should I report?": worked.tab,
    }
    tabs = st.tabs(list(draw), key="check tab", on_change="rerun")
    for tab, section in zip(tabs, draw.values(), strict=True):
        if tab.open:
            with tab:
                try:
                    require_model(result)
                    section(result, coordinate)
                except InputError as error:
                    show.notice("problem" if result.model else "note", str(error))


def _fit(result: Result, coordinate: int) -> None:
    key = (result.model, result.settings.seed)
    check = kept("predictive", key, "", lambda progress: fit.predictive(result))
    verdicts = fit.verdicts(result, check, coordinate)
    widths = [2 + (verdict.passed is False) for verdict in verdicts]
    for column, verdict in zip(st.columns(widths, border=True), verdicts, strict=True):
        with column:
            st.markdown(f"**{verdict.question}** {MARKS[verdict.passed]}")
            show.quiet(verdict.answer)
    diagnosis = check.diagnoses[coordinate] if check.diagnoses else None
    unequal = diagnosis is not None and np.ptp(diagnosis.noise_ranks) > 0
    columns = st.columns([3, 2] if unequal else 1, gap="medium")
    with columns[0]:
        chart = charts.fit_chart(result, check, coordinate)
        description = f"Raw values against the fitted model. {verdicts[0].answer}"
        show.chart(stamped(chart, result), description, "fit")
    if diagnosis is not None and unequal:
        with columns[1]:
            show.chart(stamped(charts.noise_chart(diagnosis), result), verdicts[1].answer, "noise")
    if verdicts[1].passed is False and not result.units.data.equal_noise:
        show.quiet("To see the link, split the Compare page's panels by noise level, under More.")
    caveat = "A good fit does not prove the shape: very different priors can give the same data."
    show.quiet(" ".join([caveat, *fit.fit_notes(result, check)]))
    with st.expander("Solver status"):
        show.table(fit.solver_table(result))
        show.quiet(
            "The optimality gap bounds the mean log-likelihood that other weights on the candidate "
            "components could still gain. An average over priors does not seek that gain, which is "
            "mostly noise: judge it by its simulation error."
        )
        for text in result.approximations:
            show.quiet(text)
    told = tuple(verdict.answer for verdict in verdicts)
    if others := [text for text in result.warnings if not text.endswith(told)]:
        with st.expander(f"Other cautions ({len(others)})"):
            show.cautions(others)
