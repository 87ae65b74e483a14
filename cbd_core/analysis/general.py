"""The general-constrained estimates: settings to features, and what to say of the answer."""

from dataclasses import replace

import numpy as np

from cbd_core.analysis.baseline import Basis
from cbd_core.analysis.distribution import borrowed_prior_remarks, few_trials, require_latent
from cbd_core.analysis.result import Attainment, Estimate
from cbd_core.analysis.variance import attainments, describe_miss, typical_spread
from cbd_core.errors import InputError, MethodError
from cbd_core.settings import GeneralSettings, Settings
from cbd_core.stats.arrays import Array, distinct_rows, mean_and_covariance
from cbd_core.stats.constraints.features import Feature, Support, powers_up_to
from cbd_core.stats.constraints.general.formulas import parse
from cbd_core.stats.constraints.general.refine import Problem
from cbd_core.stats.constraints.general.solve import MOST_DIRECT, Matched, match_features
from cbd_core.stats.constraints.general.targets import (
    formula_features,
    independent,
    prior_moments,
    raw_mean,
    unbiased_moments,
)
from cbd_core.stats.constraints.variance import match_variance
from cbd_core.stats.priors.base import Distribution
from cbd_core.stats.priors.model import per_coordinate
from cbd_core.wording import counted

MOST_FEATURES = 60
MOST_FORMULAS = 12
# Units times features that the solver takes on in several dimensions.
MOST_WORK = 3_000_000

_SAME_AS_VARIANCE = (
    "With two moments and no bound in the way, this is the variance constraint over again. "
    "To go further, match more moments, or add a bound or a share."
)


def make_support(basis: Basis, settings: Settings) -> Support:
    scale, dimension, general = basis.sample.data.scale, basis.dimension, settings.general
    lower, upper = np.full(dimension, scale.lower), np.full(dimension, scale.upper)
    for name, bounds in (("prior", settings.prior), ("general", general)):
        lower = np.maximum(lower, per_coordinate(bounds.lower, dimension, -np.inf, f"{name}.lower"))
        upper = np.minimum(upper, per_coordinate(bounds.upper, dimension, np.inf, f"{name}.upper"))
    if (lower >= upper).any():
        raise InputError(
            "The general constraint's lower bound is not below its upper bound. Widen them."
        )
    if max(len(general.support), len(general.functions)) > MOST_FORMULAS:
        raise InputError(f"At most {MOST_FORMULAS} formulas of each kind can be used. Remove some.")
    conditions = tuple(parse(text, dimension, condition=True) for text in general.support)
    return Support(lower, upper, conditions)


def check_formulas(settings: GeneralSettings, dimension: int) -> None:
    """A mistyped formula is found before any fit."""
    for text in settings.support:
        parse(text, dimension, condition=True)
    for match in settings.functions:
        parse(match.function, dimension)


def _order(basis: Basis, latent: Distribution, settings: GeneralSettings) -> tuple[int, list[str]]:
    asked = settings.moments if settings.moments is not None else 4 if basis.dimension == 1 else 2
    order, cautions = asked, []
    known = basis.sample.data.identified_moments()
    if known < order and not (basis.model and basis.model.kind == "known"):
        order = int(known)
        cautions.append(f"{few_trials(order)}, so no more are matched.")
    if len(powers_up_to(order, basis.dimension)) > MOST_FEATURES:
        raise MethodError(
            f"Order {order} in {basis.dimension} coordinates makes more than {MOST_FEATURES} "
            "moments. Choose a lower order."
        )
    steps, wanted = np.eye(basis.dimension, dtype=int), order
    while order and not all(
        np.isfinite(latent.moment(tuple(order * s), latent.mean)) for s in steps
    ):
        order -= 1
    if order < wanted:
        cautions.append(
            f"The fitted prior has only {counted(order, 'finite moment')}, so no more are matched."
        )
    return order, cautions


