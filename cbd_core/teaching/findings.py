"""Sentences computed from the means of a repeated simulation."""

import pandas as pd

from cbd_core.teaching.experiment import decay_rates
from cbd_core.teaching.paper import BAYES, CONDITIONAL, DISTRIBUTION, VARIANCE
from cbd_core.teaching.scores import DECONVOLUTION, DENOISING, EMPIRICAL, GAP, GROUP_VARIANCES
from cbd_core.wording import counted, number


def _change(new: float, old: float) -> str:
    return f"{abs(new / old - 1):.0%} {'more' if new > old else 'less'}"


def _trade_off(means: pd.Series) -> list[str]:
    if BAYES not in means or not (means[BAYES] > 0).all():
        return []
    return [
        f"With a fitted prior, {title.lower()} estimates have "
        f"{_change(means[title, DENOISING], means[BAYES, DENOISING])} denoising error than Bayes, "
        f"and {_change(means[title, DECONVOLUTION], means[BAYES, DECONVOLUTION])} deconvolution "
        "error."
        for title in (VARIANCE, DISTRIBUTION)
        if title in means
    ]


def _group_variances(means: pd.Series) -> list[str]:
    precise, noisy = GROUP_VARIANCES
    return [
        f"{title} estimates, with a fitted prior, have variance {number(means[title, precise], 1)} "
        f"among precise units and {number(means[title, noisy], 1)} among noisy ones."
        for title in (VARIANCE, CONDITIONAL)
        if title in means
    ]


def _sweep(summary: pd.DataFrame) -> list[str]:
    """How often the means follow the order that the paper describes."""
    found = []
    for version, rows in summary.groupby("version", sort=False):
        means = rows.pivot(index="setting", columns=["measure", "estimate"], values="mean")
        steps = [
            means[measure].reindex(columns=[BAYES, VARIANCE, DISTRIBUTION]).diff(axis=1).iloc[:, 1:]
            for measure in (DENOISING, DECONVOLUTION)
        ]
        ordered = (steps[0] > 0).all(axis=1) & (steps[1] < 0).all(axis=1)
        found.append(f"{ordered.sum()} of {len(ordered)} for the {version} estimates")
    return [
        "Settings at which each stronger constraint raises the mean denoising error and lowers "
        f"the mean deconvolution error: {', and '.join(found)}."
    ]


def _growth(summary: pd.DataFrame) -> list[str]:
    factors = [f"{title} {10**-rate:.1f}" for title, rate in decay_rates(summary).items()]
    lead = "Over this range, ten times the units divides the distance to the oracle by about"
    return [f"{lead}: {', '.join(factors)}."] if factors else []


def sentences(summary: pd.DataFrame, varied: str) -> list[str]:
    measures = set(summary.measure)
    if varied:
        return _growth(summary) if GAP in measures else _sweep(summary)
    means = summary[summary.version == EMPIRICAL].set_index(["estimate", "measure"])["mean"]
    return _trade_off(means) if DENOISING in measures else _group_variances(means)


def reading_guide(summary: pd.DataFrame, is_sweep: bool) -> str:
    if (most := int(summary.trials.max())) == 1:
        return "One trial gives no Monte Carlo standard error."
    trials = f"{'up to ' * bool(summary.trials.min() < most)}{counted(most, 'trial')}"
    signs = "" if is_sweep else ", and ± in the table is one"
    return f"Means of {trials}. Whiskers reach two Monte Carlo standard errors{signs}."
