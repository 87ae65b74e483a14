"""The fitted model: a prior for every unit, and each unit's posterior under it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cbd_core.errors import InputError
from cbd_core.settings import PriorSettings
from cbd_core.stats.arrays import Array, Index
from cbd_core.stats.likelihoods.base import Likelihood
from cbd_core.stats.priors.base import Distribution, Posterior, Prior
from cbd_core.stats.priors.components import Shape
from cbd_core.stats.priors.conjugate import fit_conjugate
from cbd_core.stats.priors.npmle import MixtureFit
from cbd_core.stats.priors.pooled import Placed, Pooled
from cbd_core.stats.priors.smoothing import fit_smooth
from cbd_core.stats.priors.trend import Trend, fit_trend, follows_trend

MOST_GROUPS = 60


@dataclass(frozen=True, eq=False)
class Sample:
    """Distinct units in a fixed order, so that ties and row order cannot affect a result."""

    data: Likelihood
    weights: Array
    groups: Index | None = None
    group_names: tuple[str, ...] = ()
    covariates: Array | None = None


@dataclass(frozen=True, eq=False)
class Stratum:
    """Units that share a prior. With a trend, latent = shift + stretch * (a draw from it)."""

    name: str
    rows: Index
    data: Likelihood  # with the trend taken out
    weights: Array
    prior: Prior
    trend: Trend | None = None
    fit: MixtureFit | None = None  # for the discrete and smooth priors
    approximations: tuple[str, ...] = ()
    smoothing_raised: bool = False

    @cached_property
    def posterior(self) -> Posterior:
        return self.prior.posterior(self.data)

    @cached_property
    def placed(self) -> Placed:
        if self.trend is not None:
            return Placed(self.prior, self.trend.shift, self.trend.stretch, self.weights)
        ones = np.ones((1, self.prior.dimension))
        return Placed(self.prior, 0 * ones, ones, np.array([self.weights.sum()]))

    def to_latent(self, values: Array) -> Array:
        return values if self.trend is None else self.trend.shift + self.trend.stretch * values


@dataclass(frozen=True, eq=False)
class Model:
    sample: Sample
    strata: tuple[Stratum, ...]
    kind: str  # a prior kind, or "known"

    @property
    def is_shared(self) -> bool:
        return len(self.strata) == 1 and self.strata[0].trend is None

    @cached_property
    def latent(self) -> Distribution:
        """The distribution of all units' latent values together."""
        if self.is_shared:
            return self.strata[0].prior
        return Pooled(tuple(stratum.placed for stratum in self.strata))

    def latent_among(self, weights: Array) -> Distribution:
        """The same for part of the units, given as new weights on the distinct ones."""
        if self.is_shared:
            return self.latent
        parts = []
        for stratum in self.strata:
            own, placed = weights[stratum.rows], stratum.placed
            if stratum.trend is None:
                own = own.sum(keepdims=True)
            if (kept := own > 0).any():
                parts.append(
                    Placed(placed.base, placed.shift[kept], placed.stretch[kept], own[kept])
                )
        return Pooled(tuple(parts))

    @cached_property
    def posterior(self) -> Posterior:
        if self.is_shared:
            return self.strata[0].posterior
        shape = self.sample.data.observed.shape
        whole = Posterior(np.empty(shape), np.empty(shape), np.empty(shape[0]))
        for stratum in self.strata:
            own, stretch = stratum.posterior, stratum.placed.stretch
            whole.mean[stratum.rows] = stratum.to_latent(own.mean)
            whole.variance[stratum.rows] = own.variance * stretch**2
            whole.log_marginal[stratum.rows] = own.log_marginal - np.log(stretch).sum(axis=1)
        return whole

    @property
    def mean_log_likelihood(self) -> float:
        return float(np.average(self.posterior.log_marginal, weights=self.sample.weights))

    @property
    def optimality_gap(self) -> float | None:
        return max((part.fit.optimality_gap for part in self.strata if part.fit), default=None)

    @property
    def tau(self) -> Array | None:
        """The smoothing, where one fitted mixture serves every unit."""
        fit = self.strata[0].fit
        return fit.mixture.shape.tau if fit and len(self.strata) == 1 else None

    def draw_latent(self, units: Index, rng: np.random.Generator) -> Array:
        """A fresh latent value from each listed unit's own prior. Units may repeat."""
        latent = np.empty((len(units), self.sample.data.dimension))
        for stratum in self.strata:
            among = np.flatnonzero(np.isin(units, stratum.rows))
            latent[among] = stratum.prior.sample(len(among), rng)
            if stratum.trend is not None:
                own = np.searchsorted(stratum.rows, units[among])
                latent[among] = (
                    stratum.trend.shift[own] + stratum.trend.stretch[own] * latent[among]
                )
        return latent