def general_estimate(basis: Basis, settings: Settings) -> Estimate:
    general, support = settings.general, make_support(basis, settings)
    latent = require_latent(basis, settings)
    if not np.isfinite(latent.mean).all():
        raise MethodError("The fitted prior has no finite mean. Choose the smooth prior.")
    order, cautions = _order(basis, latent, general)
    spread = typical_spread(latent.sd, basis.bayes)
    first, place = distinct_rows(basis.bayes)
    bayes, shares = basis.bayes[first], np.bincount(place, basis.weights) / basis.weights.sum()

    unbiased = general.targets == "unbiased"
    mean = raw_mean(basis) if unbiased else latent.mean
    typed, derived, centre = formula_features(general, latent, mean, spread, bayes)
    remarks = [] if unbiased else borrowed_prior_remarks(basis)
    if unbiased:
        moments, centre, projected = unbiased_moments(basis, latent, order, centre, spread, support)
        cautions += projected
    else:
        moments = prior_moments(latent, order, centre, spread)
    seeds = latent.points(1024)[0] + (centre - latent.mean)
    features, implied = independent([*typed, *moments, *derived], seeds, centre, spread)

    unit = basis.unit(settings.standardise)
    problem = Problem(bayes, shares, tuple(features), support, centre, spread, unit, len(unit) == 1)
    stretched, spikes = _stretched(problem, moments), _spikes(latent, general)
    if order <= 2 and not general.functions and problem.is_met_by(stretched):
        matched = Matched(stretched, None)
        remarks += [_SAME_AS_VARIANCE] * (order == 2 and not unbiased)
    else:
        _check_size(problem)
        starts = [stretched]
        if basis.dimension == 1 and (order > 2 or general.functions):
            starts.append(_transported(problem, latent))
        plain = not (general.functions or general.support or general.lower or general.upper)
        # The first 2k moments of k spikes belong to no other distribution.
        searched = 2 * spikes - 1 if spikes > 1 else np.inf
        matched = match_features(problem, starts, seeds, plain and basis.source != "own", searched)

    checked = _checked([*features, *implied], matched.values, shares, basis.weights.sum(), remarks)
    missed = "; ".join([describe_miss(row) for row in checked if not row.met][:3])
    if missed and matched.order_met is not None:
        cautions.append(_shortfall(missed, matched.order_met, problem, spikes))
    elif missed:
        cautions.append(
            f"{missed}. This conflicts with the other constraints, or moves in steps too large to "
            "land on the target. Remove a formula, or change its target."
        )
    if not support.contains(matched.values).all():
        raise MethodError("Some estimates could not be kept in the allowed region. Widen it.")
    return Estimate(
        matched.values[place[basis.place]],
        cautions=tuple(cautions),
        remarks=tuple(remarks),
        approximations=tuple(filter(None, [matched.approximation])),
        attainments=checked,
        support=support,
    )


def _check_size(problem: Problem) -> None:
    (count, dimension), features = problem.estimates.shape, max(len(problem.features), 1)
    if dimension > 1 and count * features > MOST_WORK:
        raise MethodError(
            f"{count:,} units with {features} constraints in several dimensions are beyond this "
            f"method, which takes {MOST_WORK // features:,}. Match fewer moments, or use the "
            "variance constraint."
        )


def _stretched(problem: Problem, moments: list[Feature]) -> Array:
    """The exact answer for up to two moments with no bounds, and otherwise a place to start."""
    bayes, shares, dimension = problem.estimates, problem.shares, len(problem.centre)
    second = [feature.target for feature in moments if feature.order == 2]
    if not second:
        return bayes + bool(moments) * (problem.centre - mean_and_covariance(bayes, shares)[0])
    covariance, upper = np.empty((dimension, dimension)), np.triu_indices(dimension)
    covariance[upper] = covariance[upper[::-1]] = second
    return match_variance(bayes, shares, problem.centre, covariance, problem.unit).values


def _transported(problem: Problem, latent: Distribution) -> Array:
    shares, target = problem.shares, latent.marginals[0]
    if len(shares) > MOST_DIRECT:
        values = target.quantile(np.cumsum(shares) - shares / 2)
    else:
        values = target.slice_means(shares)
    return values[:, None] + (problem.centre - latent.mean)


def _spikes(latent: Distribution, settings: GeneralSettings) -> float:
    """How many values the distribution behind the moments' targets can take, on a line."""
    typed = any(match.target is not None for match in settings.functions)
    if latent.dimension > 1 or settings.targets != "prior" or typed:
        return np.inf
    return len(np.unique(latent.marginals[0].values))


def _checked(
    features: list[Feature], values: Array, shares: Array, count: float, remarks: list[str]
) -> tuple[Attainment, ...]:
    rows = []
    for feature, row in zip(features, attainments(features, values, shares), strict=True):
        if feature.is_share and not row.met and abs(row.achieved - row.target) <= shares.max():
            remarks.append(
                f"A share moves in whole units, or blocks of tied units: {row.constraint} is "
                f"rounded to {row.achieved * count:,.0f} of {count:,.0f}, "
                f"from {row.target * count:,.1f}."
            )
            row = replace(row, met=True)
        rows.append(row)
    return tuple(rows)


def _shortfall(missed: str, order_met: int, problem: Problem, spikes: float) -> str:
    distinct = len(problem.estimates)
    if 1 < spikes <= (order_met + 1) / 2:
        cause = (
            f"The prior is just {spikes:.0f} spikes, and whole units cannot copy their weights "
            "exactly. Add smoothing, or use the distribution constraint"
        )
    elif distinct <= len(problem.features):
        cause = f"That asks too much of {counted(distinct, 'distinct estimate')}. Match fewer"
    else:
        cause = (
            f"No {distinct:,} distinct values were found that have them all: the target may have "
            "too long a tail, or too little room. Match fewer, or relax the other constraints"
        )
    met = f"Moments above order {order_met} could not" if order_met else "No moment could"
    return f"{met} be met ({missed}). {cause}."
