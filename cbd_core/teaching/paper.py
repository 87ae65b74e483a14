"""The experiments of the paper behind the methods, and the figures that it reports."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cbd_core.analysis import METHODS
from cbd_core.settings import Settings
from cbd_core.stats.constraints.transport import transport
from cbd_core.stats.priors import Mixture
from cbd_core.teaching import scores
from cbd_core.teaching.design import PAPER, Design, Simulated
from cbd_core.teaching.experiment import NO_VALUE, Experiment, with_error
from cbd_core.teaching.scores import DECONVOLUTION, DENOISING, EMPIRICAL, ORACLE, Score
from cbd_core.teaching.truths import Component

RAW, BAYES, VARIANCE, DISTRIBUTION, CONDITIONAL = (
    METHODS[key].title for key in ("raw", "bayes", "variance", "distribution", "conditional")
)
CUT = 1.5  # the authors' grid ends this far from 0 in each coordinate
CUT_DISTRIBUTION, CUT_PRIOR = f"{DISTRIBUTION}, prior cut", f"{scores.FITTED_PRIOR}, cut"
NOISE_VARIANCES = (0.5, 8.0)
# No noise at all leaves nothing to estimate, so this stands for it.
LEAST_NOISE = 1e-4

Figures = Mapping[tuple[str, str], Mapping[str, float]]  # by estimate and version, then measure

PUBLISHED: Figures = {
    (RAW, ORACLE): {DENOISING: 2.0000, DECONVOLUTION: 0.8794},
    (BAYES, ORACLE): {DENOISING: 0.4617, DECONVOLUTION: 0.1301},
    (VARIANCE, ORACLE): {DENOISING: 0.5978, DECONVOLUTION: 0.0144},
    (DISTRIBUTION, ORACLE): {DENOISING: 0.5903, DECONVOLUTION: 0.0003},
    (BAYES, EMPIRICAL): {DENOISING: 0.4691, DECONVOLUTION: 0.1256},
    (VARIANCE, EMPIRICAL): {DENOISING: 0.6042, DECONVOLUTION: 0.0435},
    (CUT_DISTRIBUTION, EMPIRICAL): {DENOISING: 0.6009, DECONVOLUTION: 0.0144},
    (CUT_PRIOR, EMPIRICAL): {DECONVOLUTION: 0.0142},
}


def two_groups(dimension: int, units: int, noise: float = 1.0, component: float = 0.1) -> Design:
    """`noise` and `component` are variances. The line is the plane seen along its diagonal."""
    offset, tau = np.sqrt(0.5 / dimension), np.sqrt(component)
    return Design(
        shape="own",
        components=tuple(
            Component(centre=(side * offset,) * dimension, sd=tau) for side in (-1, 1)
        ),
        noise=max(np.sqrt(noise), LEAST_NOISE),
        units=units,
        analysis=Settings(methods=("bayes", "variance", "distribution")).changed(
            prior={"tau": tau}, variance={"targets": "moments"}
        ),
    )


def unequal_noise() -> Design:
    low, high = NOISE_VARIANCES
    analysis = PAPER.changed(methods=("bayes", "variance", "conditional"))
    return Design(
        shape="normal", noise=np.sqrt(low), noise_ratio=high / low, units=1500, analysis=analysis
    )


def errors_with_cut(data: Simulated) -> list[Score]:
    """Also with the fitted prior cut to the authors' square, and rescaled to total 1."""

    def cut(count: int) -> Mixture:
        points, masses = data.empirical.latent.points(count)
        inside = (abs(points) <= CUT).all(axis=1)
        return Mixture.spikes(points[inside], masses[inside])

    bayes = data.empirical.estimates["bayes"]
    target = cut(max(3 * len(bayes), 4096))
    moved = transport(bayes, np.ones(len(bayes)), target.centres, target.weights)
    own_error = scores.prior_error(cut(scores.reference_points(len(bayes))), data)
    *usual, fitted = scores.errors(data)
    return [
        *usual,
        *(Score(CUT_DISTRIBUTION, EMPIRICAL, *p) for p in scores.both_errors(moved, data).items()),
        fitted,
        Score(CUT_PRIOR, EMPIRICAL, DECONVOLUTION, own_error),
    ]


def _exact_group_variances() -> Figures:
    noise = np.array(NOISE_VARIANCES)
    bayes = 1 / (1 + noise)
    exact = {RAW: 1 + noise, BAYES: bayes, VARIANCE: bayes / bayes.mean(), CONDITIONAL: np.ones(2)}
    return {
        (title, ORACLE): dict(zip(scores.GROUP_VARIANCES, pair, strict=True))
        for title, pair in exact.items()
    }


def _table(full: bool) -> Experiment:
    units, trials = (2500, 10) if full else (1000, 3)
    return Experiment({0: two_groups(2, units)}, trials, errors_with_cut)


def _noise_sweep(full: bool) -> Experiment:
    levels = np.linspace(0, 2, 11 if full else 6).round(6)
    designs = {level: two_groups(1, 500, noise=level) for level in levels}
    return Experiment(designs, 50 if full else 10, varied="Noise variance")


def _width_sweep(full: bool) -> Experiment:
    levels = np.linspace(0, 0.2, 11 if full else 6).round(6)
    designs = {level: two_groups(1, 500, component=level) for level in levels}
    return Experiment(designs, 50 if full else 10, varied="Variance within each group")


