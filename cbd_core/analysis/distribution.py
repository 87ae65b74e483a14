"""The distribution-constrained estimates: their target, and what to say of them."""

from dataclasses import dataclass

import numpy as np

from cbd_core.analysis.baseline import Baseline, Source
from cbd_core.analysis.noise_bands import noise_bands
from cbd_core.analysis.result import Estimate
from cbd_core.analysis.variance import range_cautions, typed_targets, variance_targets
from cbd_core.errors import InputError, MethodError
from cbd_core.settings import DistributionSettings, VarianceSettings
from cbd_core.stats import match_distribution
from cbd_core.stats.arrays import Index, distinct_rows, mean_and_covariance
from cbd_core.stats.constraints.distribution import match_conditional_distribution
from cbd_core.stats.priors import Distribution, Mixture
from cbd_core.stats.priors.targets import eddington, from_sample, named_family
from cbd_core.wording import counted

NOTABLE_SHORTFALL = 0.05  # of the target's variance
_FAMILY_WORDS = {"laplace": "Laplace", "t": "Student t"}


@dataclass(frozen=True)
class Target:
    distribution: Distribution
    words: str  # for the methods paragraph
    remarks: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    refusal: str | None = None  # why it will do for a picture, but not as a target

    def required(self) -> Distribution:
        if self.refusal:
            raise MethodError(self.refusal)
        return self.distribution


def latent_target(baseline: Baseline, settings: VarianceSettings) -> Target:
    """The best available picture of the true values."""
    if (model := baseline.model) is not None:
        borrowed = ("The target is a prior fitted separately to the raw data.",)
        known = baseline.sample.data.identified_moments()
        unsettled = (
            f"{few_trials(min(known, 10))} of the true values. The rest of this shape is one of "
            "many that fit equally well.",
        )
        return Target(
            model.latent,
            "the prior",
            borrowed * (baseline.source is not Source.PRIOR),
            unsettled * (known <= 10 and not model.is_known),
        )
    try:
        variance_targets(baseline, settings)
        refusal = None
    except (MethodError, InputError) as error:
        refusal = str(error)
    remark = (
        "With no raw data, the target is built from normal curves and your standard deviations."
    )
    averaged = baseline.averaged_posterior
    if settings.sd and (settings.targets == "typed" or averaged is None):
        typed = typed_targets(baseline, settings)
        found, words = Mixture.normal(*typed.moments), f"a normal distribution with {typed.words}"
        return Target(found, words, (remark,), refusal=refusal)
    curves = averaged or Mixture.normal(*mean_and_covariance(baseline.bayes, baseline.weights))
    words = "a mixture of normal curves around the supplied estimates"
    return Target(curves, words, (remark,), refusal=refusal)


def chosen_target(
    baseline: Baseline, latent: Target, chosen: DistributionSettings, variance: VarianceSettings
) -> Target:
    if chosen.target == "prior":
        return latent
    if chosen.target == "sample":
        words = f"a supplied sample of {len(chosen.sample):,} values"
        return Target(from_sample(chosen.sample, baseline.dimension), words)
    if chosen.target == "eddington":
        if baseline.model is None:
            raise MethodError("Eddington's approximation needs the raw data. Choose its columns.")
        words = "Eddington's approximation to the distribution of the true values"
        return Target(eddington(baseline.sample.data, baseline.weights), words)
    targets = variance_targets(baseline, variance)
    if not np.isfinite(targets.moments.covariance).all():
        raise MethodError("The fitted prior has no finite variance. Choose the smooth prior.")
    if chosen.target == "normal":
        return Target(
            Mixture.normal(*targets.moments), f"a normal distribution with {targets.words}"
        )
    words = f"a {_FAMILY_WORDS.get(chosen.family, chosen.family)} distribution with {targets.words}"
    return Target(named_family(chosen.family, *targets.moments), words)


def distribution_estimate(
    baseline: Baseline, target: Target, settings: DistributionSettings, seed: int, standardise: bool
) -> Estimate:
    wanted, lengths, rows = target.required(), baseline.lengths(standardise), baseline.units.weights
    account = f"move the Bayes estimates by optimal transport to {target.words}"
    cautions, remarks = [], []
    if settings.break_ties:
        bayes, rng = baseline.bayes[baseline.place], np.random.default_rng(seed)
        moved = match_distribution(bayes, wanted, weights=rows, lengths=lengths, rng=rng)
        values, account = moved.estimates, f"{account}, with ties broken at random (seed {seed})"
        if moved.largest_tie and len(distinct_rows(bayes)[0]) < len(values):
            cautions.append(
                f"Ties are broken at random (seed {seed}), so units with the same data get "
                "different estimates. Use these for the histogram, not to compare units."
            )
    else:
        moved = match_distribution(
            baseline.bayes, wanted, weights=baseline.weights, lengths=lengths
        )
        values = moved.estimates[baseline.place]
    cautions += range_cautions(baseline.units, values)

    # A row that stands for many units has one estimate, however ties are broken.
    largest_row = rows.max() / rows.sum()
    by_rows = rows.max() > 1 and largest_row > 0.05
    largest = largest_row * by_rows if settings.break_ties else moved.largest_tie
    if largest > 0.05 and moved.shortfall > 0.002:
        remedy = "Give each unit its own row and break ties" if by_rows else "Break ties"
        cautions.append(
            f"Units with equal data get equal estimates, and the largest such block is "
            f"{largest:.0%} of them. The distribution is matched only block by block, and the "
            f"variance falls {moved.shortfall:.1%} short. {remedy} at random to close the gap."
        )
    elif moved.shortfall > NOTABLE_SHORTFALL:
        remarks.append(
            f"Each unit takes the average of its own part of the target, so with these units "
            f"the variance falls {moved.shortfall:.0%} short."
        )
    return Estimate(
        values,
        moved.approximations,
        account,
        cautions=(*cautions, *target.cautions),
        remarks=(*remarks, *target.remarks),
    )


def constraint_parts(baseline: Baseline, fitted: Baseline) -> Index:
    """Each distinct unit's group, or where the prior has none its band of noise."""
    if baseline.sample.groups is not None:
        return baseline.sample.groups
    return noise_bands(fitted.sample.data, fitted.weights, baseline.sample.data)[0]


def conditional_distribution_estimate(baseline: Baseline, standardise: bool) -> Estimate:
    if baseline.model is None:
        raise MethodError("This constraint needs the raw data. Choose their columns as well.")
    parts, lengths = constraint_parts(baseline, baseline), baseline.lengths(standardise)
    values, found = match_conditional_distribution(baseline.bayes, baseline.model, parts, lengths)
    part = "band of noise" if baseline.units.groups is None else "group"
    shortfall = max(each.shortfall for each in found)
    short = (
        f"Equal data get equal estimates, and each takes the average of its part of the target, so "
        f"the variance in one {part} falls {shortfall:.0%} short."
    )
    return Estimate(
        values[baseline.place],
        tuple(dict.fromkeys(text for each in found for text in each.approximations)),
        f"move the Bayes estimates by optimal transport within each {part}, to the distribution of "
        "its own true values (our extension, which the paper leaves open)",
        cautions=range_cautions(baseline.units, values[baseline.place]),
        remarks=(
            f"The shape is matched within each {part}. This constraint is ours, not the paper's.",
            *[short] * (shortfall > NOTABLE_SHORTFALL),
        ),
    )


def few_trials(most: float) -> str:
    trials, moments = (counted(int(most), noun) for noun in ("trial", "moment"))
    return f"With at most {trials} a unit, the data pin down only {moments}"
