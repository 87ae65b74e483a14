"""The variance-constrained and conditional estimates: their targets, and what to say of them."""

from dataclasses import dataclass, replace

import numpy as np

from cbd_core.analysis.baseline import Basis
from cbd_core.analysis.result import Attainment, Estimate
from cbd_core.errors import MethodError
from cbd_core.settings import VarianceSettings
from cbd_core.stats.arrays import Array, Mask, mean_and_covariance, robust_centre_and_spread
from cbd_core.stats.constraints.conditional import match_conditional_variance
from cbd_core.stats.constraints.features import TOLERANCE, Feature, moment_feature, powers_up_to
from cbd_core.stats.constraints.variance import match_variance
from cbd_core.stats.priors.conjugate import moment_estimates
from cbd_core.stats.priors.model import per_coordinate

OUTLIER_SDS = 4.0


@dataclass(frozen=True, eq=False)
class Targets:
    mean: Array
    covariance: Array
    kind: str
    among: Mask | None = None  # the units to which they apply, if not all


def resolved_kind(basis: Basis, settings: VarianceSettings) -> str:
    if settings.targets != "auto":
        return settings.targets
    if basis.units.own_sd is not None:
        return "posterior_sd"
    if basis.model is None:
        return "typed"
    unbiased = (
        basis.source != "prior" and basis.sample.data.noise_covariance(basis.weights) is not None
    )
    return "moments" if unbiased else "prior"


def variance_targets(basis: Basis, settings: VarianceSettings) -> Targets:
    kind = resolved_kind(basis, settings)
    if kind == "typed":
        return _typed(basis, settings)
    if kind == "posterior_sd":
        averaged = basis.averaged_posterior()
        if averaged is None:
            raise MethodError(
                "These targets need a column of posterior standard deviations beside your own "
                "estimates. Choose one, or choose other targets."
            )
        return Targets(averaged.mean, averaged.covariance, kind)
    if basis.model is None:
        raise MethodError(
            "These targets need the raw data. Choose its columns, give posterior standard "
            "deviations, or type the targets."
        )
    if kind == "prior":
        return Targets(basis.model.latent.mean, basis.model.latent.covariance, kind)
    if kind == "robust":
        return _robust(basis)
    moments = moment_estimates(basis.sample.data, basis.weights)
    if moments is None:
        raise MethodError(
            "The method of moments needs unbiased raw values with a known amount of noise, which "
            "2x2 tables and single trials do not give. Take the targets from the prior."
        )
    return Targets(*moments, kind)


def _typed(basis: Basis, settings: VarianceSettings) -> Targets:
    """What is not typed comes from the estimates themselves, or for the spread, the prior."""
    if not settings.sd:
        known = basis.model.latent if basis.model else basis.averaged_posterior()
        if known is None:
            raise MethodError(
                "The spread of the true values is unknown. Type a target standard deviation, or "
                "choose a column of posterior standard deviations or the raw data."
            )
        typed_mean = per_coordinate(settings.mean, basis.dimension, np.nan, "variance.mean")
        mean = np.where(np.isnan(typed_mean), known.mean, typed_mean)
        return Targets(mean, known.covariance, "typed")
    mean, covariance = mean_and_covariance(basis.bayes, basis.weights)
    typed_mean = per_coordinate(settings.mean, basis.dimension, np.nan, "variance.mean")
    sd = per_coordinate(settings.sd, basis.dimension, np.nan, "variance.sd")
    own = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(*[np.where(own > 0, own, 1.0)] * 2)
    np.fill_diagonal(correlation, 1.0)
    mean = np.where(np.isnan(typed_mean), mean, typed_mean)
    return Targets(mean, correlation * np.outer(sd, sd), "typed")


def _robust(basis: Basis) -> Targets:
    """Moments of the units left after trimming by median and median absolute deviation."""
    assert basis.model is not None
    data, weights, posterior = basis.sample.data, basis.weights, basis.model.posterior
    location, width = data.location_and_width()
    centre, spread = robust_centre_and_spread(location, weights)
    among = (abs(location - centre) / np.maximum(spread, width)).max(axis=1) <= OUTLIER_SDS
    if weights[among].sum() < max(weights.sum() / 2, 2):
        raise MethodError(
            "Most units are outlying in some coordinate, so too few are left for robust targets. "
            "Take the targets from the prior."
        )
    moments = moment_estimates(data.take(among), weights[among])
    if moments is None:
        mean, covariance = mean_and_covariance(posterior.mean[among], weights[among])
        unexplained = np.average(posterior.variance[among], axis=0, weights=weights[among])
        moments = mean, covariance + np.diag(unexplained)
    return Targets(*moments, "robust", among)


