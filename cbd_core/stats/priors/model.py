"""A sample under fitted priors: each unit's prior, and its posterior."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array, Index, distinct_rows
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.priors.base import Distribution, Posterior, Prior
from cbd_core.stats.priors.family import Estimation, Family, Fit
from cbd_core.stats.priors.pooled import Placed, Placement, Pooled
from cbd_core.stats.priors.trend import Trend, fit_trend, follows_trend

FEWEST_UNITS = 3


@dataclass(frozen=True, eq=False)
class Sample:
    data: Likelihood
    weights: Array
    groups: Index | None = None  # positions in `group_names`
    group_names: tuple[str, ...] = ()
    covariates: Array | None = None  # (units, columns)

    def take(self, rows: Index, weights: Array) -> "Sample":
        groups, covariates = (
            None if v is None else v[rows] for v in (self.groups, self.covariates)
        )
        return Sample(self.data.take(rows), weights, groups, self.group_names, covariates)

    def reweighted(self, weights: Array) -> "Sample":
        return self.take(np.flatnonzero(weights), weights[weights > 0])

    def merged(self, *others: Array | None) -> tuple["Sample", Index, Index]:
        """The distinct units in a fixed order, so that ties and row order cannot affect a result.

        With it come a row for each of them, and each row's place among them. Units that differ in
        one of the `others` stay apart.
        """
        extras = [part for part in (self.groups, self.covariates, *others) if part is not None]
        rows = self.data.as_rows()
        first, place = distinct_rows(np.column_stack([rows, *extras]) if extras else rows)
        return self.take(first, np.bincount(place, self.weights).astype(float)), first, place

    def by_group(self) -> list[tuple[str, Index, "Sample"]]:
        if self.groups is None:
            return [("", np.arange(len(self.weights)), self)]
        members = (np.flatnonzero(self.groups == level) for level in range(len(self.group_names)))
        return [
            (name, rows, self.take(rows, self.weights[rows]))
            for name, rows in zip(self.group_names, members, strict=True)
        ]


@dataclass(frozen=True, eq=False)
class Stratum:
    """Units that share a prior."""

    name: str
    rows: Index
    data: Likelihood  # on the prior's own scale, with any trend taken out
    weights: Array
    fit: Fit
    placement: Placement

    @property
    def prior(self) -> Prior:
        return self.fit.prior

    @cached_property
    def posterior(self) -> Posterior:
        return self.prior.posterior(self.data)

    def placed(self, weights: Array) -> Placed:
        """The latent distribution of its units, given new weights on them."""
        weights = weights if self.fit.trend else weights.sum(keepdims=True)
        kept = np.flatnonzero(weights)
        return Placed(self.prior, self.placement.take(kept), weights[kept])


def _detrended(part: Sample, trend: Trend | None) -> tuple[Likelihood, Placement]:
    if trend is None:
        return part.data, Placement.identity(part.data.dimension)
    placement = trend.placement(part.data, part.covariates)
    shifted = part.data.with_observed(part.data.observed - placement.shift)
    return shifted.in_units_of(placement.stretch), placement


@dataclass(frozen=True, eq=False)
class Model:
    sample: Sample
    fits: tuple[Fit, ...]  # one for each group. They may come from another sample.

    @cached_property
    def strata(self) -> tuple[Stratum, ...]:
        found = []
        for (name, rows, part), fit in zip(self.sample.by_group(), self.fits, strict=True):
            if len(rows):
                data, placement = _detrended(part, fit.trend)
                found.append(Stratum(name, rows, data, part.weights, fit, placement))
        return tuple(found)

    @property
    def is_shared(self) -> bool:
        return len(self.fits) == 1 and self.fits[0].trend is None

    @property
    def is_known(self) -> bool:
        return self.fits[0].estimation is Estimation.KNOWN

    @cached_property
    def latent(self) -> Distribution:
        """The distribution of all units' latent values together."""
        return self.latent_among(self.sample.weights)

    def latent_among(self, weights: Array) -> Distribution:
        """The same for part of the units, given as new weights on them."""
        if self.is_shared:
            return self.fits[0].prior
        parts = (stratum.placed(weights[stratum.rows]) for stratum in self.strata)
        return Pooled(tuple(part for part in parts if len(part.weights)))

    @cached_property
    def posterior(self) -> Posterior:
        if self.is_shared:
            return self.strata[0].posterior
        shape = self.sample.data.observed.shape
        whole = Posterior(np.empty(shape), np.empty(shape), np.empty(shape[0]))
        for stratum in self.strata:
            part, stretch = stratum.posterior, stratum.placement.stretch
            whole.mean[stratum.rows] = stratum.placement.forward(part.mean)
            whole.variance[stratum.rows] = part.variance * stretch**2
            whole.log_marginal[stratum.rows] = part.log_marginal - np.log(stretch).sum(axis=1)
        return whole

    @property
    def mean_log_likelihood(self) -> float:
        return float(np.average(self.posterior.log_marginal, weights=self.sample.weights))

    @property
    def optimality_gap(self) -> float | None:
        gaps = [fit.optimality_gap for fit in self.fits if fit.optimality_gap is not None]
        return max(gaps, default=None)

    @property
    def tau(self) -> Array | None:
        """The smoothing, where one fitted mixture serves every unit."""
        return self.fits[0].tau if len(self.fits) == 1 else None

    def draw_latent(self, units: Index, rng: np.random.Generator) -> Array:
        """A fresh latent value from each listed unit's prior. Units may repeat."""
        latent = np.empty((len(units), self.sample.data.dimension))
        for stratum in self.strata:
            among = np.flatnonzero(np.isin(units, stratum.rows))
            placement = stratum.placement.take(np.searchsorted(stratum.rows, units[among]))
            latent[among] = placement.forward(stratum.prior.sample(len(among), rng))
        return latent


def fit_model(sample: Sample, family: Family, depends_on_noise: bool = False) -> Model:
    """A prior for each group. Covariates and the noise level enter through a trend."""
    has_trend = sample.covariates is not None or depends_on_noise
    if has_trend and (not follows_trend(sample.data) or family.spikes(sample.data).bounded.any()):
        raise InputError(
            "A prior that follows covariates or the standard error needs normal noise, one "
            "coordinate and no bounds. Use a prior per group instead."
        )
    fits = []
    for name, _, part in sample.by_group():
        if sample.groups is not None and part.weights.sum() < FEWEST_UNITS:
            raise InputError(
                f"Group '{name}' has fewer than {FEWEST_UNITS} usable units, too few for a prior "
                "of its own. Merge it with another group, or use one prior for all units."
            )
        trend = None
        if has_trend:
            trend = fit_trend(part.data, part.weights, part.covariates, depends_on_noise)
        fits.append(replace(family.fit(_detrended(part, trend)[0], part.weights), trend=trend))
    return Model(sample, tuple(fits))
