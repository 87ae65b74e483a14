"""Warnings about the data and the prior, for cases where the data cannot tell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cbd_core.analysis.baseline import Baseline, Source
from cbd_core.prior_kinds import PriorKind
from cbd_core.stats.arrays import Index, mean_and_covariance
from cbd_core.stats.diagnostics import (
    WEAK_RELIABILITY,
    Diagnosis,
    diagnose,
    dominant_units,
    reliability,
)
from cbd_core.stats.likelihoods import LINEAR
from cbd_core.stats.priors import Mixture, Model, Stratum
from cbd_core.stats.priors.family import Estimation, Smoothing
from cbd_core.stats.priors.humps import has_doubtful_humps
from cbd_core.stats.priors.regression import SmoothTrend
from cbd_core.stats.priors.variation import varies
from cbd_core.wording import counted, number, percent

NOTABLE_EDGE_MASS = 0.01
WIDELY_DIFFERENT_SCALES = 10.0


@dataclass(frozen=True, eq=False)
class Cautions:
    texts: tuple[str, ...]
    varies: bool
    dominant_rows: Index
    decisive: tuple[str, ...]  # those of the texts that could change the conclusion


def assess(baseline: Baseline) -> Cautions:
    model, texts, decisive, anything = baseline.model, [], [], True
    if model is not None and not model.is_known:
        # Strata that share a shape are often too small for a test of their own.
        tested = [s for s in model.strata if not isinstance(s.fit.trend, SmoothTrend)]
        flat = [
            s for s in tested if not varies(s.data, s.weights, s.detrended_posterior.log_marginal)
        ]
        anything = not (flat and model.is_shared)
        texts += _variation(model, flat)
        for stratum in model.strata:
            texts += [f"{stratum.name}: {text}" if stratum.name else text for text in _fit(stratum)]
        decisive += model_cautions(model, baseline.kind, baseline.units.names, anything)
        texts += decisive
        if anything and any(map(has_doubtful_humps, model.strata)):
            texts.append(
                "The curve has more than one hump, but a single hump fits these data nearly as "
                "well. Do not read the humps as separate groups."
            )
    decisive += _supplied_scale(baseline)
    rows = dominant_units(baseline.bayes, baseline.weights)[baseline.place]
    dominant = baseline.units.used[rows & anything]
    if len(dominant):
        decisive.append(
            f"Most of the variance comes from {counted(len(dominant), 'unit')}: "
            f"{', '.join(baseline.units.labels(dominant))}. Moment constraints then do little "
            "for the rest. Leave them out, or use robust variance targets."
        )
    return Cautions(tuple(dict.fromkeys(texts + decisive)), anything, dominant, tuple(decisive))


def _variation(model: Model, flat: list[Stratum]) -> list[str]:
    if not flat:
        return []
    if model.is_shared:
        return [
            "There is no detectable variation between units: one common value fits these data "
            "about as well as any distribution. Treat any spread in the estimates as noise."
        ]
    where = f" within {', '.join(stratum.name for stratum in flat)}" if flat[0].name else ""
    beyond = " beyond what the predictors explain" if flat[0].fit.trend else ""
    return [f"There is no detectable variation between units{where}{beyond}."]


def _supplied_scale(baseline: Baseline) -> list[str]:
    """Shrunken estimates lie among the raw values. Others are of some other quantity or scale."""
    if baseline.source is not Source.SUPPLIED or not baseline.units.has_raw:
        return []
    mean, supplied_covariance = mean_and_covariance(baseline.bayes, baseline.weights)
    raw, covariance = mean_and_covariance(baseline.sample.data.raw(), baseline.weights)
    supplied_sd, sd = np.sqrt(np.diag(supplied_covariance)), np.sqrt(np.diag(covariance))
    columns = baseline.units.settings.own.columns
    return [
        f"Your estimates in '{columns[j]}' (mean {number(mean[j])}, SD {number(supplied_sd[j])}) "
        f"do not look like shrunken raw values (mean {number(raw[j])}, SD {number(sd[j])}). "
        "Check the column and its scale; add the intercept to random effects."
        for j in np.flatnonzero((abs(mean - raw) > sd) | (supplied_sd > 2 * sd))
    ]


def _fit(stratum: Stratum) -> list[str]:
    fit, mixture, data, texts = stratum.fit, stratum.prior, stratum.data, []
    if (
        fit.estimation in (Estimation.MOMENTS, Estimation.MARGINAL_LIKELIHOOD)
        and data.dimension > 1
        and not data.closed_form
        and mixture.sd.any()
    ):
        texts.append(
            "This conjugate prior treats the coordinates as independent, and the constraints will "
            "remove any correlation between them. The adaptive prior keeps it."
        )
    if fit.simulation_error is not None and fit.stopped_early:
        texts.append(
            "The average over priors did not converge: another run could move a typical estimate "
            f"by {fit.simulation_error:.0%} of its posterior SD. Treat the ranges as too narrow, "
            "and compare with the smooth prior."
        )
    if fit.region is None or not isinstance(mixture, Mixture):
        return texts
    if fit.stopped_early:
        texts.append(
            f"The prior's fit stopped early, with an optimality gap of {fit.optimality_gap:.1e}. "
            "Try more smoothing."
        )
    if fit.smoothing is Smoothing.RAISED:
        texts.append(
            "These units are so precise that the prior would need more spikes than can be fitted, "
            f"so its smoothing was raised to {mixture.shape.tau.max():.3g}."
        )
    region, open_ended = fit.region, data.scale is LINEAR and not data.additive
    at_edge = np.zeros(len(mixture.weights), dtype=bool)
    for edge, bound in ((region.lower, mixture.shape.lower), (region.upper, mixture.shape.upper)):
        at_edge |= ((mixture.centres == edge) & (open_ended | (edge == bound))).any(axis=1)
    mass = mixture.weights[at_edge].sum()
    if mass > NOTABLE_EDGE_MASS:
        low, high = (data.scale.to_latent(edge)[0] for edge in (region.lower, region.upper))
        span = f" ({low:.3g} to {high:.3g})" if data.dimension == 1 else ""
        texts.append(
            f"{mass:.0%} of the prior sits at the edge of its allowed range{span}, so its spread "
            "depends on that range as well as on the data. Set bounds that you can defend."
        )
    return texts


def scale_cautions(baseline: Baseline, standardise: bool) -> tuple[str, ...]:
    sd = baseline.lengths(standardise=True)
    if standardise or sd.max() < WIDELY_DIFFERENT_SCALES * sd.min():
        return ()
    names = baseline.units.names
    return (
        f"'{names[sd.argmax()]}' spreads {sd.max() / sd.min():,.0f} times as widely as "
        f"'{names[sd.argmin()]}', so it dominates the distances that the constraints minimise. "
        "Standardised coordinates give each the same say.",
    )


def fit_caution(kind: PriorKind) -> str:
    return f"The model fits poorly: data simulated from it do not look like these. {kind.misfit}"


def noise_caution(model: Model, diagnosis: Diagnosis) -> str:
    remedy = "Fit a prior per group, with groups of similar noise."
    data, trend = model.sample.data, model.fits[0].trend
    smoothly = data.dimension == 1 and (model.is_averaged or data.additive)
    if model.is_shared or (smoothly and not (trend and trend.follows_noise)):
        remedy = "Let the prior depend on the noise, under “More about the true values”."
    pattern = "more spread out" if diagnosis.spread_score > 0 else "less spread out"
    if abs(diagnosis.level_score) > min(abs(diagnosis.spread_score), 3):
        pattern = "higher" if diagnosis.level_score > 0 else "lower"
    return (
        f"Values depend on their noise level: noisier units are {pattern} than "
        f"the prior expects, so their estimates are biased. {remedy}"
    )


def weak_caution(share: float) -> str:
    return (
        f"The data say little about single units: they reveal {percent(share)} of the true "
        "variance, so constraints mostly magnify noise. Use constrained estimates only to "
        "describe the whole set, or merge units into larger ones."
    )


def model_cautions(model: Model, kind: PriorKind, names: Sequence[str], varies: bool) -> list[str]:
    """At most one of each kind, about the coordinate where it is plainest."""

    def placed(text: str, j: int) -> str:
        return text if len(names) == 1 else f"'{names[j]}': {text}"

    texts = []
    if found := diagnose(model):
        j = int(np.argmin([each.fit_p for each in found]))
        # A link with the noise spoils the fit too, and then its remedy is the one to follow.
        if found[j].fits_poorly and not found[j].depends_on_noise:
            texts.append(placed(fit_caution(kind), j))
        j = int(np.argmin([each.noise_p for each in found]))
        if found[j].depends_on_noise:
            texts.append(placed(noise_caution(model, found[j]), j))
    shares = np.nan_to_num(reliability(model), nan=1.0)
    if varies and shares.min() < WEAK_RELIABILITY:
        texts.append(placed(weak_caution(float(shares.min())), int(shares.argmin())))
    return texts
