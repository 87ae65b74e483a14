"""What the constrained estimates have to match."""

import re
from functools import partial
from itertools import permutations
from typing import Any, get_args

import numpy as np
import streamlit as st

from cbd_core.analysis.general import moments_asked
from cbd_core.data.tables import read_table
from cbd_core.data.units import Units
from cbd_core.errors import InputError
from cbd_core.prior_kinds import PRIOR_KINDS
from cbd_core.settings import Match, NamedFamily
from cbd_core.stats.constraints.general.formulas import variable_names
from pages.parts.shared import show
from pages.parts.shared.columns import variable_key
from pages.parts.shared.widgets import (
    bounds,
    for_coordinate,
    number_for_coordinate,
    per_coordinate_values,
    pick,
)
from pages.parts.shared.workspace import attempt, bound, setting, workspace

MOST_SAMPLE_ROWS = 50_000


def moments_control(units: Units) -> None:
    work, count = workspace(), len(units.names)
    current = moments_asked(work.settings.general, count)
    st.slider(
        "Moments for the general constraint",
        0,
        max(6 if count <= 2 else 3, current),
        help="1 matches the mean, 2 the spread too, 3 the skew, 4 the weight of the tails. With "
        "several coordinates, cross-moments up to that order are matched as well.",
        **bound("general.moments", current, partial(work.set, "general.moments")),
    )


def general_controls(units: Units) -> None:
    work, count = workspace(), len(units.names)
    general, names = work.settings.general, variable_names(count)
    show.quiet(variable_key(units.names))
    if units.data.scale.lower < 0:
        lower = per_coordinate_values("general.lower", count)
        switch = bound(
            "nonnegative", lower == [0.0] * count, lambda on: work.set("general.lower", [0.0] * on)
        )
        st.toggle("No negative estimates", **switch)
    bounds("general", count, "Limits on the estimates. The valid range always applies too.")
    if count > 1:
        orders = [f"{low} <= {high}" for low, high in permutations(names, 2)]
        others = [text for text in general.support if text not in orders]
        chosen = [text for text in general.support if text in orders]
        choice = bound(
            "orders", chosen, lambda texts: work.set("general.support", [*others, *texts])
        )
        st.multiselect(
            "One at most another", orders, placeholder="None", select_all=False, **choice
        )
    if units.outcome is None:
        for j, name in enumerate(names):
            _share_control(name, for_coordinate("Match the share above", j, count))
        st.text_area(
            "Averages to match, one a line",
            placeholder="abs(x)\nx > 0 = 0.25",
            help="Formulas such as `x^2`, `abs(x)` or `x > 0`. The target comes from the prior, "
            "unless you add `= number`.",
            **bound("functions", "\n".join(map(str, general.functions)), _save_functions),
        )
    st.text_area(
        "Conditions on every estimate, one a line",
        placeholder="0 <= y <= x" if count > 1 else "x <= 0 or x >= 1",
        **bound(
            "support",
            "\n".join(general.support),
            lambda text: work.set("general.support", _lines(text)),
        ),
    )
    if units.data.has_unbiased_moments and units.has_raw and units.outcome is None:
        sources = {"prior": "The prior", "unbiased": "Unbiased estimates"}
        pick("Moments come from", "general.targets", sources)


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


def _save_functions(text: str) -> None:
    workspace().set("general.functions", [Match.from_text(line) for line in _lines(text)])


def _share_control(variable: str, label: str) -> None:
    work, pattern = workspace(), re.compile(rf"{variable} > (-?\d+(\.\d*)?(e[-+]?\d+)?)")
    functions = work.settings.general.functions
    mine = next((match for match in functions if pattern.fullmatch(match.function)), None)

    def save(threshold: float | None) -> None:
        added = [] if threshold is None else [Match(function=f"{variable} > {threshold:.12g}")]
        work.set(
            "general.functions", [*(match for match in functions if match is not mine), *added]
        )

    current = None if mine is None else float(mine.function.split(">")[1])
    choice = bound(f"share {variable}", current, save)
    st.number_input(label, value=None, format="%g", placeholder="No threshold", **choice)


def _use_method(key: str, wanted: bool) -> None:
    others = [method for method in workspace().settings.methods if method != key]
    workspace().set("methods", others + [key] * wanted)


