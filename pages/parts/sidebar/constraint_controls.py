"""What the constrained estimates have to match."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import permutations
from typing import Any, get_args

import numpy as np
import streamlit as st

from cbd_core.analysis.amounts import Amount
from cbd_core.analysis.formula_units import Styles, as_shown, as_typed, on_fit_scale, variable_key
from cbd_core.analysis.general import moments_asked
from cbd_core.data.tables import read_table
from cbd_core.data.units import Units
from cbd_core.errors import InputError
from cbd_core.prior_kinds import PRIOR_KINDS
from cbd_core.settings import GeneralSettings, Match, NamedFamily
from cbd_core.stats.arrays import Array
from cbd_core.stats.constraints.general.formulas import constant, variable_names
from pages.parts.shared import show
from pages.parts.shared.widgets import (
    bounds,
    for_coordinate,
    number_for_coordinate,
    page_styles,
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
    styles = page_styles(units)
    if count > 1:
        show.quiet(variable_key(units.names, styles))
    if units.data.scale.lower < 0:
        lower = per_coordinate_values("general.lower", count)
        switch = bound(
            "nonnegative", lower == [0.0] * count, lambda on: work.set("general.lower", [0.0] * on)
        )
        zero = styles[0].shown(0.0)
        st.toggle(f"No estimates below {zero:g}" if zero else "No negative estimates", **switch)
    bounds("general", units, "Limits on the estimates. The valid range always applies too.")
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
        for j in range(count):
            _share_control(units, styles, j)
    _formula_controls(units, styles)
    if units.data.has_unbiased_moments and units.has_raw and units.outcome is None:
        sources = {"prior": "The prior", "unbiased": "Unbiased estimates"}
        pick("Moments come from", "general.targets", sources)


def _formula_controls(units: Units, styles: Styles) -> None:
    general, count, style = workspace().settings.general, len(styles), styles[0]
    line = style.in_formula(style.example if style.variable else 0)
    said = [f"In a formula, {variable_key(units.names, styles)}"] if count == 1 else []
    if style.shown_as:
        said.append(f"The {style.unit} itself is {style.to_shown}(x).")
    if style.shown_as or style.factor != 1:
        example = f"x > {style.example:g} becomes x > {line}"
        said.append(f"Type numbers as the page shows them: {example}.")
    if said:
        show.quiet(" ".join(said))
    if units.outcome is None:
        st.text_area(
            "Averages to match, one a line",
            placeholder=f"abs(x)\nx > {line} = 25%",
            help=f"Formulas such as `x^2`, `abs(x)` or `x > {line}`. The target comes from the "
            "prior, unless you add `= number`.",
            **_formulas("functions", general.functions, Match.from_text, units, styles),
        )
    conditions = [Match(function=text) for text in general.support]
    st.text_area(
        "Conditions on every estimate, one a line",
        placeholder="y <= x" if count > 1 else f"x >= {line}",
        **_formulas("support", conditions, lambda text: Match(function=text), units, styles),
    )


def _formulas(
    name: str, kept: Sequence[Match], read: Callable[[str], Match], units: Units, styles: Styles
) -> dict[str, Any]:
    """Widget arguments for a list of formulas. A line that is not edited stays exactly as it is."""
    lines = {str(as_shown(match, styles)): match for match in kept}

    def save(text: str) -> None:
        typed = filter(None, map(str.strip, text.splitlines()))
        found = [lines.get(line) or as_typed(read(line), units, styles) for line in typed]
        workspace().set(f"general.{name}", found if name == "functions" else list(map(str, found)))

    return bound(name, "\n".join(lines), save)


def _threshold(match: Match, variable: str, units: Units) -> float | None:
    """On the scale of the fit, if the formula is "variable > number"."""
    with suppress(InputError):
        (plain,) = on_fit_scale(GeneralSettings(functions=(match,)), units).functions
        if plain.function.startswith(f"{variable} > "):
            return constant(plain.function.partition(" > ")[2])
    return None


def _share_control(units: Units, styles: Styles, coordinate: int) -> None:
    work, variable = workspace(), variable_names(len(styles))[coordinate]
    functions, amount = work.settings.general.functions, Amount.value(units, styles[coordinate])
    found = ((match, _threshold(match, variable, units)) for match in functions)
    mine, current = next((pair for pair in found if pair[1] is not None), (None, None))

    def save(threshold: float | None) -> None:
        kept = [match for match in functions if match is not mine]
        if threshold is not None:
            kept.append(as_typed(Match(function=f"{variable} > {threshold:.12g}"), units, styles))
        work.set("general.functions", kept)

    st.number_input(
        for_coordinate("Match the share above", coordinate, len(styles), amount.unit),
        value=None,
        format="%g",
        placeholder="No threshold",
        **bound(f"share {variable}", None if current is None else amount.shown(current), save),
    )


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
        styles = page_styles(units)
        means = [Amount.value(units, style) for style in styles]
        spreads = [Amount.spread(units, style) for style in styles]
        help = f"The mean is taken{styles[0].suffix}." if styles[0].shown_as else None
        for j in range(count):
            number_for_coordinate(
                "Target mean",
                "variance.mean",
                means,
                j,
                gaps=False,
                placeholder="As it is",
                help=help,
            )
            number_for_coordinate(
                "Target standard deviation", "variance.sd", spreads, j, gaps=False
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
        styles = page_styles(units)
        shown = ", ".join(dict.fromkeys(style.unit for style in styles if style.unit))
        st.file_uploader(
            "Target sample, one column per coordinate" + (f" ({shown})" if shown else ""),
            key="target sample",
            on_change=lambda: attempt(partial(_take_sample, units)),
        )
        show.quiet(_sample_account(work.settings.distribution.sample, styles))
    help = "Units with equal data normally get equal estimates, which leaves gaps in the histogram."
    if st.toggle("Break ties at random", help=help, **setting("distribution.break_ties")):
        st.number_input("Seed", min_value=0, step=1, **setting("seed"))


def _sample_account(sample: Sequence[Sequence[float]], styles: Styles) -> str:
    ranges = [
        f"from {style.text(min(column))} to {style.text(max(column))}{style.per}"
        for column, style in zip(zip(*sample, strict=False), styles, strict=False)
    ]
    return ", ".join([f"The target has {len(sample):,} rows", *ranges]) + "."


def _take_sample(units: Units) -> None:
    file, dimension = st.session_state["target sample"], len(units.names)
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
    raw = units.data.raw()
    columns = [
        _sample_column(rows[:, j], Amount.value(units, style), raw[:, j], file.name)
        for j, style in enumerate(page_styles(units))
    ]
    workspace().set("distribution.sample", np.column_stack(columns).tolist())


def _sample_column(typed: Array, amount: Amount, raw: Array, name: str) -> Array:
    """From the page's units to the scale of the fit."""
    style = amount.style
    if len(bad := np.flatnonzero(amount.impossible(typed))):
        raise InputError(f"In row {bad[0] + 1} of '{name}', {amount.refusal(typed[bad[0]])}")
    # A sample taken from a download has plain numbers, which are nearer the data as they stand.
    if style.factor != 1 and (size := abs(typed).mean()) < style.factor**0.5 * abs(raw).mean():
        raise InputError(
            f"The numbers in '{name}' are about {size:.2g}, which on this page means "
            f"{style.in_words(float(f'{size:.2g}'))}, far below the data. Multiply them by "
            f"{style.factor:,.0f}, or under More choose to show plain numbers."
        )
    return style.fitted(typed)
