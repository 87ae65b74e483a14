"""Targets for the general constraint: from the prior, typed, or estimated without bias."""

from itertools import product
from math import comb, prod

import numpy as np

from cbd_core.errors import MethodError
from cbd_core.stats.arrays import Array, mean_and_covariance
from cbd_core.stats.constraints.general.features import (
    Feature,
    Support,
    moment_feature,
    monomial,
    powers_up_to,
)
from cbd_core.stats.constraints.general.formulas import Expression, Kind
from cbd_core.stats.constraints.general.grid import make_grid, nearest_feasible, standard_rows
from cbd_core.stats.constraints.matched import Ensemble
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.priors.base import Distribution, even_uniforms

EXPECTATION_POINTS = 2**16
# Projected moments keep this much of the prior mixed in. On the very edge of what is feasible
# lie only distributions of a few spikes, which a finite set of units cannot copy.
INTERIOR = 0.1


def prior_moments(latent: Distribution, order: int, centre: Array, spread: Array) -> list[Feature]:
    """The prior's central moments, carried over to `centre`."""
    return [
        moment_feature(
            powers, centre, spread, (sum(powers) > 1) * latent.moment(powers, latent.mean)
        )
        for powers in powers_up_to(order, latent.dimension)
    ]


def _expectation(formula: Expression, latent: Distribution, spread: Array, shift: Array) -> float:
    points, masses = latent.points(EXPECTATION_POINTS)
    values = formula(points + shift)
    if not (abs(values) < 1e100).all():
        raise MethodError(
            f"'{formula.text}' is undefined or overflows on part of the fitted prior, so it has no "
            "target. Type one, bound the prior, or change the formula."
        )
    plain = float(masses @ values)
    powers = powers_up_to(4 if latent.dimension <= 2 else 2, latent.dimension)
    exact = np.array([latent.moment(power, latent.mean) for power in powers])
    if formula.kind >= Kind.STEPWISE or len(points) < 1000 or not np.isfinite(exact).all():
        return plain
    # The prior's moments are known exactly, which removes the points' error on polynomials.
    sizes = np.array([np.prod(spread ** np.array(power)) for power in powers])
    terms = np.column_stack([monomial(power, latent.mean)(points, {}) for power in powers]) / sizes
    root = np.sqrt(masses)
    slopes = np.linalg.lstsq((terms - masses @ terms) * root[:, None], (values - plain) * root)[0]
    return plain + float(slopes @ (exact / sizes - masses @ terms))


def _typed_centre(typed: list[tuple[Expression, float]], mean: Array, spread: Array) -> Array:
    """The point nearest to `mean` that meets the typed targets of linear formulas."""
    scores = 12 * (even_uniforms(64, len(mean)) - 0.5)
    design = np.column_stack([np.ones(len(scores)), scores])
    names, slopes, gaps = [], [], []
    for formula, target in typed:
        values = formula(mean + scores * spread)
        if formula.comparisons or not (abs(values) < 1e100).all() or not np.ptp(values):
            continue
        fit = np.linalg.lstsq(design, values - values[0])[0] / np.ptp(values)
        if abs(design @ fit - (values - values[0]) / np.ptp(values)).max() < 1e-7:
            names.append(f"Mean of {formula.text} = {target:.6g}")
            slopes.append(fit[1:])
            gaps.append((target - values[0]) / np.ptp(values) - fit[0])
    if not names:
        return mean
    shift = np.linalg.lstsq(np.array(slopes), gaps, rcond=1e-7)[0]
    if abs(np.array(slopes) @ shift - gaps).max() > 1e-7 * max(1, *np.abs(gaps)):
        raise MethodError(
            f"Impossible: no estimates can have {' and '.join(names)}. Remove one of these targets."
        )
    return mean + shift * spread