def other_constraint_controls(units: Units) -> None:
    work, count = workspace(), len(units.names)
    if units.outcome is None:
        _variance_controls(units)
        _distribution_controls(units)
    methods = work.settings.methods
    varied = not units.data.equal_noise or units.groups is not None or units.covariates is not None
    for key, name, aim in (
        ("conditional", "variance", "the spread right at each noise level"),
        ("conditional-distribution", "distribution", "the shape right in each group or noise band"),
    ):
        if (varied and count <= 2 and units.supplied is None) or key in methods:
            st.toggle(
                f"Add the conditional {name} panel",
                help=f"Gets {aim}, not only overall. To see it, split the panels under More.",
                **bound(key, key in methods, partial(_use_method, key)),
            )
    if count > 1:
        help = "Measures distance in standard deviations. Use it when the scales differ widely."
        st.toggle("Standardise the coordinates", help=help, **setting("standardise"))


def _variance_controls(units: Units) -> None:
    count = len(units.names)
    unbiased = (
        units.has_raw
        and units.data.take(slice(1000)).noise_covariance(units.weights[:1000]) is not None
    )
    offered: dict[str, Any] = {
        "auto": "The prior"
        if units.supplied is None and not PRIOR_KINDS[workspace().settings.prior.kind].by_f_rule
        else "Automatic",
        "prior": units.has_raw and units.supplied is not None and "The prior",
        "moments": unbiased and "Raw variance less noise",
        "robust": units.has_raw and "Robust to outliers",
        "posterior_sd": units.supplied_sd is not None and "Your standard deviations",
        "typed": "Numbers I type",
    }
    kind = pick("Variance target", "variance.targets", {k: v for k, v in offered.items() if v})
    if kind == "typed" or not (units.has_raw or units.supplied_sd is not None):
        for j in range(count):
            number_for_coordinate(
                "Target mean", "variance.mean", j, count, gaps=False, placeholder="As it is"
            )
            number_for_coordinate(
                "Target standard deviation", "variance.sd", j, count, gaps=False, min_value=0.0
            )


def _distribution_controls(units: Units) -> None:
    work, single = workspace(), len(units.names) == 1
    offered: dict[str, Any] = {
        "prior": "The prior",
        "normal": "A normal curve",
        "eddington": single
        and units.has_raw
        and units.data.additive
        and "Eddington's approximation",
        "family": single and "A named family",
        "sample": "A sample I upload",
    }
    target = pick(
        "Distribution target", "distribution.target", {k: v for k, v in offered.items() if v}
    )
    if target == "family":
        families = {name: name.capitalize() for name in get_args(NamedFamily)} | {
            "t": "Student's t (5)"
        }
        pick(
            "Family", "distribution.family", families, "With the variance target's mean and spread."
        )
    if target == "sample":
        st.file_uploader(
            "Target sample, one column per coordinate",
            key="target sample",
            on_change=lambda: attempt(partial(_take_sample, len(units.names))),
        )
        show.quiet(f"The target has {len(work.settings.distribution.sample):,} rows.")
    help = "Units with equal data normally get equal estimates, which leaves gaps in the histogram."
    if st.toggle("Break ties at random", help=help, **setting("distribution.break_ties")):
        st.number_input("Seed", min_value=0, step=1, **setting("seed"))


def _take_sample(dimension: int) -> None:
    file = st.session_state["target sample"]
    if file is None:
        return
    table = read_table(file.getvalue(), file.name)
    numeric = [name for name in table.columns if table.is_numeric(name)]
    if len(numeric) != dimension or len(table.frame) > MOST_SAMPLE_ROWS:
        raise InputError(
            f"'{file.name}' has {len(numeric)} numeric column(s) and {len(table.frame):,} rows. A "
            f"target sample needs exactly {dimension}, and at most {MOST_SAMPLE_ROWS:,} rows."
        )
    rows = np.column_stack([table.numbers(name) for name in numeric])
    if len(bad := np.flatnonzero(~np.isfinite(rows).all(axis=1))):
        raise InputError(f"Row {bad[0] + 1} of '{file.name}' has no usable number. Remove it.")
    workspace().set("distribution.sample", rows.tolist())
