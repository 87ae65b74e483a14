"""The distribution-constrained estimates: their target, and what to say of them."""

import numpy as np

from cbd_core.analysis.baseline import Basis
from cbd_core.analysis.result import Estimate
from cbd_core.analysis.variance import range_cautions, variance_targets
from cbd_core.errors import MethodError
from cbd_core.settings import Settings
from cbd_core.stats.arrays import distinct_rows, mean_and_covariance
from cbd_core.stats.constraints.distribution import match_distribution
from cbd_core.stats.priors import targets
from cbd_core.stats.priors.base import Distribution
from cbd_core.stats.priors.mixture import Mixture
from cbd_core.wording import counted

NOTABLE_SHORTFALL = 0.05  # of the target's variance


def latent_distribution(basis: Basis, settings: Settings) -> Distribution:
    """The best available picture of the true values."""
    if basis.model is not None:
        return basis.model.latent
    if settings.variance.sd and (
        settings.variance.targets == "typed" or basis.units.own_sd is None
    ):
        typed = variance_targets(basis, settings.variance.changed(targets="typed"))
        return Mixture.normal(typed.mean, typed.covariance)
    return basis.averaged_posterior() or Mixture.normal(
        *mean_and_covariance(basis.bayes, basis.weights)
    )


def require_latent(basis: Basis, settings: Settings) -> Distribution:
    if basis.model is None:
        variance_targets(basis, settings.variance)
    return latent_distribution(basis, settings)


def _target(basis: Basis, settings: Settings) -> Distribution:
    chosen = settings.distribution
    if chosen.target == "prior":
        return require_latent(basis, settings)
    if chosen.target == "sample":
        return targets.from_sample(chosen.sample, basis.dimension)
    if chosen.target == "eddington":
        if basis.model is None:
            raise MethodError("Eddington's approximation needs the raw data. Choose its columns.")
        return targets.eddington(basis.sample.data, basis.weights)
    moments = variance_targets(basis, settings.variance)
    if not np.isfinite(moments.covariance).all():
        raise MethodError("The fitted prior has no finite variance. Choose the smooth prior.")
    if chosen.target == "normal":
        return Mixture.normal(moments.mean, moments.covariance)
    return targets.named_family(chosen.family, moments.mean, moments.covariance)


def distribution_estimate(basis: Basis, settings: Settings) -> Estimate:
    target, unit = _target(basis, settings), basis.unit(settings.standardise)
    if not np.isfinite(target.mean).all():
        raise MethodError("The fitted prior has no finite mean. Choose the smooth prior.")
    cautions, remarks = [], []
    if settings.distribution.break_ties:
        weights, rng = basis.units.weights, np.random.default_rng(settings.seed)
        moved = match_distribution(basis.bayes[basis.place], weights, target, unit, rng)
        values = moved.values
        if moved.largest_tie and len(distinct_rows(basis.bayes[basis.place])[0]) < len(values):
            cautions.append(
                f"Ties are broken at random (seed {settings.seed}), so units with the same data "
                "get different estimates. Use these for the histogram, not to compare units."
            )
    else:
        moved = match_distribution(basis.bayes, basis.weights, target, unit)
        values = moved.values[basis.place]
    cautions += range_cautions(basis, values, basis.units.weights)

    reached = np.diag(mean_and_covariance(values, basis.units.weights)[1])
    wanted = target.sd**2
    varied = (wanted > 0) & np.isfinite(wanted)
    shortfall = float(np.max(1 - reached[varied] / wanted[varied], initial=0.0))
    # A row that stands for many units has one estimate, however ties are broken.
    largest_row = basis.units.weights.max() / basis.weights.sum()
    by_rows = basis.units.weights.max() > 1 and largest_row > 0.05
    largest = largest_row * by_rows if settings.distribution.break_ties else moved.largest_tie
    if largest > 0.05 and shortfall > 0.002:
        remedy = "Give each unit its own row and break ties" if by_rows else "Break ties"
        cautions.append(
            f"Units with equal data get equal estimates, and the largest such block is "
            f"{largest:.0%} of them. The distribution is matched only block by block, and the "
            f"variance falls {shortfall:.1%} short. {remedy} at random to close the gap."
        )
    elif shortfall > NOTABLE_SHORTFALL:
        remarks.append(
            f"Each unit takes the average of its own part of the target, so with these units "
            f"the variance falls {shortfall:.0%} short."
        )
    if settings.distribution.target == "prior":
        cautions += _identification_cautions(basis)
        remarks += borrowed_prior_remarks(basis)
    return Estimate(
        values,
        cautions=tuple(cautions),
        remarks=tuple(remarks),
        approximations=tuple(filter(None, [moved.approximation])),
        target=target,
    )


def few_trials(most: float) -> str:
    trials, moments = (counted(int(most), noun) for noun in ("trial", "moment"))
    return f"With at most {trials} a unit, the data pin down only {moments}"


def _identification_cautions(basis: Basis) -> list[str]:
    known = basis.sample.data.identified_moments()
    if known > 10 or basis.model is None or basis.model.kind == "known":
        return []
    return [
        f"{few_trials(known)} of the true values. The rest of this shape is one of many that fit "
        "equally well."
    ]


def borrowed_prior_remarks(basis: Basis) -> list[str]:
    if basis.source == "prior":
        return []
    if basis.model is not None:
        return ["The target is a prior fitted separately to the raw data."]
    return [
        "With no raw data, the target is built from normal curves and your standard deviations."
    ]
