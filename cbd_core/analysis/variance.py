"""The variance-constrained and conditional estimates: their targets, and what to say of them."""

from dataclasses import dataclass, field

import numpy as np

from cbd_core.analysis.baseline import Baseline, Source
from cbd_core.analysis.formula_units import styles_of
from cbd_core.analysis.result import Estimate
from cbd_core.data.units import Units
from cbd_core.errors import MethodError
from cbd_core.settings import VarianceSettings
from cbd_core.stats import match_conditional_variance, match_variance
from cbd_core.stats.arrays import Array, Mask, mean_and_covariance, per_coordinate
from cbd_core.stats.constraints.matched import Attainment
from cbd_core.stats.priors import Posteriors
from cbd_core.stats.priors.moments import OUTLIER_SDS, Moments, moment_estimates, robust_moments
from cbd_core.wording import listed


@dataclass(frozen=True, eq=False)
class Targets:
    moments: Moments
    words: str  # for the methods paragraph
    among: Mask | slice = field(default_factory=lambda: slice(None))  # the units they apply to
    less_noise: bool = False  # they are those of the raw values, less the noise


def variance_targets(baseline: Baseline, settings: VarianceSettings) -> Targets:
    data, model, kind = baseline.sample.data, baseline.model, settings.targets
    averaged = baseline.averaged_posterior
    lead = f"the mean and {'variance' if baseline.dimension == 1 else 'covariance'}"
    if kind == "typed" or (kind == "auto" and model is None and averaged is None):
        return typed_targets(baseline, settings)
    if kind in ("auto", "posterior_sd") and averaged is not None:
        words = f"{lead} implied by the supplied estimates and posterior standard deviations"
        return Targets(Moments(averaged.mean, averaged.covariance), words)
    if kind == "posterior_sd":
        raise MethodError(
            "These targets need a column of posterior standard deviations beside your own "
            "estimates. Choose one, or choose other targets."
        )
    if model is None:
        raise MethodError(
            "These targets need the raw data. Choose its columns, give posterior standard "
            "deviations, or type the targets."
        )
    if kind == "robust":
        robust, among = robust_moments(data, baseline.weights, model.posterior)
        words = (
            f"{lead} estimated without units more than {OUTLIER_SDS:g} robust standard deviations "
            "from the median, which kept their Bayes estimates"
        )
        return Targets(robust, words, among, less_noise=True)
    if kind == "moments" or (kind == "auto" and baseline.source is not Source.PRIOR):
        if moments := moment_estimates(data, baseline.weights):
            return Targets(moments, f"{lead} estimated by the method of moments", less_noise=True)
        if kind == "moments":
            raise MethodError(
                "The method of moments needs unbiased raw values with a known amount of noise, "
                "which 2x2 tables and single trials do not give. Take the targets from the prior."
            )
    return Targets(Moments(model.latent.mean, model.latent.covariance), f"{lead} of the prior")


def typed_targets(baseline: Baseline, settings: VarianceSettings) -> Targets:
    """What is not typed comes from the estimates themselves, or for the spread, the prior."""
    if settings.sd:
        mean, covariance = mean_and_covariance(baseline.bayes, baseline.weights)
        sd = per_coordinate(settings.sd, baseline.dimension, np.nan, "variance.sd")
        present = np.sqrt(np.diag(covariance))
        correlation = covariance / np.outer(*[np.where(present > 0, present, 1.0)] * 2)
        np.fill_diagonal(correlation, 1.0)
        covariance = correlation * np.outer(sd, sd)
    elif known := baseline.model.latent if baseline.model else baseline.averaged_posterior:
        mean, covariance = known.mean, known.covariance
    else:
        raise MethodError(
            "The spread of the true values is unknown. Type a target standard deviation, or "
            "choose a column of posterior standard deviations or the raw data."
        )
    typed_mean = per_coordinate(settings.mean, baseline.dimension, np.nan, "variance.mean")
    styles, parts = styles_of(baseline.units), []
    if means := [s.exactly(v) + s.per for s, v in zip(styles, settings.mean, strict=False)]:
        parts.append(f"mean {listed(means)}")
    if sds := [f"{v * s.factor:g}{s.suffix}" for s, v in zip(styles, settings.sd, strict=False)]:
        parts.append(f"standard deviation {listed(sds)}")
    moments = Moments(np.where(np.isnan(typed_mean), mean, typed_mean), covariance)
    return Targets(moments, f"the {', and the '.join(parts)} set by the analyst")


