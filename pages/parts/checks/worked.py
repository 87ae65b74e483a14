"""Did it work on these data, and which estimate should be reported?"""

from dataclasses import replace

import streamlit as st

from cbd_core.analysis import Result
from cbd_core.analysis.checks import advice
from cbd_core.analysis.checks.rehearsal import rehearse
from cbd_core.data.units.fit_scales import PLAIN
from cbd_core.errors import InputError
from cbd_core.report import evidence
from cbd_core.report.charts import checks as charts
from cbd_core.report.charts.description import stamped
from pages.parts.checks.later import later_controls
from pages.parts.shared import show
from pages.parts.shared.checking import kept, with_evidence, with_progress
from pages.parts.shared.workspace import workspace

MOST_LISTED = 5000


def tab(result: Result, coordinate: int) -> None:
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        headline = st.container()
        later_controls(result)
    try:
        message = "Hiding part of the data, and fitting the rest"
        result = with_progress(message, lambda tell: with_evidence(workspace(), result, tell))
    except InputError as error:
        with headline:
            show.notice("note", str(error))
    else:
        sentence = evidence.evidence_sentence(result, coordinate)
        with headline:
            show.lead(sentence)
        _evidence(result, coordinate, sentence)
    _advice(result, coordinate)


def _evidence(result: Result, coordinate: int, sentence: str) -> None:
    found = result.validation
    assert found is not None
    show.cautions(found.warnings(result.settings.display.interval_level))
    left, right = st.columns([3, 2], gap="medium")
    with left:
        show.chart(stamped(charts.evidence_chart(result, coordinate), result), sentence, "evidence")
    with right:
        show.text(
            evidence.top_tenth_sentence(result, coordinate),
            evidence.coverage_sentence(result, coordinate),
        )
        show.quiet(" ".join([evidence.evidence_key(result), *found.notes]))
    show.table(evidence.evidence_table(result, coordinate))
    if found.unmatched or found.unfitted:
        with st.expander("Every unit that does not match"):
            for title, names in (("Fitted", found.unmatched), ("Later", found.unfitted)):
                if names:
                    st.dataframe({f"{title} table only": names[:MOST_LISTED]}, height=200)


def _advice(result: Result, coordinate: int) -> None:
    st.markdown("**Which to report**")
    rehearsal = kept(
        "rehearsal",
        (result.model, result.settings.model_dump(exclude={"display", "later"})),
        "Simulating data like yours, for what held-back data cannot show",
        lambda progress: rehearse(result, progress),
    )
    purposes = advice.purposes(result, rehearsal, coordinate)
    show.table(advice.advice_table(purposes))
    show.text(*advice.lucky_share(purposes))
    with st.expander("The simulation", expanded=result.validation is None):
        plain = advice.purposes(replace(result, validation=None), rehearsal, coordinate)
        sentence = advice.advice_sentence(plain)
        # In several coordinates the errors cover all of them, so they have no one style.
        style = result.style() if result.dimension == 1 else PLAIN
        show.text(sentence, advice.assumption(result))
        chart = stamped(charts.trade_off_chart(plain[0], plain[-1], style), result)
        show.chart(chart, sentence, "trade-off")
        show.table(advice.error_table(plain, style))
        show.quiet(" ".join(advice.advice_notes(result, rehearsal)))
