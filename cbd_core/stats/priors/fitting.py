"""The door to the priors for callers with arrays: checks, merging of equal units, and shapes."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array, Index, numbers, per_coordinate, points_of, weights_of
from cbd_core.stats.likelihoods import Likelihood, Scale
from cbd_core.stats.plain import PlainData
from cbd_core.stats.priors.base import Distribution
from cbd_core.stats.priors.family import Family, Fit
from cbd_core.stats.priors.model import Model, fit_model
from cbd_core.stats.priors.sample import Sample
from cbd_core.stats.priors.trend import Trend
from cbd_core.stats.priors.uncertainty import chances_above, intervals


@dataclass(frozen=True, eq=False)
class Posteriors:
    """Of each unit's latent value. Arrays have the shape in which the observations were given."""

    model: Model  # of the distinct units
    place: Index  # of each unit among them
    is_flat: bool = False

    def shaped(self, values: Array) -> Array:
        return values[self.place, 0] if self.is_flat else values[self.place]

    @property
    def mean(self) -> Array:
        """The Bayes estimates, E[latent | data], which have the least mean squared error."""
        return self.shaped(self.model.posterior.mean)

    @property
    def variance(self) -> Array:
        return self.shaped(self.model.posterior.variance)

    @property
    def sd(self) -> Array:
        return np.sqrt(self.variance)

    @property
    def log_marginal(self) -> Array:
        """(units,): the log-density of each unit's data under its prior."""
        return self.model.posterior.log_marginal[self.place]

    def interval(self, level: float = 0.95) -> tuple[Array, Array]:
        """The ends of equal-tailed intervals."""
        if not 0 < level < 1:
            raise InputError(f"'level' is {level}. Give a number between 0 and 1, such as 0.95.")
        lower, upper = intervals(self.model, level)
        return self.shaped(lower), self.shaped(upper)

    def chance_above(self, reference: ArrayLike) -> Array:
        values = per_coordinate(reference, self.model.sample.data.dimension, 0.0, "reference")
        return self.shaped(chances_above(self.model, list(values)))


@dataclass(frozen=True, eq=False)
class FittedPrior(PlainData):
    """Plain data: `to_dict` gives what JSON can hold, and `from_dict` takes it back."""

    fits: tuple[Fit, ...]  # one for each group, each with its prior and its trend's coefficients
    group_names: tuple[str, ...]
    latent: Distribution  # of all the fitted units' latent values together
    scale: Scale
    lower: Array  # (coordinates,): the latent values' valid range
    upper: Array

    @classmethod
    def of(cls, model: Model, family: Family) -> Self:
        data, names = model.sample.data, model.sample.group_names
        return cls(model.fits, names, model.latent, data.scale, *family.valid_range(data))

    @property
    def mean(self) -> Array:
        """(coordinates,), as is `sd`."""
        return self.latent.mean

    @property
    def sd(self) -> Array:
        return self.latent.sd

    @property
    def covariance(self) -> Array:
        return self.latent.covariance

    def posterior(
        self,
        data: Likelihood,
        *,
        weights: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Posteriors:
        """For any units, fitted or not. They need covariates and groups if the fit had them."""
        sample = _sample(data, weights, covariates, groups, self.group_names)
        trend = self.fits[0].trend
        if (data.scale, data.dimension) != (self.scale, self.latent.dimension) or not (
            self.fits[0].prior.suits(data) and (not isinstance(trend, Trend) or data.additive)
        ):
            raise InputError(
                "'data' differs from what the prior was fitted to, in its kind or in its number "
                "of coordinates. Give data of the same kind, or fit a prior to these."
            )
        if (groups is None) == bool(self.group_names):
            raise InputError(
                "'groups' must be given if, and only if, the prior was fitted with them."
            )
        fitted = len(trend.centre) - 1 if trend else 0
        if fitted != (given := 0 if sample.covariates is None else sample.covariates.shape[1]):
            raise InputError(
                f"'covariates' has {given} column(s). Give the {fitted} that were fitted."
            )
        distinct, _, place = sample.merged()
        return Posteriors(Model(distinct, self.fits), place, data.is_flat)


def fit_prior(
    data: Likelihood,
    family: str | Family = "adaptive",
    *,
    weights: ArrayLike | None = None,
    covariates: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    depends_on_noise: bool = False,
) -> FittedPrior:
    """Estimate the distribution G of the latent values, from z_i ~ p(. | t_i) with t_i ~ G.

    `family` is a family's name, or an object such as `Smooth(tau=0.1)`, whose docstring gives its
    problem. `weights`, (units,), says how many units each row stands for. `covariates` is
    (units,) or (units, columns), and `groups` holds a label for each unit. Section 4 of the paper.
    """
    if not isinstance(family, Family):
        named = {each.name: each for each in Family.__subclasses__() if each.name}
        if not isinstance(family, str) or family not in named:
            raise InputError(f"'family' is {family!r}. Choose from: {', '.join(named)}.")
        family = named[family]()
    sample = _sample(data, weights, covariates, groups).merged()[0]
    return FittedPrior.of(fit_model(sample, family, depends_on_noise), family)


def _sample(
    data: Likelihood, weights: Any, covariates: Any, groups: Any, names: tuple[str, ...] = ()
) -> Sample:
    """`names` are the only groups allowed, if there are any."""
    if not isinstance(data, Likelihood):
        raise InputError("'data' is not a likelihood. Wrap the arrays, as in Normal(value, se).")
    if covariates is not None:
        covariates = points_of("covariates", numbers("covariates", covariates))
    if groups is not None:
        groups = np.asarray(groups).astype(str)
    for name, values in (("covariates", covariates), ("groups", groups)):
        if values is not None and (
            values.shape[:1] != (len(data),) or values.ndim > 1 + (name != "groups")
        ):
            raise InputError(
                f"'{name}' has shape {values.shape}. Give one row for each of {len(data)} units."
            )
    if groups is not None:
        names = names or tuple(np.unique(groups).tolist())
        if len(unknown := np.setdiff1d(groups, names)):
            raise InputError(
                f"'groups' holds '{unknown[0]}', which was not fitted. Use: {', '.join(names)}."
            )
        groups = np.searchsorted(names, groups)
    return Sample(data, weights_of(weights, len(data)), groups, names, covariates)
