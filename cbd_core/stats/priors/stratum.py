"""Units that share a prior, and their posteriors once each is moved to its place."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np

from cbd_core.cached import cached_property
from cbd_core.stats.arrays import Array, Index
from cbd_core.stats.likelihoods import LINEAR, Likelihood
from cbd_core.stats.priors.base import Curves, Posterior, Prior
from cbd_core.stats.priors.curves import Blurred, Moved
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
        (mean, variance), (centre, _), scale = *self._moments, self.placement.scale
        ends = [scale.to_latent(centre + sign * self.trend_errors) for sign in (-1, 1)]
        jacobian = np.log(self.placement.stretch).sum(axis=1) * self.sample.data.additive
        added = ((ends[1] - ends[0]) / 2) ** 2
        return Posterior(mean, variance + added, found.log_marginal - jacobian)

    @cached_property
    def _moments(self) -> Array:
        """Posterior means and variances given the trend: on the latent scale, then the working."""
        placement, found = self.placement, self.detrended_posterior
        if placement.scale is LINEAR:
            moments = placement.forward(found.mean), found.variance * placement.stretch**2
            return np.array([moments, moments])
        both = np.empty((2, 2, len(self.rows), 1))
        for rows, curves in self.prior.curves(self.data, 0):
            (values, masses), own = curves.nodes(61), placement.take(rows)
            working = own.shift + own.stretch * placement.scale.to_working(values)
            latent = placement.scale.to_latent(np.minimum(working, 300))
            for (mean, variance), values in zip(both, (latent, working), strict=True):
                mean[rows, 0] = (masses * values).sum(axis=1)
                variance[rows, 0] = (masses * (values - mean[rows]) ** 2).sum(axis=1)
        return both

    def _pulled_terms(self, trend: SmoothTrend, rows: Index) -> Array:
        """How far each posterior moves with each coefficient (Kass and Steffey, 1989)."""
        part = self.sample.take(rows, self.weights[rows])
        pull = 1 - self._moments[1, 1, rows] / part.data.location_and_width()[1] ** 2
        return np.maximum(pull, 0) * trend.terms(part.data, part.covariates)

    @cached_property
    def trend_errors(self) -> Array:
        """(units, 1): the standard deviation that doubt about the trend adds to each posterior."""
        trend = self.fit.trend
        if not isinstance(trend, SmoothTrend):
            return np.zeros((len(self.rows), 1))
        terms = self._pulled_terms(trend, np.arange(len(self.rows)))
        added = ((terms @ (trend.errors @ trend.errors.T)) * terms).sum(axis=1, keepdims=True)
        return np.sqrt(np.maximum(added, 0))

    def curves(self, rows: Index, coordinate: int) -> Iterator[tuple[Index, Curves]]:
        """Posteriors on the latent scale, in blocks, each with its positions among `rows`."""
        for among, curves in self.prior.curves(self.data.take(rows), coordinate):
            if self.fit.trend is not None:
                curves = Moved(curves, self.placement.take(rows[among], coordinate))
                if isinstance(self.fit.trend, SmoothTrend):
                    errors = self.trend_errors[rows[among], 0]
                    curves = Blurred(curves, errors, self.placement.scale)
            yield among, curves

    def posterior_draws(self, rows: Index, coordinate: int, uniforms: Array) -> Array:
        """(draws, rows). Each draw has one member of the prior, and one error in the trend."""
        drawn = self.prior.posterior_draws(self.data.take(rows), coordinate, uniforms)
        trend, own = self.fit.trend, self.placement.take(rows, coordinate)
        if not isinstance(trend, SmoothTrend):
            return own.forward(drawn)
        scores = np.random.default_rng(1).standard_normal((len(drawn), trend.errors.shape[1]))
        errors = scores @ (self._pulled_terms(trend, rows) @ trend.errors).T
        return Placement(own.shift + errors, own.stretch, own.scale).forward(drawn)
