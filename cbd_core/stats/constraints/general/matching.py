"""The general constraint: the nearest estimates whose chosen averages hit their targets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cbd_core.errors import InputError, MethodError
from cbd_core.stats.arrays import Array, distinct_rows, mean_and_covariance, numbers, per_coordinate
from cbd_core.stats.constraints.general.features import (
    Feature,
    Problem,
    Support,
    attainments,
    powers_up_to,
    typical_spread,
)
from cbd_core.stats.constraints.general.formulas import Expression, Kind, from_function, parse
from cbd_core.stats.constraints.general.solve import is_blocked, solve
from cbd_core.stats.constraints.general.targets import (
    formula_features,
    independent,
    prior_moments,
    unbiased_moments,
)
from cbd_core.stats.constraints.matched import Attainment, Ensemble, Matched, Status, latent_of
from cbd_core.stats.constraints.variance import stretch
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.priors import Distribution, FittedPrior, Moments

MOST_ORDER = 6
MOST_FEATURES = 60
MOST_FORMULAS = 12
# Units times features that the solver takes on in several dimensions.
MOST_WORK = 3_000_000
_IN_BLOCKS = (
    "The general constraint was solved on blocks of neighbouring units and interpolated, then "
    "corrected so that it holds on all units."
)

Function = str | Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class FeaturesMatched(Matched):
    problem: Problem  # on the distinct estimates
    order: int  # of the moments aimed at: those asked for, as far as the prior's are finite
    order_met: int | None  # where the higher of them had to be given up, the last one kept
    spikes: float  # how many values the distribution behind the moments' targets takes, on a line
    projected: bool  # the unbiased targets had to be moved to be feasible
    rounded: tuple[Attainment, ...]  # shares that are as near their targets as whole units allow
    empty: tuple[Attainment, ...]  # formulas that constrain nothing; they are not attainments


def match_moments(
    estimates: ArrayLike, prior: FittedPrior | Distribution, order: int = 4, **options: Any
) -> FeaturesMatched:
    """`match_features` for the mean and the central moments. Sections 3.3 and 4.3 of the paper.

        minimise    mean |d_i - b_i|^2
        subject to  mean (d_i - m)^k = E (t - m)^k  for k = 1, ..., order,  with t ~ G and m = E t

    The estimates b and the answer d are (units,) or (units, coordinates). With several
    coordinates, every cross-moment up to that order is matched.
    """
    return match_features(estimates, prior, moments=_checked_order("order", order), **options)


def match_features(
    estimates: ArrayLike,
    prior: FittedPrior | Distribution,
    functions: Function | Sequence[Function | tuple[Function, float | None]] = (),
    support: str | Sequence[str] = (),
    *,
    moments: int = 0,
    lower: Any = None,
    upper: Any = None,
    weights: ArrayLike | None = None,
    lengths: ArrayLike | None = None,
    unbiased_from: Likelihood | None = None,
) -> FeaturesMatched:
    """The general constraint. Sections 3.3 and 4.3 of the paper, and Appendix C.

        minimise    mean |d_i - b_i|^2
        subject to  mean f(d_i) = E f(t)  for each function f,  with t ~ G
                    every d_i in the support

    The estimates b and the answer d are (units,) or (units, coordinates); equal b get equal d. A
    function is a formula in x, y and z, such as "abs(x)" or "x > 0", or a smooth callable, and may
    be paired with its own target. The support is the prior's valid range, narrowed by `lower`,
    `upper` and conditions such as "0 <= y <= x". With `unbiased_from`, the moments' targets are
    estimated from those data instead of the prior. `weights` and `lengths` are as in
    `match_variance`.
    """
    latent = latent_of(prior)
    ensemble = Ensemble.checked(estimates, weights, lengths, latent.mean)
    region, formulas = make_support(prior, support, lower, upper), _formulas(functions, ensemble)
    order = _finite_order(latent, _checked_order("moments", moments))
    spread = typical_spread(latent.sd, ensemble.points)
    first, place = distinct_rows(ensemble.points)
    bayes = ensemble.points[first]
    shares = np.bincount(place, ensemble.weights) / ensemble.weights.sum()

    mean = latent.mean if unbiased_from is None else _raw_mean(unbiased_from, ensemble)
    typed, derived, centre = formula_features(formulas, latent, mean, spread, bayes)
    if unbiased_from is None:
        central, projected = prior_moments(latent, order, centre, spread), False
    else:
        central, centre, projected = unbiased_moments(
            unbiased_from, ensemble, latent, order, centre, spread, region
        )
    seeds = latent.points(1024)[0] + (centre - latent.mean)
    features, implied = independent([*typed, *central, *derived], seeds, centre, spread)
    on_a_line = latent.dimension == 1
    problem = Problem(
        bayes, shares, tuple(features), region, centre, spread, ensemble.lengths, on_a_line
    )

    from_prior = on_a_line and unbiased_from is None and not typed
    spikes = len(np.unique(latent.marginals[0].values)) if from_prior else np.inf
    stretched = _stretched(problem, central)
    values, order_met, status = stretched, None, Status.OPTIMAL
    if order > 2 or formulas or not problem.is_met_by(values):
        _check_size(problem)
        starts = [values]
        if on_a_line and (order > 2 or formulas):
            starts.append(_transported(problem, latent))
        ends = np.transpose([part.values[[0, -1]] for part in latent.marginals])
        plain = not formulas and not region.conditions and bool(region.contains(ends).all())
        # The first 2k moments of k spikes belong to no other distribution.
        searched = 2 * spikes - 1 if spikes > 1 else np.inf
        values, order_met = solve(problem, starts, seeds, plain, searched)
        status = Status.LOCAL_OPTIMUM
    if not region.contains(values).all():
        raise MethodError("Some estimates could not be kept in the allowed region. Widen it.")

    asked = [*features, *implied]
    checked, rounded = _checked(asked, values, shares)
    empty = tuple(
        row
        for feature, row in zip(asked, checked, strict=True)
        if row.met and feature.order is None and _is_empty(feature, problem, stretched, values)
    )
    checked = tuple(row for row in checked if row not in empty)
    rounded = tuple(row for row in rounded if replace(row, met=True) not in empty)
    return FeaturesMatched(
        ensemble.shaped(values[place]),
        checked,
        status if all(row.met for row in checked) else Status.INCOMPLETE,
        (_IN_BLOCKS,) * (status is Status.LOCAL_OPTIMUM and is_blocked(problem)),
        problem,
        order,
        order_met,
        spikes,
        projected,
        rounded,
        empty,
    )


def make_support(
    prior: FittedPrior | Distribution, conditions: str | Sequence[str], lower: Any, upper: Any
) -> Support:
    dimension = latent_of(prior).dimension
    low = per_coordinate(lower, dimension, -np.inf, "lower")
    high = per_coordinate(upper, dimension, np.inf, "upper")
    if isinstance(prior, FittedPrior):
        low, high = np.maximum(low, prior.lower), np.minimum(high, prior.upper)
    if (low >= high).any():
        raise InputError(
            "The general constraint's lower bound is not below its upper bound. Widen them."
        )
    parsed = [parse(text, dimension, condition=True) for text in _listed(conditions)]
    return Support(low, high, tuple(parsed))


def _listed(given: Any) -> list[Any]:
    entries = [given] if isinstance(given, str) or callable(given) else list(given)
    if len(entries) > MOST_FORMULAS:
        raise InputError(f"At most {MOST_FORMULAS} formulas of each kind can be used. Remove some.")
    return entries


def _formulas(functions: Any, ensemble: Ensemble) -> list[tuple[Expression, float | None]]:
    found = []
    for entry in _listed(functions):
        function, target = entry if isinstance(entry, tuple) else (entry, None)
        if callable(function):
            formula = from_function(function, ensemble.is_flat)
        else:
            formula = parse(function, len(ensemble.lengths))
        found.append((formula, None if target is None else float(numbers("functions", target))))
    return found


def _checked_order(name: str, order: int) -> int:
    if order not in range(MOST_ORDER + 1):
        raise InputError(f"'{name}' is {order!r}. Give a whole number from 0 to {MOST_ORDER}.")
    return int(order)


def _finite_order(latent: Distribution, order: int) -> int:
    if len(powers_up_to(order, latent.dimension)) > MOST_FEATURES:
        raise MethodError(
            f"Order {order} in {latent.dimension} coordinates makes more than {MOST_FEATURES} "
            "moments. Choose a lower order."
        )
    steps = np.eye(latent.dimension, dtype=int)
    while (
        order
        and not np.isfinite([latent.moment(tuple(order * s), latent.mean) for s in steps]).all()
    ):
        order -= 1
    return order


def _raw_mean(data: Likelihood, ensemble: Ensemble) -> Array:
    if data.observed.shape != ensemble.points.shape:
        raise InputError("'unbiased_from' and 'estimates' differ in shape. Give the same units.")
    return mean_and_covariance(data.observed, ensemble.weights)[0]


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
    return stretch(bayes, shares, Moments(problem.centre, covariance), problem.lengths)[0]


def _transported(problem: Problem, latent: Distribution) -> Array:
    shares, target = problem.shares, latent.marginals[0]
    if is_blocked(problem):
        values = target.quantile(np.cumsum(shares) - shares / 2)
    else:
        values = target.slice_means(shares)
    return values[:, None] + (problem.centre - latent.mean)


def _is_empty(feature: Feature, problem: Problem, stretched: Array, values: Array) -> bool:
    """Whether it is the same wherever the estimates were, would go without it, and are now."""
    # Estimates that a formula holds back lie against its wall, so a nudge takes them across.
    nudges = 1e-3 * np.vstack([np.diag(problem.spread), -np.diag(problem.spread)])
    support, level = problem.support, feature.function(values[:1], {})[0]
    return all(
        (feature.function(np.clip(points, support.lower, support.upper), {}) == level).all()
        for points in chain([problem.estimates, stretched], (values + step for step in nudges))
    )


def _checked(
    features: list[Feature], values: Array, shares: Array
) -> tuple[tuple[Attainment, ...], tuple[Attainment, ...]]:
    """Every constraint, and the shares among them that count as met only by rounding."""
    rows = attainments(features, values, shares)
    rounded = tuple(
        row
        for feature, row in zip(features, rows, strict=True)
        if feature.kind >= Kind.CONDITION
        and not row.met
        and abs(row.achieved - row.target) <= shares.max()
    )
    return tuple(replace(row, met=True) if row in rounded else row for row in rows), rounded
