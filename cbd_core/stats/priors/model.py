"""A sample under fitted priors: each unit's prior, and its posterior."""

from dataclasses import dataclass, replace

import numpy as np

from cbd_core.cached import cached_property
from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array, Index
from cbd_core.stats.priors.base import Distribution, Posterior
from cbd_core.stats.priors.census import Census
from cbd_core.stats.priors.family import Estimation, Family, Fit
from cbd_core.stats.priors.pooled import Pooled
from cbd_core.stats.priors.regression import fit_smooth_trends
from cbd_core.stats.priors.sample import Sample
from cbd_core.stats.priors.stratum import Stratum, detrended
from cbd_core.stats.priors.targets import Tabulated
from cbd_core.stats.priors.trend import fit_trend

FEWEST_UNITS = 3
# Groups this large get a shape of their own, where the others share one; but only so many do.
OWN_SHAPE_FROM, MOST_OWN_SHAPES = 100, 6


@dataclass(frozen=True, eq=False)
class Model:
    sample: Sample
    fits: tuple[Fit, ...]  # one for each group. They may come from another sample.

    @cached_property
    def strata(self) -> tuple[Stratum, ...]:
        pairs = zip(self.sample.by_group(), self.fits, strict=True)
        return tuple(Stratum(*group, fit) for group, fit in pairs if len(group[1]))

    @property
    def is_shared(self) -> bool:
        return len(self.fits) == 1 and self.fits[0].trend is None

    @property
    def is_known(self) -> bool:
        return self.fits[0].estimation is Estimation.KNOWN

    @property
    def is_averaged(self) -> bool:
        return self.fits[0].estimation is Estimation.AVERAGED

    def member(self, index: int) -> "Model":
        """Under just one of the priors that are averaged."""
        fits = (replace(fit, prior=fit.prior.member(index)) for fit in self.fits)
        return Model(self.sample, tuple(fits))

    def census(self, coordinate: int, weights: Array | None = None) -> Census:
        """Of all the units, or of part of them, given as new weights."""
        whole = weights is None or np.array_equal(weights, self.sample.weights)
        weights = self.sample.weights if weights is None else weights
        key = (coordinate, 0 if whole else hash(weights.tobytes()))
        if key not in self._censuses:
            self._censuses[key] = Census.of(self.strata, weights, coordinate)
        return self._censuses[key]

    @cached_property
    def _censuses(self) -> dict[tuple[int, int], Census]:
        return {}

    @cached_property
    def latest_chances(self) -> dict[int, tuple[float, Array]]:
        """By coordinate, with their line. The calls and the whole set's share both need them."""
        return {}

    @cached_property
    def latent(self) -> Distribution:
        """The distribution of all units' latent values together."""
        return self.latent_among(self.sample.weights)

    def latent_among(self, weights: Array) -> Distribution:
        """The same for part of the units, given as new weights on them."""
        data = self.sample.data
        if self.is_averaged and data.dimension == 1:
            # The mean of many priors is wider than any of them, so it is no target.
            return Tabulated(self.census(0, weights).typical(data.scale.lower, data.scale.upper))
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
            for name, values in vars(stratum.posterior).items():
                getattr(whole, name)[stratum.rows] = values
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
    if family.borrows and sample.data.dimension == 1 and (has_trend or sample.groups is not None):
        return Model(sample, _borrowing_fits(sample, family, depends_on_noise))
    if has_trend and (not family.follows(sample.data) or family.spikes(sample.data).bounded.any()):
        raise InputError(
            "Following covariates or the noise needs one coordinate, and the adaptive prior unless "
            "the noise is normal and there are no bounds. Choose it, or a prior per group."
        )
    fits = []
    for name, _, part in sample.by_group():
        if sample.groups is not None and part.weights.sum() < FEWEST_UNITS:
            raise InputError(
                f"Group '{name}' has fewer than {FEWEST_UNITS} usable units, too few for a prior "
                "of its own. Merge it with another group, or use one prior for all units."
            )
        trend, data = None, part.data
        if has_trend:
            trend = fit_trend(part.data, part.weights, part.covariates, depends_on_noise)
            data = detrended(data, trend.placement(data, part.covariates))
        fits.append(replace(family.fit(data, part.weights), trend=trend))
    return Model(sample, tuple(fits))


def _borrowing_fits(sample: Sample, family: Family, by_noise: bool) -> tuple[Fit, ...]:
    """Small groups take their shape and their slopes from all the units."""

    def fitted(part: Sample, groups: Index) -> list[Fit]:
        if part.covariates is None and not by_noise and not groups.any():
            return [family.fit(part.data, part.weights)]
        trends, rows, placement = fit_smooth_trends(
            part.data, part.weights, part.covariates, groups, by_noise
        )
        fit = family.fit_residuals(detrended(part.data.take(rows), placement), part.weights[rows])
        if len(rows) < len(groups):
            note = f"The trend and the prior were fitted on a sample of {len(rows):,} units."
            fit = replace(fit, approximations=(note, *fit.approximations))
        return [replace(fit, trend=trend) for trend in trends]

    parts = [part for _, _, part in sample.by_group()]
    sizes = np.array([part.weights.sum() for part in parts])
    alone = sizes >= OWN_SHAPE_FROM * (len(parts) > 1)
    alone[np.argsort(-sizes, kind="stable")[MOST_OWN_SHAPES:]] = False
    shared = [] if sample.groups is None or alone.all() else fitted(sample, sample.groups)
    return tuple(
        fitted(part, np.zeros(len(part.weights), np.intp))[0] if alone[level] else shared[level]
        for level, part in enumerate(parts)
    )
