"""Denoising a covariate so that its relation with an exactly observed outcome is kept.

The three constraints become moment reconstruction, matching of the joint distribution, and
moment-adjusted imputation. The outcome is never moved.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cbd_core.analysis.baseline import MOST_OUTCOME_LEVELS, Basis
from cbd_core.analysis.general import make_support
from cbd_core.analysis.result import Estimate, Result
from cbd_core.analysis.variance import attainments
from cbd_core.errors import MethodError
from cbd_core.settings import Settings
from cbd_core.stats.arrays import Array
from cbd_core.stats.constraints.distribution import match_distribution
from cbd_core.stats.constraints.features import Feature, moment_feature
from cbd_core.stats.constraints.general.formulas import Sides
from cbd_core.stats.constraints.general.refine import Problem
from cbd_core.stats.constraints.general.search import best_of
from cbd_core.stats.likelihoods.base import Likelihood
from cbd_core.stats.priors.pooled import Pooled


@dataclass(frozen=True, eq=False)
class _Study:
    data: Likelihood
    shares: Array
    outcome: Array  # standardised
    centre: Array
    spread: Array

    @classmethod
    def of(cls, basis: Basis) -> "_Study":
        data, outcome = basis.sample.data, basis.distinct(basis.units.outcome)
        assert outcome is not None
        shares = basis.weights / basis.weights.sum()
        outcome = outcome - shares @ outcome
        centre = shares @ data.observed
        variance = shares @ data.unbiased_moment((2,), centre)
        if variance <= 0:
            raise MethodError(
                "The covariate varies no more than its noise would, so there is no spread to "
                "restore. Check its standard errors."
            )
        return cls(
            data, shares, outcome / np.sqrt(shares @ outcome**2), centre, np.sqrt([variance])
        )

    def moment(self, power: int) -> Feature:
        central = float(self.shares @ self.data.unbiased_moment((power,), self.centre))
        return moment_feature((power,), self.centre, self.spread, central)

    def with_outcome(self, power: int) -> Feature:
        target = self.shares @ (self.outcome * self.data.unbiased_moment((power,), self.centre))

        def values(points: Array, sides: Sides) -> Array:
            return (points[:, 0] - self.centre[0]) ** power * self.outcome

        label = f"Covariance of {'x' if power == 1 else f'x^{power}'} and the standardised outcome"
        return Feature(label, values, float(target), float(self.spread[0] ** power))

    def reconstructed(self, bayes: Array) -> Array:
        """The line through the outcome is set to its target, and only the residual is rescaled."""
        covariance = self.with_outcome(1).target
        residual = bayes[:, 0] - self.shares @ bayes[:, 0]
        residual -= self.outcome * (self.shares @ (residual * self.outcome))
        left, present = self.spread[0] ** 2 - covariance**2, self.shares @ residual**2
        if left < 0 or present < 1e-20 * self.spread[0] ** 2:
            raise MethodError(
                "The outcome and the stated noise leave the covariate no variation of its own. "
                "Check that its standard errors are not too large."
            )
        return (self.centre + covariance * self.outcome + np.sqrt(left / present) * residual)[
            :, None
        ]


def moment_reconstruction(basis: Basis, settings: Settings) -> Estimate:
    study = _Study.of(basis)
    values = study.reconstructed(basis.bayes)
    features = [study.moment(1), study.moment(2), study.with_outcome(1)]
    return Estimate(
        values[basis.place],
        remarks=("Moment reconstruction: mean, variance and covariance with the outcome.",),
        attainments=attainments(features, values, study.shares),
    )


def joint_distribution(basis: Basis, settings: Settings) -> Estimate:
    assert basis.model is not None
    if basis.sample.groups is None:
        raise MethodError(
            f"Matching the joint distribution needs an outcome with at most {MOST_OUTCOME_LEVELS} "
            "levels of 5 or more units each. Use one of the moment methods, or band the outcome."
        )
    values = np.empty_like(basis.bayes)
    for stratum in basis.model.strata:
        target = stratum.prior if stratum.trend is None else Pooled((stratum.placed,))
        moved = match_distribution(basis.bayes[stratum.rows], stratum.weights, target, np.ones(1))
        values[stratum.rows] = moved.values
    remark = (
        "Joint distribution: the covariate's prior is matched within each level of the outcome."
    )
    return Estimate(values[basis.place], remarks=(remark,), target=basis.model.latent)


def moment_adjusted(basis: Basis, settings: Settings) -> Estimate:
    study, general = _Study.of(basis), settings.general
    if general.functions:
        raise MethodError("Formulas cannot be matched with errors in variables. Remove them.")
    support, start = make_support(basis, settings), study.reconstructed(basis.bayes)
    if not all(condition.is_conjunction for condition in support.conditions):
        raise MethodError("With errors in variables, join conditions with 'and' only.")
    asked = max(2, 4 if general.moments is None else general.moments)

    def features(order: int) -> list[Feature]:
        crossed = [study.with_outcome(power) for power in range(1, order // 2 + 1)]
        return [*(study.moment(power) for power in range(1, order + 1)), *crossed]

    problem = Problem(
        basis.bayes, study.shares, (), support, study.centre, study.spread, np.ones(1)
    )
    for order in range(asked, 1, -1):
        values = best_of(replace(problem, features=tuple(features(order))), [start])
        if values is not None:
            caution = (
                f"Only {order} of {asked} moments could be met: the unbiased estimates of the "
                "higher ones fit no set of values. The table of constraints shows the misses."
            )
            return Estimate(
                values[basis.place],
                cautions=(caution,) * (order < asked),
                remarks=(
                    "Moment-adjusted imputation: moments, and cross-moments with the outcome.",
                ),
                attainments=attainments(features(asked), values, study.shares),
                support=support,
            )
    raise MethodError("The covariate's moments cannot be met within these bounds. Widen them.")


ESTIMATORS: dict[str, Callable[[Basis, Settings], Estimate]] = {
    "variance": moment_reconstruction,
    "distribution": joint_distribution,
    "general": moment_adjusted,
}


def slopes(result: Result) -> dict[str, float]:
    """Least-squares slope of the outcome, if any, on each version of the covariate."""
    if result.units.outcome is None:
        return {}
    shares, found = result.weights / result.weights.sum(), {}
    for key, values in result.estimates.items():
        offsets = values[:, 0] - shares @ values[:, 0]
        if np.ptp(values) > 0:
            found[key] = float(shares @ (offsets * result.units.outcome) / (shares @ offsets**2))
    return found
