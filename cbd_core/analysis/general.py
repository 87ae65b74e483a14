"""The general-constrained estimates: settings to features, and what to say of the answer."""

from dataclasses import replace

import numpy as np

from cbd_core.analysis.basis import Basis
from cbd_core.analysis.distribution import borrowed_prior_remarks, require_latent
from cbd_core.analysis.general_targets import (
    formula_features,
    independent,
    prior_moments,
    unbiased_moments,
)
from cbd_core.analysis.result import Attainment, Estimate
from cbd_core.analysis.variance import attainments, typical_spread
from cbd_core.arrays import Array, distinct_rows, mean_and_covariance
from cbd_core.constraints.distribution import match_quantiles
from cbd_core.constraints.expressions import parse
from cbd_core.constraints.features import Feature, Support, powers_up_to
from cbd_core.constraints.general import match_features
from cbd_core.constraints.refine import Problem
from cbd_core.constraints.variance import match_variance
from cbd_core.errors import InputError, MethodError
from cbd_core.priors.base import Distribution
from cbd_core.priors.model import per_coordinate
from cbd_core.settings import GeneralSettings, Settings

MOST_FEATURES = 60
MOST_FORMULAS = 12
# Units times features that the solver takes on in several dimensions.
MOST_WORK = 3_000_000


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
        cautions.append(
            f"With at most {order} trial(s) a unit, the data pin down only {order} moment(s), so "
            f"{order} are matched instead of {asked}."
        )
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
        cautions.append(f"The fitted prior has only {order} finite moment(s); those are matched.")
    return order, cautions


def general_estimate(basis: Basis, settings: Settings) -> Estimate:
    general, support = settings.general, make_support(basis, settings)
    latent = require_latent(basis, settings)
    order, cautions = _order(basis, latent, general)
    spread = typical_spread(latent.sd, basis.bayes)
    first, place = distinct_rows(basis.bayes)
    bayes, shares = basis.bayes[first], np.bincount(place, basis.weights) / basis.weights.sum()

    typed, derived, centre = formula_features(general, latent, spread, bayes)
    remarks = borrowed_prior_remarks(basis) if general.targets == "prior" else []
    if general.targets == "unbiased":
        moments, centre, projected = unbiased_moments(basis, latent, order, centre, spread, support)
        cautions += projected
    else:
        moments = prior_moments(latent, order, centre, spread)
    seeds = latent.points(1024)[0] + (centre - latent.mean)
    features, implied = independent([*typed, *moments, *derived], seeds, centre, spread)
    if basis.dimension > 1 and len(bayes) * len(features) > MOST_WORK:
        raise MethodError(
            f"{len(bayes):,} units with {len(features)} constraints in several dimensions are "
            f"beyond this method, which takes {MOST_WORK // len(features):,}. Match fewer moments, "
            "or use the variance constraint."
        )

    unit = basis.unit(settings.standardise)
    problem = Problem(bayes, shares, tuple(features), support, centre, spread, unit, len(unit) == 1)
    stretched = _stretched(problem, latent, order)
    starts = [stretched]
    if basis.dimension == 1 and (order > 2 or general.functions):
        transported = match_quantiles(bayes[:, 0], shares, latent.marginals[0])
        starts.append(transported[:, None] + (centre - latent.mean))
    plain = not (general.functions or general.support or general.lower or general.upper)
    matched = match_features(problem, starts, seeds, plain and basis.source != "own")

    checked = _checked([*features, *implied], matched.values, shares, basis.weights.sum(), remarks)
    if matched.order_met is not None:
        cautions.append(_shortfall(checked, matched.order_met, len(bayes)))
    elif missed := [row for row in checked if not row.met]:
        cautions.append(
            f"{_miss(missed[0])}. It conflicts with the other constraints, or moves in steps."
        )
    if (
        order == 2
        and not general.functions
        and np.allclose(matched.values, stretched, 0, 1e-6 * spread.min())
    ):
        remarks.append(
            "With two moments and no bound in the way, this is the variance constraint over again. "
            "To go further, match more moments, or add a bound or a share."
        )
    outside = ~support.contains(matched.values)
    if outside.any():
        raise MethodError(f"{outside.sum()} estimate(s) could not be kept in the region. Relax it.")
    return Estimate(
        matched.values[place][basis.place],
        cautions=tuple(cautions),
        remarks=tuple(remarks),
        approximations=tuple(filter(None, [matched.approximation])),
        attainments=checked,
        support=support,
    )


def _stretched(problem: Problem, latent: Distribution, order: int) -> Array:
    """The answer for up to two moments with no bounds, as a place to start."""
    bayes, shares = problem.estimates, problem.shares
    if order < 2:
        return bayes + order * (problem.centre - mean_and_covariance(bayes, shares)[0])
    return match_variance(bayes, shares, problem.centre, latent.covariance, problem.unit).values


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


def _miss(row: Attainment) -> str:
    return f"{row.constraint} is {row.achieved:.5g} against a target of {row.target:.5g}"


def _shortfall(checked: tuple[Attainment, ...], order_met: int, distinct: int) -> str:
    missed = "; ".join(_miss(row) for row in [row for row in checked if not row.met][:3])
    return (
        f"Only {order_met} moment(s) could be met ({missed or 'the rest nearly'}). No way was "
        f"found to give {distinct:,} distinct estimates more: the target has too few spikes or "
        "too long a tail. Match fewer moments, or change the smoothing."
    )
