"""Repeated simulations, with a progress bar, a way to stop, and downloads."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from cbd_core.teaching.experiment import Experiment, Run, as_csv, summarise

MOST_RUNS = 12


def _runs() -> list[Run]:
    return st.session_state.setdefault("simulation runs", [])


def find_run(experiment: Experiment) -> Run | None:
    return next((run for run in _runs() if run.experiment == experiment), None)


def start_run(experiment: Experiment) -> Run:
    """Trials already done for the same designs are not done again."""
    run = Run(experiment)
    for other in _runs():
        if replace(other.experiment, trials=experiment.trials) == experiment:
            done = other.scores.copy()
            run.scores |= {step: done[step] for step in experiment.steps if step in done}
    _runs()[:] = [*_runs()[1 - MOST_RUNS :], run]
    return run


def carry_on(run: Run) -> None:
    """A click on Stop starts the page afresh, which ends this loop and keeps what it has done."""
    place = st.empty()
    if not run.finished:
        with place.container(horizontal=True, vertical_alignment="center"):
            st.button(
                "Carry on" if run.stopped else "Stop",
                icon=":material/play_arrow:" if run.stopped else ":material/stop:",
                on_click=setattr,
                args=(run, "stopped", not run.stopped),
            )
            bar = st.empty()

        def report(done: int) -> None:
            verb = "Stopped after" if run.stopped else "Done:"
            bar.progress(done / run.total, f"{verb} {done:,} of {run.total:,} data sets")

        report(len(run.scores))
        if run.stopped:
            return
        for done in run.advance():
            report(done)
    place.empty()


def download(label: str, content: bytes, name: str) -> None:
    icon = ":material/download:"
    st.download_button(label, content, name, "text/csv", on_click="ignore", icon=icon)


def downloads(records: pd.DataFrame, varied: str) -> None:
    with st.container(horizontal=True):
        download("Download the means", as_csv(summarise(records), varied), "simulated-means.csv")
        download("Download every trial", as_csv(records, varied), "simulated-trials.csv")
