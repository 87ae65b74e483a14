"""What every constraint starts from: Bayes estimates of the distinct units, and the model."""

from dataclasses import dataclass, field, replace

import numpy as np

from cbd_core.analysis.noise_bands import noise_bands
from cbd_core.data.units import Units
from cbd_core.errors import InputError
from cbd_core.settings import PriorSettings
from cbd_core.stats.arrays import Array, Index, distinct_rows, mean_and_covariance
from cbd_core.stats.priors.base import Distribution, Prior
from cbd_core.stats.priors.f_model import f_model_estimates
from cbd_core.stats.priors.mixture import Mixture
from cbd_core.stats.priors.model import Model, Sample, fit_model, known_model
from cbd_core.stats.priors.pooled import Placed, Pooled
from cbd_core.stats.priors.trend import follows_trend

# An outcome with at most this many values gets a prior for each; otherwise it is a covariate.
MOST_OUTCOME_LEVELS = 10


@dataclass(frozen=True, eq=False)
class Basis:
    units: Units
    sample: Sample
    first: Index  # a used row for each distinct unit
    place: Index  # the distinct unit of each used row
    model: Model | None
    bayes: Array
    source: str  # of the Bayes estimates: "prior", "f-model" or "own"
    memo: dict = field(default_factory=dict, repr=False)

    @property
    def weights(self) -> Array:
        return self.sample.weights

    @property
    def dimension(self) -> int:
        return self.bayes.shape[1]

    def distinct(self, values: Array | None) -> Array | None:
        return None if values is None else values[self.first]

    def averaged_posterior(self) -> Distribution | None:
        """Normal curves around the user's own estimates, where they gave standard deviations."""
        if self.units.own_sd is None:
            return None
        standard = Mixture.normal(np.zeros(self.dimension), np.eye(self.dimension))
        return Pooled((Placed(standard, self.bayes, self.units.own_sd[self.first], self.weights),))

    def unit(self, standardise: bool) -> Array:
        """The length that counts as 1 in each coordinate."""
        if not standardise or self.dimension == 1:
            return np.ones(self.dimension)
        own = np.sqrt(np.diag(mean_and_covariance(self.bayes, self.weights)[1]))
        sd = self.model.latent.sd if self.model else own
        return np.where((sd > 0) & np.isfinite(sd), sd, np.where(own > 0, own, 1.0))


def make_basis(units: Units, settings: PriorSettings, known_prior: Prior | None) -> Basis:
    sample, first, place = _distinct_units(units)
    if units.outcome is not None:
        sample = _given_outcome(sample, units.outcome[first], units, settings)
    bayes, source = None, "prior"
    if units.own is not None:
        bayes, source = units.own[first], "own"
    elif settings.kind == "f-model" and known_prior is None:
        if sample.groups is not None or sample.covariates is not None or settings.depends_on_noise:
            raise InputError(
                "F-modelling treats all units alike, so it cannot follow a group, covariates or "
                "the noise. Remove those, or choose the smooth prior."
            )
        bayes, source = f_model_estimates(sample.data, sample.weights), "f-model"
    if settings.depends_on_noise and not follows_trend(sample.data) and sample.groups is None:
        band, names = noise_bands(sample.data, sample.weights)
        sample = replace(sample, groups=band, group_names=names)
        settings = settings.changed(depends_on_noise=False)
    model = None
    if units.has_raw:
        model = (
            fit_model(sample, settings) if known_prior is None else known_model(sample, known_prior)
        )
    if bayes is None:
        assert model is not None
        bayes = model.posterior.mean
    return Basis(units, sample, first, place, model, bayes, source)


def _distinct_units(units: Units) -> tuple[Sample, Index, Index]:
    count = len(units.used)
    extras = (units.groups, units.covariates, units.outcome, units.own, units.own_sd)
    columns = [part.reshape(count, -1) for part in extras if part is not None]
    rows = units.data.as_rows()
    first, place = distinct_rows(np.hstack([rows, *columns]) if columns else rows)
    sample = Sample(
        units.data.take(first),
        np.bincount(place, units.weights).astype(float),
        None if units.groups is None else units.groups[first],
        units.group_names,
        None if units.covariates is None else units.covariates[first],
    )
    return sample, first, place


def _given_outcome(sample: Sample, outcome: Array, units: Units, settings: PriorSettings) -> Sample:
    """Errors in variables: the covariate's prior depends on the outcome, which never moves."""
    usable = sample.data.has_unbiased_moments and sample.data.dimension == 1 and units.own is None
    if not usable or sample.groups is not None or settings.kind == "f-model" or not units.has_raw:
        raise InputError(
            "Errors in variables needs one covariate with normal noise and a fitted prior, without "
            "groups or estimates of your own. Remove those, or remove the outcome."
        )
    levels, level = np.unique(outcome, return_inverse=True)
    if len(levels) == 1:
        raise InputError(
            f"The outcome '{units.settings.outcome}' is the same for every unit, so there is no "
            "slope to recover. Choose another column."
        )
    if len(levels) <= MOST_OUTCOME_LEVELS and np.bincount(level, sample.weights).min() >= 5:
        names = tuple(f"{units.settings.outcome} = {value:g}" for value in levels)
        return replace(sample, groups=level, group_names=names)
    others = [] if sample.covariates is None else [sample.covariates]
    return replace(sample, covariates=np.column_stack([*others, outcome]))