def formula_features(
    formulas: list[tuple[Expression, float | None]],
    latent: Distribution,
    mean: Array,
    spread: Array,
    bayes: Array,
) -> tuple[list[Feature], list[Feature], Array]:
    """Features with typed targets, those with the prior's, and `mean` after any typed one."""
    aimed = [(formula, target) for formula, target in formulas if target is not None]
    centre = _typed_centre(aimed, mean, spread) if aimed else mean
    typed: list[Feature] = []
    derived: list[Feature] = []
    for formula, given in formulas:
        if formula.kind >= Kind.CONDITION and given is not None and not 0 <= given <= 1:
            raise MethodError(
                f"The share with {formula.text} must be from 0 to 1, not {given:g}. Write it as "
                "0.3 or as 30%."
            )
        shift = centre - latent.mean
        target = _expectation(formula, latent, spread, shift) if given is None else given
        values = formula(
            np.vstack([latent.points(1024)[0] + shift, bayes[:: len(bayes) // 500 + 1]])
        )
        values = values[abs(values) < 1e100]
        size = (
            1.0 if formula.kind >= Kind.CONDITION or not len(values) else float(values.std()) or 1.0
        )
        label = (
            f"Share with {formula.text}"
            if formula.kind >= Kind.CONDITION
            else f"Mean of {formula.text}"
        )
        feature = Feature(label, formula, target, size, None, formula.comparisons, formula.kind)
        (derived if given is None else typed).append(feature)
    return typed, derived, centre


def independent(
    features: list[Feature], seeds: Array, centre: Array, spread: Array
) -> tuple[list[Feature], list[Feature]]:
    """Splits off features that earlier ones already fix.

    A typed target overrides the prior's for the same quantity, so such moments are dropped.
    """
    if all(feature.order for feature in features):
        return features, []
    box = centre + spread * 12 * (even_uniforms(512, len(centre)) - 0.5)
    rows = standard_rows(tuple(features), np.vstack([box, seeds]))
    rows = rows[:, (abs(rows) < 1e100).all(axis=0)]
    if not rows.size:
        return features, []
    spanned, kept, implied = [np.ones(rows.shape[1])], [], []
    for feature, row in zip(features, rows, strict=True):
        known = np.column_stack(spanned)
        fit = np.linalg.lstsq(known, row)[0]
        # A share that is constant here may still be reachable further out.
        if np.linalg.norm(row - known @ fit) > 1e-8 * np.linalg.norm(row) or not np.ptp(row):
            spanned.append(row / (np.linalg.norm(row) or 1.0))
            kept.append(feature)
        elif feature.order is None or abs(fit[0]) < 1e-7:
            implied.append(feature)
    return kept, implied


def _recentred(
    moments: dict[tuple[int, ...], float], centre: Array, spread: Array
) -> tuple[list[Feature], Array]:
    """From moments about `centre` to moments about their own mean, and that mean."""
    shift = np.array([moments[powers] for powers in powers_up_to(1, len(centre))])

    def central(powers: tuple[int, ...]) -> float:
        return sum(
            moments.get(inner, 1.0)
            * prod(map(comb, powers, inner))
            * float(np.prod((-shift) ** np.subtract(powers, inner)))
            for inner in product(*(range(power + 1) for power in powers))
        )

    mean = centre + shift
    return [moment_feature(powers, mean, spread, central(powers)) for powers in moments], mean


def unbiased_moments(
    data: Likelihood,
    ensemble: Ensemble,
    latent: Distribution,
    order: int,
    centre: Array,
    spread: Array,
    support: Support,
) -> tuple[list[Feature], Array, bool]:
    """The features, their centre, and whether they had to be moved to be feasible."""
    shares = ensemble.weights / ensemble.weights.sum()
    mean = mean_and_covariance(data.observed, shares)[0]
    moments = {
        powers: float(shares @ data.unbiased_moment(powers, mean))
        for powers in powers_up_to(order, data.dimension)
    }
    features = [moment_feature(powers, centre, spread, value) for powers, value in moments.items()]
    if not features:
        return features, centre, False
    points, masses = latent.points(512)
    inside = support.contains(points)
    others = make_grid(np.vstack([points, ensemble.points]), support, spread)
    if not len(others):
        return features, centre, False
    floor = np.append(INTERIOR * masses[inside], np.zeros(len(others)))
    rows = standard_rows(tuple(features), np.vstack([points[inside], others]))
    # Lower moments are better estimated, so they give way last.
    importance = np.array([5.0 ** (1 - sum(p)) if sum(p) > 1 else 20.0 for p in moments])
    moves = nearest_feasible(rows, importance, floor)
    if abs(moves * importance).max() < 1e-6:
        return features, centre, False
    for powers, feature, move in zip(list(moments), features, moves, strict=True):
        moments[powers] += move * feature.size
    return *_recentred(moments, centre, spread), True