def _unequal(full: bool) -> Experiment:
    return Experiment({0: unequal_noise()}, 100 if full else 20, scores.group_variances)


def _growth(full: bool) -> Experiment:
    designs = {float(n): two_groups(1, n) for n in (100, 400, 1600, 6400, 25_600)[: 4 + full]}
    return Experiment(designs, 60 if full else 15, scores.distances_to_oracle, "Number of units")


@dataclass(frozen=True)
class Preset:
    name: str
    question: str
    setup: str
    experiment: Callable[[bool], Experiment]  # the full version, or the quick one
    pictured: Design
    notes: tuple[str, ...]
    figures: Figures = field(default_factory=dict)
    source: str = ""  # of those figures


_LINE = "Two groups on a line, centred at ±0.707"
_SWEEP_CLAIM = (
    "The paper gives curves for this experiment, and no numbers. Its reading of them: raw values "
    "do worst on both errors, and each stronger constraint raises the denoising error and lowers "
    "the deconvolution error."
)
_TABLE_NOTES = (
    "The published figures are for 2,500 units and 10 trials. With fewer units, expect larger "
    "deconvolution errors and a wider gap between oracle and empirical.",
    "The authors cut the fitted prior to the square from -1.5 to 1.5, which holds nearly all of "
    "the true prior. That removes stray mass and lowers both errors, but takes knowledge of the "
    "truth. Their figures stand beside the rows marked cut; the other rows are what this app does.",
    "The published denoising error of the distribution-constrained oracle, 0.590, is below that "
    "of the variance-constrained oracle. A stronger constraint cannot cost less: the exact "
    "large-sample values are 0.602 and 0.595.",
    "The published deconvolution errors are high for the raw values and low for Bayes; the exact "
    "large-sample values are 0.836 and, for the oracle, 0.142. A reference prior 2% too narrow "
    "would give 0.860 and 0.130, and the 0.590 above. That is a likely cause, not a confirmed one.",
    "The paper's ± figures are the size of standard deviations between trials. Those here are "
    "standard errors of the mean, about a third as large at 10 trials.",
    "In two dimensions, distances are measured to 1,024 or 2,048 points of the true prior, which "
    "adds about 0.001 to a deconvolution error.",
)

PRESETS = {
    "table": Preset(
        "Two dimensions",
        "Does the paper's table hold up?",
        "Two groups in the plane, centred at ±(0.5, 0.5), with variance 0.1 within each and noise "
        "variance 1.",
        _table,
        two_groups(2, 2500),
        _TABLE_NOTES,
        PUBLISHED,
        "published (2,500 units)",
    ),
    "noise": Preset(
        "More noise",
        "What happens as the noise grows?",
        f"{_LINE}, with variance 0.1 within each.",
        _noise_sweep,
        two_groups(1, 500, noise=2.0),
        (_SWEEP_CLAIM, f"A noise variance of 0 is simulated as {LEAST_NOISE**2:.8f}."),
    ),
    "width": Preset(
        "Wider groups",
        "What happens as the groups blur?",
        f"{_LINE}, with noise variance 1. The fitted prior is told the groups' width.",
        _width_sweep,
        two_groups(1, 500, component=0.2),
        (
            _SWEEP_CLAIM,
            "With very narrow groups the fitted prior is a few spikes, and their places are hard "
            "to learn from 500 units. The empirical curves need not follow the oracle's order.",
        ),
    ),
    "unequal": Preset(
        "Unequal noise",
        "Is the spread right for precise and noisy units alike?",
        "True values are standard normal, so the right variance is 1. Each unit's noise variance "
        "is 0.5 or 8, with equal chances.",
        _unequal,
        unequal_noise(),
        (
            "The paper gives histograms for this experiment, and no numbers. In them only the "
            "conditional constraint has the right variance in both halves. The figures marked "
            "exact come from the formulas for a normal prior.",
        ),
        _exact_group_variances(),
        "exact",
    ),
    "growth": Preset(
        "More units",
        "How fast does a fitted prior catch up with the true one?",
        f"{_LINE}, with variance 0.1 within each and noise variance 1.",
        _growth,
        two_groups(1, 6400),
        (
            "The distance is the mean squared difference between a unit's empirical and oracle "
            "estimates. The paper proves bounds on how fast it falls, and reports no figures. The "
            "distribution constraint needs the whole prior, which is the slowest thing to learn.",
        ),
    ),
}


def beside_figures(summary: pd.DataFrame, figures: Figures, source: str) -> pd.DataFrame:
    """A row for each estimate and version, with each computed measure beside the given one."""
    rows: dict[tuple[str, str], dict[str, str]] = {}
    order = list(summary.estimate.unique())
    for row in sorted(summary.itertuples(), key=lambda row: order.index(row.estimate)):
        key = (row.estimate, row.version)
        if key == (RAW, EMPIRICAL):
            continue
        version = NO_VALUE if row.estimate == RAW else row.version
        cells = rows.setdefault(key, {"Estimate": row.estimate, "Version": version})
        given = figures.get(key, {}).get(row.measure)
        cells[f"{row.measure}, computed"] = with_error(row.mean, row.standard_error)
        cells[f"{row.measure}, {source}"] = NO_VALUE if given is None else f"{given:.4f}"
    return pd.DataFrame(list(rows.values())).fillna(NO_VALUE)