def attainments(features: list[Feature], values: Array, weights: Array) -> tuple[Attainment, ...]:
    achieved = [feature.achieved(values, weights) for feature in features]
    return tuple(
        Attainment(feature.label, feature.target, value, feature.relative_miss(value) <= TOLERANCE)
        for feature, value in zip(features, achieved, strict=True)
    )


def describe_miss(row: Attainment) -> str:
    """With enough digits to tell the two numbers apart."""
    digits = next((d for d in range(4, 17) if f"{row.achieved:.{d}g}" != f"{row.target:.{d}g}"), 4)
    return (
        f"{row.constraint} is {row.achieved:.{digits}g} against a target of {row.target:.{digits}g}"
    )


def typical_spread(sd: Array, values: Array) -> Array:
    """`sd` where it is usable, and otherwise some positive length on the values' scale."""
    fallback = np.where(np.ptp(values, axis=0) > 0, np.ptp(values, axis=0), abs(values[0]))
    return np.where((sd > 0) & np.isfinite(sd), sd, np.where(fallback > 0, fallback, 1.0))


def two_moments(targets: Targets, values: Array) -> list[Feature]:
    spread = typical_spread(np.sqrt(np.diag(targets.covariance)), values)
    features = []
    for powers in powers_up_to(2, len(spread)):
        pair = tuple(np.repeat(np.arange(len(spread)), powers))
        central = float(targets.covariance[pair]) if len(pair) == 2 else 0.0
        features.append(moment_feature(powers, targets.mean, spread, central))
    return features


def range_cautions(basis: Basis, values: Array, weights: Array | None = None) -> tuple[str, ...]:
    """`values` are for the distinct units, unless they come with their own weights."""
    data = basis.sample.data
    outside = ((values < data.scale.lower) | (values > data.scale.upper)).any(axis=1)
    if not outside.any():
        return ()
    count = round((basis.weights if weights is None else weights)[outside].sum())
    subject = "1 estimate falls" if count == 1 else f"{count:,} estimates fall"
    valid = "below 0" if np.isinf(data.scale.upper) else "outside 0 to 1"
    return (
        f"{subject} {valid}, which no {basis.units.measurement.quantity} can. Nothing is clipped; the general "
        "constraint keeps to the valid range.",
    )


def variance_estimate(basis: Basis, settings: VarianceSettings, standardise: bool) -> Estimate:
    targets = variance_targets(basis, settings)
    if not np.isfinite(targets.mean).all():
        raise MethodError("The fitted prior has no finite mean. Choose the smooth prior.")
    among = slice(None) if targets.among is None else targets.among
    weights, cautions, remarks = basis.weights[among], [], []
    if not np.isfinite(targets.covariance).all():
        cautions.append("The fitted prior has no finite variance, so only the mean is matched.")
        targets = replace(targets, covariance=mean_and_covariance(basis.bayes[among], weights)[1])
    stretched = match_variance(
        basis.bayes[among], weights, targets.mean, targets.covariance, basis.unit(standardise)
    )
    values = basis.bayes.copy()
    values[among] = stretched.values
    checked = attainments(two_moments(targets, basis.bayes), stretched.values, weights)
    if not all(row.met for row in checked):
        worst = next(row for row in checked if not row.met)
        cautions.append(
            "The Bayes estimates have no spread in some direction, and a stretch cannot create "
            f"any: {describe_miss(worst)}."
        )
    if targets.kind in ("moments", "robust") and not targets.covariance.any():
        cautions.append("The raw values vary no more than noise would, so the target spread is 0.")
    if targets.among is not None and not targets.among.all():
        remarks.append(
            f"The targets leave out outlying units ({basis.weights[~targets.among].sum():,.0f} of "
            f"{basis.weights.sum():,.0f}), which keep their Bayes estimates."
        )
    return Estimate(
        values[basis.place],
        cautions=(*cautions, *range_cautions(basis, values)),
        remarks=tuple(remarks),
        attainments=checked,
        matrix=stretched.matrix,
    )


def conditional_estimate(basis: Basis, standardise: bool) -> Estimate:
    if basis.model is None or basis.source != "prior":
        raise MethodError(
            "This constraint works out how the Bayes estimate behaves at each noise level, so it "
            "needs estimates from a fitted prior. "
            + (
                "Remove your own estimates."
                if basis.source == "own"
                else "Choose the smooth prior."
            )
        )
    values, interpolated = np.empty_like(basis.bayes), False
    for stratum in basis.model.strata:
        own, between = match_conditional_variance(
            stratum.posterior.mean, stratum.data, stratum.prior, basis.unit(standardise)
        )
        values[stratum.rows], interpolated = stratum.to_latent(own), interpolated or between
    note = "The conditional stretch is interpolated between noise levels at which it is computed."
    return Estimate(
        values[basis.place],
        cautions=range_cautions(basis, values),
        remarks=(
            "The variance is matched in expectation at each noise level, not in this sample.",
        ),
        approximations=(note,) * interpolated,
    )
