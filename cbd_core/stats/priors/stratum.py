"""Units that share a prior, and their posteriors once each is moved to its place."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from cbd_core.stats.arrays import Array, Index
from cbd_core.stats.likelihoods import LINEAR, Likelihood
from cbd_core.stats.priors.base import Posterior, Prior
from cbd_core.stats.priors.family import Fit
from cbd_core.stats.priors.pooled import Placed, Placement
from cbd_core.stats.priors.regression import SmoothTrend
from cbd_core.stats.priors.relative import Relative
from cbd_core.stats.priors.sample import Sample


def detrended(data: Likelihood, placement: Placement) -> Likelihood:
    """The same data, as evidence about the draws from the prior."""
    if data.additive:
        return data.with_observed(data.observed - placement.shift).in_units_of(placement.stretch)
    return cast(Likelihood, Relative(data, placement))


@dataclass(frozen=True, eq=False)
class Stratum:
    name: str
    rows: Index
    sample: Sample
    fit: Fit

    @property
    def prior(self) -> Prior:
        return self.fit.prior

    @property
    def weights(self) -> Array:
        return self.sample.weights

    @cached_property
    def placement(self) -> Placement:
        if self.fit.trend is None:
            return Placement.identity(self.sample.data.dimension)
        return self.fit.trend.placement(self.sample.data, self.sample.covariates)

    @cached_property
    def data(self) -> Likelihood:
        """With any trend taken out."""
        data = self.sample.data
        return data if self.fit.trend is None else detrended(data, self.placement)

    def placed(self, weights: Array) -> Placed:
        """The latent distribution of its units, given new weights on them."""
        weights = weights if self.fit.trend else weights.sum(keepdims=True)
        kept = np.flatnonzero(weights)
        return Placed(self.prior, self.placement.take(kept), weights[kept])

    @cached_property
    def detrended_posterior(self) -> Posterior:
        return self.prior.posterior(self.data)

    @cached_property
    def posterior(self) -> Posterior:
        found = self.detrended_posterior
        if self.fit.trend is None:
            return found
        jacobian = np.log(self.placement.stretch).sum(axis=1) * self.sample.data.additive
        return Posterior(*self._moments(self.widened), found.log_marginal - jacobian)

    def _moments(self, placement: Placement, working: bool = False) -> tuple[Array, Array]:
        """Posterior means and variances so placed, on the latent or the working scale."""
        if placement.scale is LINEAR:
            found = self.detrended_posterior
            return placement.forward(found.mean), found.variance * placement.stretch**2
        mean, variance = np.empty((2, len(self.rows), 1))
        for rows, curves in self.prior.curves(self.data, 0):
            (values, masses), own = curves.nodes(61), placement.take(rows)
            values = own.shift + own.stretch * placement.scale.to_working(values)
            values = values if working else placement.scale.to_latent(np.minimum(values, 300))
            mean[rows, 0] = (masses * values).sum(axis=1)
            variance[rows, 0] = (masses * (values - mean[rows]) ** 2).sum(axis=1)
        return mean, variance

    @cached_property
    def _working_moments(self) -> tuple[Array, Array]:
        return self._moments(self.placement, working=True)

    def _pulled_terms(self, trend: SmoothTrend, rows: Index) -> Array:
        """How far each posterior moves with each coefficient (Kass and Steffey, 1989)."""
        part = self.sample.take(rows, self.weights[rows])
        pull = 1 - self._working_moments[1][rows] / part.data.location_and_width()[1] ** 2
        return np.maximum(pull, 0) * trend.terms(part.data, part.covariates)

    @cached_property
    def widened(self) -> Placement:
        """The placement of the posteriors, which widens each by the doubt about the trend."""
        trend, plain = self.fit.trend, self.placement
        if not isinstance(trend, SmoothTrend):
            return plain
        terms = self._pulled_terms(trend, np.arange(len(self.rows)))
        added = ((terms @ (trend.errors @ trend.errors.T)) * terms).sum(axis=1, keepdims=True)
        mean, variance = self._working_moments
        factor = np.sqrt(1 + np.maximum(added, 0) / (variance + 1e-4 * added + 1e-300))
        return Placement(mean + factor * (plain.shift - mean), factor * plain.stretch, plain.scale)

    def posterior_draws(self, rows: Index, coordinate: int, uniforms: Array) -> Array:
        """(draws, rows). Each draw has one member of the prior, and one error in the trend."""
        drawn = self.prior.posterior_draws(self.data.take(rows), coordinate, uniforms)
        trend, own = self.fit.trend, self.placement.take(rows, coordinate)
        if not isinstance(trend, SmoothTrend):
            return own.forward(drawn)
        scores = np.random.default_rng(1).standard_normal((len(drawn), trend.errors.shape[1]))
        errors = scores @ (self._pulled_terms(trend, rows) @ trend.errors).T
        return Placement(own.shift + errors, own.stretch, own.scale).forward(drawn)