def describe_miss(row: Attainment) -> str:
    """With enough digits to tell the two numbers apart."""
    digits = next((d for d in range(4, 17) if f"{row.achieved:.{d}g}" != f"{row.target:.{d}g}"), 4)
    return (
        f"{row.constraint} is {row.achieved:.{digits}g} against a target of {row.target:.{digits}g}"
    )


def range_cautions(units: Units, values: Array) -> tuple[str, ...]:
    """`values` are for the used rows."""
    scale = units.data.scale
    outside = ((values < scale.lower) | (values > scale.upper)).any(axis=1)
    if not outside.any():
        return ()
    count = round(units.weights[outside].sum())
    subject = "1 estimate falls" if count == 1 else f"{count:,} estimates fall"
    valid = "below 0" if np.isinf(scale.upper) else "outside 0 to 1"
    return (
        f"{subject} {valid}, which no {units.measurement.quantity} can. Nothing is clipped; the "
        "general constraint keeps to the valid range.",
    )


def variance_estimate(
    baseline: Baseline, settings: VarianceSettings, standardise: bool
) -> Estimate:
    targets, cautions, remarks = variance_targets(baseline, settings), [], []
    moments, bayes, weights = (
        targets.moments,
        baseline.bayes[targets.among],
        baseline.weights[targets.among],
    )
    if not np.isfinite(moments.covariance).all():
        cautions.append("The fitted prior has no finite variance, so only the mean is matched.")
        moments = Moments(moments.mean, mean_and_covariance(bayes, weights)[1])
    matched = match_variance(bayes, moments, weights=weights, lengths=baseline.lengths(standardise))
    values = baseline.bayes.copy()
    values[targets.among] = matched.estimates
    if missed := next((row for row in matched.attainments if not row.met), None):
        cautions.append(
            "The Bayes estimates have no spread in some direction, and a stretch cannot create "
            f"any: {describe_miss(missed)}."
        )
    if targets.less_noise and not moments.covariance.any():
        cautions.append("The raw values vary no more than noise would, so the target spread is 0.")
    if outlying := baseline.weights.sum() - weights.sum():
        remarks.append(
            f"The targets leave out outlying units ({outlying:,.0f} of "
            f"{baseline.weights.sum():,.0f}), which keep their Bayes estimates."
        )
    values = values[baseline.place]
    return Estimate(
        values,
        matched.approximations,
        f"apply the affine map that moves the Bayes estimates least while matching {targets.words}",
        cautions=(*cautions, *range_cautions(baseline.units, values)),
        remarks=tuple(remarks),
        attainments=matched.attainments,
        matrix=matched.matrix,
    )


def conditional_estimate(
    baseline: Baseline, standardise: bool, fitted: Baseline | None = None
) -> Estimate:
    if baseline.model is None or baseline.source is not Source.PRIOR:
        supplied = baseline.source is Source.SUPPLIED
        raise MethodError(
            "This constraint works out how the Bayes estimate behaves at each noise level, so it "
            "needs estimates from a fitted prior. "
            + ("Remove your own estimates." if supplied else "Choose the smooth prior.")
        )
    posteriors = Posteriors(baseline.model, baseline.place)
    fitted = fitted or baseline
    assert fitted.model is not None
    matched = match_conditional_variance(
        posteriors,
        lengths=fitted.lengths(standardise),
        fitted=Posteriors(fitted.model, fitted.place),
    )
    return Estimate(
        matched.estimates,
        matched.approximations,
        "stretch the Bayes estimates to the prior's variance within each noise level",
        cautions=range_cautions(baseline.units, matched.estimates),
        remarks=(
            "The variance is matched in expectation at each noise level, not in this sample.",
        ),
    )
