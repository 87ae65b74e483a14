"""How the distribution of the true values is estimated."""

import streamlit as st

from cbd_core.analysis.amounts import Amount
from cbd_core.data.units import Units
from cbd_core.prior_kinds import PRIOR_KINDS
from cbd_core.stats.arrays import Array
from cbd_core.stats.priors.f_model import has_f_model
from cbd_core.wording import number
from pages.parts.shared import show
from pages.parts.shared.columns import few_level_columns, numeric_columns
from pages.parts.shared.widgets import (
    bounds,
    column_setting,
    columns_setting,
    number_for_coordinate,
    page_styles,
    pick,
)
from pages.parts.shared.workspace import UNCHOSEN, bound, setting, workspace

MOST_GROUPS = 20


def prior_controls(units: Units) -> None:
    kinds = {
        k: v.title for k, v in PRIOR_KINDS.items() if not v.by_f_rule or has_f_model(units.data)
    }
    help = (
        "The prior: the distribution of the true values, estimated from all units together. The "
        "first choice (adaptive) averages over shapes, so its ranges include the doubt about them. "
        "The others are the paper's, and take one fitted shape as known."
    )
    kind = PRIOR_KINDS[pick("Shape of the true values", "prior.kind", kinds, help)]
    if "tau" in kind.options and not kind.by_f_rule:
        amounts = _smoothings(units)
        help = "The standard deviation (tau) of the bumps that make up the prior."
        for j in range(len(amounts)):
            number_for_coordinate(
                "Smoothing", "prior.tau", amounts, j, gaps=False, placeholder="Automatic", help=help
            )


def _smoothings(units: Units) -> list[Amount]:
    return [Amount.smoothing(units, style) for style in page_styles(units)]


def chosen_smoothing(units: Units, tau: Array) -> None:
    """In the units of its box."""
    shown = [amount.shown(each) for amount, each in zip(_smoothings(units), tau, strict=True)]
    show.quiet(f"Chosen from the data: {', '.join(map(number, shown))}")


def more_prior_controls(units: Units) -> None:
    settings = workspace().settings
    if (
        settings.prior.kind not in ("adaptive", "conjugate")
        or settings.prior.lower
        or settings.prior.upper
    ):
        bounds("prior", units, "Limits that the true values are known to lie within.")
    used = {entry for entries in settings.columns.values() for entry in entries}
    groups = [name for name in few_level_columns(units.frame, MOST_GROUPS) if name not in used]
    if groups or settings.prior.group:
        help = "Units are then pulled towards their own group."
        column_setting("A prior for each level of", "prior.group", groups, help)
    trend = PRIOR_KINDS[settings.prior.kind].family.follows(units.data)
    offered = not units.data.equal_noise and (trend or settings.prior.group is None)
    if offered or settings.prior.depends_on_noise:
        help = "For when noisier units, often the smaller ones, tend to differ from the rest."
        st.toggle("The prior depends on the noise", help=help, **setting("prior.depends_on_noise"))
    if not trend:
        return
    others = [name for name in numeric_columns() if name in units.frame and name not in used]
    if others or groups or settings.prior.covariates:
        help = "Units are then pulled towards what these columns predict for them."
        columns_setting("Mean depends on", "prior.covariates", [*others, *groups], help)
    if units.data.additive and (others or groups or settings.outcome):
        help = (
            "Errors in variables: the noisy value is a covariate, and this column is an outcome "
            "measured exactly. The constraints then keep their relation."
        )
        column_setting("Keep the relation with an outcome", "outcome", [*others, *groups], help)


def supplied_estimate_controls() -> None:
    work = workspace()
    chosen = [name for name in work.settings.own.columns if name != UNCHOSEN]

    def save(columns: list[str]) -> None:
        needed = [UNCHOSEN] if work.settings.likelihood is None else []
        work.set("own", {"columns": columns or needed, "sd": work.settings.own.sd[: len(columns)]})

    st.multiselect(
        "Your shrunken estimates",
        list(dict.fromkeys([*numeric_columns(), *chosen])),
        placeholder="None",
        select_all=False,
        help="Posterior means from lme4, Stan or elsewhere, one column per coordinate. They take "
        "the place of the Bayes estimates.",
        **bound("own.columns", chosen, save),
    )
    if chosen:
        help = "With these, the target variance is that of the estimates plus their mean square."
        columns_setting("Their posterior standard deviations", "own.sd", numeric_columns(), help)
