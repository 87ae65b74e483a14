"""Denoising a covariate so that its relation with an exactly observed outcome y is kept.

The targets are unbiased estimates from the data. Estimates are (units, 1), and y is never moved.
Appendix D.1 of the paper.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cbd_core.errors import MethodError
from cbd_core.stats.arrays import Array
from cbd_core.stats.constraints.general.features import (
    Feature,
    Problem,
    Support,
    attainments,
    moment_feature,
)
from cbd_core.stats.constraints.general.formulas import Kind, Sides
from cbd_core.stats.constraints.general.search import best_of
from cbd_core.stats.constraints.matched import Matched, Status
from cbd_core.stats.likelihoods import Likelihood


@dataclass(frozen=True, eq=False)
class Regression:
    data: Likelihood
    shares: Array
    outcome: Array  # standardised
    centre: Array
    spread: Array

    @classmethod
    def of(cls, data: Likelihood, weights: Array, outcome: Array) -> Self:
        shares = weights / weights.sum()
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

    def _rescaled(self, bayes: Array) -> Array:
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

    def features(self, order: int) -> list[Feature]:
        crossed = [self.with_outcome(power) for power in range(1, order // 2 + 1)]
        return [*(self.moment(power) for power in range(1, order + 1)), *crossed]

    def reconstructed(self, bayes: Array) -> Matched:
        """Moment reconstruction: minimise mean (d - b)^2 given mean d, var d and cov(d, y)."""
        values = self._rescaled(bayes)
        return Matched(
            values, attainments(self.features(2), values, self.shares), Status.OPTIMAL, ()
        )

    def moment_adjusted(self, bayes: Array, asked: int, support: Support) -> tuple[Matched, int]:
        """The same given mean d^k up to order `asked`, and cov(d^k, y) up to half of that.

        With it comes the highest order that could be met.
        """
        if not all(condition.kind is Kind.CONJUNCTION for condition in support.conditions):
            raise MethodError("With errors in variables, join conditions with 'and' only.")
        start, lengths = self._rescaled(bayes), np.ones(1)
        for order in range(asked, 1, -1):
            features = tuple(self.features(order))
            problem = Problem(
                bayes, self.shares, features, support, self.centre, self.spread, lengths
            )
            if (values := best_of(problem, [start])) is not None:
                checked = attainments(self.features(asked), values, self.shares)
                status = Status.LOCAL_OPTIMUM if order == asked else Status.INCOMPLETE
                return Matched(values, checked, status, ()), order
        raise MethodError("The covariate's moments cannot be met within these bounds. Widen them.")