def per_coordinate(values: tuple, dimension: int, default: float, setting: str) -> Array:
    """A setting given once, or once per coordinate, as one number per coordinate."""
    if len(values) not in (0, 1, dimension):
        raise InputError(
            f"'{setting}' has {len(values)} entries but the data have {dimension} coordinate(s). "
            "Give one entry, or one per coordinate."
        )
    given = [default if value is None else value for value in values or (None,)]
    return np.array(given * (dimension // len(given)), dtype=float)


def known_model(sample: Sample, prior: Prior) -> Model:
    if prior.dimension != sample.data.dimension:
        raise InputError(
            f"The known prior has {prior.dimension} coordinate(s) but the data have "
            f"{sample.data.dimension}. Give a prior with one column per coordinate."
        )
    rows = np.arange(len(sample.data))
    return Model(sample, (Stratum("", rows, sample.data, sample.weights, prior),), "known")


def fit_model(sample: Sample, settings: PriorSettings) -> Model:
    """The f-model has no prior of its own, so it gets a smooth one for the constraints."""
    if sample.groups is None:
        everyone = np.arange(len(sample.data))
        return Model(sample, (_fit_stratum(sample, "", everyone, settings),), settings.kind)
    levels = np.unique(sample.groups)
    if len(levels) > MOST_GROUPS:
        raise InputError(
            f"'{settings.group}' has {len(levels):,} levels, and at most {MOST_GROUPS} can each "
            "have a prior. Choose a column with fewer levels, or use it as a covariate."
        )
    strata = []
    for level in levels:
        name, rows = sample.group_names[level], np.flatnonzero(sample.groups == level)
        if sample.weights[rows].sum() < 3:
            raise InputError(
                f"Group '{name}' has fewer than 3 usable units, too few for a prior of its own. "
                "Merge it with another group, or use one prior for all units."
            )
        strata.append(_fit_stratum(sample, name, rows, settings))
    return Model(sample, tuple(strata), settings.kind)


def _fit_stratum(sample: Sample, name: str, rows: Index, settings: PriorSettings) -> Stratum:
    data = sample.data if len(rows) == len(sample.data) else sample.data.take(rows)
    weights, shape, trend = sample.weights[rows], _shape(data, settings), None
    if sample.covariates is not None or settings.depends_on_noise:
        if not follows_trend(data) or shape.bounded.any():
            raise InputError(
                "A prior that follows covariates or the standard error needs normal noise, one "
                "coordinate and no bounds. Use a prior per group instead."
            )
        covariates = None if sample.covariates is None else sample.covariates[rows]
        trend = fit_trend(data, weights, covariates, settings.depends_on_noise)
        data = data.with_observed(data.observed - trend.shift).in_units_of(trend.stretch)

    if settings.kind == "conjugate":
        if shape.bounded.any():
            raise InputError(
                "A conjugate prior cannot be bounded. Remove the bounds on the latent values, or "
                "choose the smooth prior."
            )
        return Stratum(name, rows, data, weights, fit_conjugate(data, weights), trend)

    smooth = fit_smooth(data, weights, shape, settings.kind != "npmle" and not settings.tau)
    fit = smooth.fit
    return Stratum(
        name, rows, data, weights, fit.mixture, trend, fit, smooth.approximations, smooth.raised
    )


def _shape(data: Likelihood, settings: PriorSettings) -> Shape:
    scale, dimension = data.scale, data.dimension
    lower = per_coordinate(settings.lower, dimension, -np.inf, "prior.lower")
    upper = per_coordinate(settings.upper, dimension, np.inf, "prior.upper")
    if (np.maximum(lower, scale.lower) >= np.minimum(upper, scale.upper)).any():
        raise InputError(
            f"The bounds on the latent values leave no room for any value. Make the lower "
            f"bound smaller than the upper, within {scale.lower:g} to {scale.upper:g}."
        )
    tau = per_coordinate(
        () if settings.kind == "npmle" else settings.tau, dimension, 0, "prior.tau"
    )
    if not data.additive and tau.max() > 5:
        raise InputError(
            f"Smoothing of {tau.max():g} is too wide: here it applies on a log or log-odds "
            "scale, where 1 is already a lot. Give at most 5, or leave it automatic."
        )
    # Finer smoothing than this is lost in rounding, and is the same as none.
    location, width = data.location_and_width()
    tau[tau < 1e-8 * width.min(axis=0)] = 0.0
    shape = Shape(
        tau,
        np.where(lower > scale.lower, scale.to_working(lower), -np.inf),
        np.where(upper < scale.upper, scale.to_working(upper), np.inf),
    )
    if not data.additive or not shape.bounded.any() or settings.kind == "npmle":
        return shape
    if data.correlated:
        raise InputError(
            "With correlated noise only the discrete prior can be bounded. Choose it, or remove "
            "the bounds on the latent values."
        )
    if (lost := (abs(location) > 1e13 * width) & shape.bounded).any():
        raise InputError(
            f"The value {location[lost][0]:.3g} is too large beside its standard error for a "
            "bounded smooth prior. Leave that row out, or remove the bounds on the latent values."
        )
    return shape
