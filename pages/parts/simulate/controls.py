"""The controls that describe simulated data."""

from typing import Any

import pandas as pd
import streamlit as st

from cbd_core.data.units import MEASUREMENTS
from cbd_core.errors import InputError
from cbd_core.prior_kinds import PRIOR_KINDS
from cbd_core.teaching.design import MOST_UNITS, Design
from cbd_core.teaching.truths import SHAPES, Component
from pages.parts.shared import show

FITS = {name: kind.title for name, kind in PRIOR_KINDS.items() if not kind.by_f_rule}
RATIOS = {1: "Equal", **{times: f"Half are {times}× noisier" for times in (4, 16, 64)}}
FIRST_MIXTURE = pd.DataFrame(
    {"Centre": [-1.0, 1.5], "SD": [0.3, 0.8], "Weight": [2.0, 1.0], "Second centre": float("nan")}
)


def kept(name: str) -> dict[str, Any]:
    """Widget arguments that keep its value while other pages are open."""
    return {"key": f"simulate {name}", "persist_state": "session"}


def components_from(rows: pd.DataFrame) -> tuple[Component, ...]:
    components = []
    for number, row in enumerate(rows.astype(float).itertuples(index=False), 1):
        centre, sd, weight, second = row
        if pd.isna(list(row)).all():
            continue
        if pd.isna(centre) or not sd >= 0 or not weight > 0:
            raise InputError(
                f"Row {number} of your mixture is not ready. Give it a centre, an SD of 0 or more "
                "and a weight above 0, or delete it."
            )
        centres = (centre,) if pd.isna(second) else (centre, second)
        components.append(Component.parse({"centre": centres, "sd": sd, "weight": weight}))
    return tuple(components)


def _own_mixture(likelihood: str) -> tuple[Component, ...]:
    state, scale = st.session_state, MEASUREMENTS[likelihood].likelihood.scale
    if "simulate editor" not in state:
        # The editor forgets its edits once hidden, so it starts again from where they led.
        state["simulate first rows"] = state.get("simulate rows", FIRST_MIXTURE)
    left, right = st.columns([3, 2], vertical_alignment="center")
    with left:
        rows = state["simulate rows"] = st.data_editor(
            state["simulate first rows"], num_rows="dynamic", hide_index=True, key="simulate editor"
        ).reset_index(drop=True)
    with right:
        show.quiet(
            "Each row is a normal component, and an SD of 0 makes a spike. Fill in the second "
            "centre for two dimensions."
            + f" Centres and SDs are on the {scale} scale."
            * (scale != "linear")
        )
    return components_from(rows)


def design_controls() -> Design:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        shape = st.selectbox(
            "True values", list(SHAPES), 1, SHAPES.__getitem__, width=170, **kept("shape")
        )
        likelihood = st.selectbox(
            "What is measured",
            list(MEASUREMENTS),
            format_func=lambda name: MEASUREMENTS[name].title,
            width=255,
            **kept("likelihood"),
        )
        level, ratio = None, 1
        if noise := MEASUREMENTS[likelihood].recipe.noise:
            kind: Any = int if noise.whole else float
            level = st.number_input(
                noise.title,
                kind(noise.least),
                kind(noise.most),
                kind(noise.usual),
                step=5 if noise.whole else noise.usual / 5,
                format=None if noise.whole else "%g",
                width=135,
                **kept(f"noise as {noise.array}"),
            )
            ratio = st.selectbox(
                "Noise across units",
                list(RATIOS),
                format_func=RATIOS.__getitem__,
                help="Noisier units have that many times the noise variance.",
                width=180,
                **kept("ratio"),
            )
        units = st.number_input("Units", 10, MOST_UNITS[1], 1000, 500, width=135, **kept("units"))
        seed = st.number_input("Seed", 0, 10**9, 0, width=125, **kept("seed"))
        fit = st.selectbox(
            "Fitted prior", list(FITS), 0, FITS.__getitem__, width=200, **kept("fit")
        )
    methods = ["bayes", "variance", "distribution", "general"] + ["conditional"] * (ratio > 1)
    return Design.parse(
        {
            "shape": shape,
            "components": _own_mixture(likelihood) if shape == "own" else (),
            "likelihood": likelihood,
            "noise": level,
            "noise_ratio": ratio,
            "units": units,
            "seed": seed,
            "analysis": {"methods": methods, "prior": {"kind": fit}},
        }
    )
