"""The Simulate page: an experiment of the user's own, or one of the paper's."""

import pandas as pd
import streamlit as st

from cbd_core.report.documents.saved import Saved
from cbd_core.teaching import findings, paper
from cbd_core.teaching.design import Design, Simulated, simulate
from cbd_core.teaching.experiment import Experiment, Run, summarise, summary_table
from cbd_core.teaching.scores import GAP, GROUP_VARIANCES, errors
from cbd_core.teaching.simulation_charts import data_chart, score_chart, sweep_chart
from pages.parts.shared import show
from pages.parts.shared.linked_controls import Control
from pages.parts.shared.workspace import open_data
from pages.parts.simulate import runs
from pages.parts.simulate.controls import design_controls, kept

_NAMES = {key: f"Paper: {preset.name.lower()}" for key, preset in paper.PRESETS.items()}
EXPERIMENT = Control("experiment", "Experiment", {"own": "Your own", **_NAMES}, "own", "tabs")
FILE_NAME = "simulated.csv"
MEANINGS = (
    "Denoising error is the mean squared distance from each estimate to its true value. "
    "Deconvolution error is the squared Wasserstein distance from the estimates, as a "
    "distribution, to the true prior. Lower is better for both."
)


def _data_set(design: Design, by_noise: bool = False) -> Simulated:
    state = st.session_state
    if state.get("simulated", (None,))[0] != design:
        state["simulated"] = (design, simulate(design))
    data = state["simulated"][1]
    with st.spinner("Working out the estimates", show_time=True):
        figure = data_chart(data, by_noise)
    show.chart(figure, "Simulated true values beside each method's estimates of them", "simulated")
    with st.container(horizontal=True):
        if st.button("Open these data in Compare", icon=":material/bar_chart:"):
            title = {"subject": "Simulated data"}
            open_data(Saved(FILE_NAME, data.csv(), data.settings.changed(display=title)))
            st.switch_page("pages/compare.py")
        runs.download("Download these data", data.csv(), FILE_NAME)
    return data


def _results(run: Run, figures: paper.Figures | None = None, source: str = "") -> None:
    records, varied = run.records(), run.experiment.varied
    if records.empty:
        return
    summary = summarise(records)
    sentences = findings.sentences(summary, varied)
    show.text(*sentences)
    if varied:
        figure = sweep_chart(summary, varied, logs=GAP in set(summary.measure))
    else:
        # Raw variances would squash the rest; the table has them.
        drawn = summary[(summary.estimate != paper.RAW) | ~summary.measure.isin(GROUP_VARIANCES)]
        figure = score_chart(drawn, figures, source)
    show.chart(figure, " ".join(sentences), "scores")
    if not varied:
        beside = paper.beside_figures(summary, figures, source) if figures else None
        show.table(summary_table(summary) if beside is None else beside)
    show.quiet(findings.reading_guide(summary, bool(varied)))
    runs.downloads(records, varied)


def own_experiment() -> None:
    show.title("How do the methods do when the truth is known?")
    design = design_controls()
    data = _data_set(design)
    show.cautions(f"Oracle. {text}" for text in data.oracle.warnings)
    show.cautions(f"Empirical. {text}" for text in data.empirical.warnings)
    if data.oracle.warnings or data.empirical.warnings:
        show.quiet("To change a setting that a caution names, open these data in Compare.")
    st.subheader("Errors", anchor=False)
    show.quiet(MEANINGS)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        trials = st.number_input("Trials", 2, 1000, 20, 10, width=135, **kept("trials"))
        experiment = Experiment({0: design}, trials)
        run = runs.find_run(experiment)
        repeat = st.button("Repeat with fresh data", type="primary", disabled=run is not None)
    if run is None and repeat:
        runs.start_run(experiment)
        st.rerun()
    if run is not None:
        runs.carry_on(run)
        _results(run)
        return
    show.quiet("For the one data set above. Repeat it to see how much of this is chance.")
    with st.spinner("Measuring the errors"):
        show.table(_single_errors(data))


def _single_errors(data: Simulated) -> pd.DataFrame:
    state = st.session_state
    if state.get("simulated errors", (None,))[0] is not data:
        records = pd.DataFrame(errors(data)).assign(setting=0)
        state["simulated errors"] = (data, summary_table(summarise(records)))
    return state["simulated errors"][1]


def _size(experiment: Experiment) -> str:
    units = {design.units for design in experiment.designs.values()}
    return f"{experiment.trials} trials of {'up to ' * (len(units) > 1)}{max(units):,} units"


def preset(key: str) -> None:
    chosen = paper.PRESETS[key]
    versions = {"Quick": chosen.experiment(False), "Full": chosen.experiment(True)}
    with st.container(horizontal=True, vertical_alignment="center"):
        show.title(chosen.question, f"Simulated data. {chosen.setup}")
        version = st.segmented_control(
            "Size",
            list(versions),
            default="Quick",
            required=True,
            format_func=lambda name: f"{name}: {_size(versions[name])}",
            label_visibility="collapsed",
            **kept(f"size of {key}"),
        )
    experiment = versions[version or "Quick"]
    run = runs.find_run(experiment) or runs.start_run(experiment)
    progress, results = st.container(), st.empty()
    # The picture of one data set comes first in time, to look at while the rest runs.
    design = chosen.pictured
    st.subheader(f"One data set of {design.units:,} units", anchor=False)
    for setting, each in experiment.designs.items():
        if each == design and experiment.varied and setting != design.units:
            show.quiet(f"{experiment.varied}: {setting:,g}")
    _data_set(design, by_noise=design.noise_ratio > 1)
    with progress:
        runs.carry_on(run)
    with results.container():
        _results(run, chosen.figures, chosen.source)
        with st.expander("How this compares with the paper", expanded=True):
            show.text(*chosen.notes)
            if experiment.score in (errors, paper.errors_with_cut):
                show.quiet(MEANINGS)
