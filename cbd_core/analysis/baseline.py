"""What every constraint starts from: Bayes estimates of the distinct units, and the model."""

from dataclasses import dataclass, field, replace
from enum import Enum, auto

import numpy as np

from cbd_core.analysis.latest import Latest
from cbd_core.analysis.noise_bands import noise_bands
from cbd_core.cached import cached_property
from cbd_core.data.units import Units
from cbd_core.errors import InputError
from cbd_core.prior_kinds import PRIOR_KINDS, PriorKind
from cbd_core.settings import PriorSettings
from cbd_core.stats.arrays import Array, Index, mean_and_covariance, per_coordinate
from cbd_core.stats.plain import PlainData
from cbd_core.stats.priors import (
    Distribution,
    Fit,
    FittedPrior,
    Mixture,
    Model,
    Placed,
    Placement,
    Pooled,
    Prior,
    Sample,
    fit_model,
)
from cbd_core.stats.priors.f_model import f_model_estimates
from cbd_core.stats.priors.family import Family, Known
from cbd_core.wording import in_quotes, inequalities, listed

# An outcome with at most this many values gets a prior for each; otherwise it is a covariate.
MOST_OUTCOME_LEVELS = 10
F_RULES = {
    "Robbins": "Robbins's formula",
    "Tweedie": "Tweedie's formula with a Gaussian kernel density estimate",
}


class Source(Enum):
    """Of the Bayes estimates."""

    PRIOR = auto()
    F_RULE = auto()
    SUPPLIED = auto()


@dataclass(frozen=True, eq=False)
class SavedPrior(PlainData):
    fits: tuple[Fit, ...]
    bayes: Array | None  # for each used row


@dataclass(frozen=True, eq=False)
class Baseline:
    units: Units
    sample: Sample
    first: Index  # a used row for each distinct unit
    place: Index  # the distinct unit of each used row
    kind: PriorKind
    model: Model | None  # None where the user gave estimates but no raw data
    prior: FittedPrior | None
    bayes: Array
    source: Source
    account: tuple[str, ...]  # sentences on how the prior and the Bayes estimates were made
    latest: Latest = field(default_factory=Latest, repr=False)  # for slow summaries of the model

    @property
    def weights(self) -> Array:
        return self.sample.weights

    @property
    def dimension(self) -> int:
        return self.bayes.shape[1]

    @cached_property
    def averaged_posterior(self) -> Distribution | None:
        """Normal curves around the supplied estimates, where they have standard deviations."""
        if self.units.supplied_sd is None:
            return None
        standard = Mixture.normal(np.zeros(self.dimension), np.eye(self.dimension))
        placement = Placement(self.bayes, self.units.supplied_sd[self.first])
        return Pooled((Placed(standard, placement, self.weights),))

    def lengths(self, standardise: bool) -> Array:
        """What counts as 1 in each coordinate."""
        if not standardise or self.dimension == 1:
            return np.ones(self.dimension)
        bayes_sd = np.sqrt(np.diag(mean_and_covariance(self.bayes, self.weights)[1]))
        sd = self.model.latent.sd if self.model else bayes_sd
        return np.where((sd > 0) & np.isfinite(sd), sd, np.where(bayes_sd > 0, bayes_sd, 1.0))


def make_family(settings: PriorSettings) -> Family:
    kind = PRIOR_KINDS[settings.kind]
    if "lower" not in kind.options and any(v is not None for v in settings.lower + settings.upper):
        raise InputError(
            f"The {settings.kind} prior takes no bounds. Remove them, or choose the smooth prior."
        )
    return kind.family(**{name: getattr(settings, name) for name in kind.options})


def distinct_units(units: Units) -> tuple[Sample, Index, Index]:
    everyone = Sample(units.data, units.weights, units.groups, units.group_names, units.covariates)
    return everyone.merged(units.outcome, units.supplied, units.supplied_sd)


def make_baseline(
    units: Units, settings: PriorSettings, known_prior: Prior | None, saved: SavedPrior | None
) -> Baseline:
    sample, first, place = distinct_units(units)
    kind, source = PRIOR_KINDS[settings.kind], Source.PRIOR
    if units.supplied is not None:
        source = Source.SUPPLIED
    elif kind.by_f_rule and known_prior is None:
        source = Source.F_RULE
    sample, dependence = _with_dependence(sample, first, units, settings, source)
    if source is Source.F_RULE:
        bayes = f_model_estimates(sample.data, sample.weights)

    model, prior, account = None, None, ["No raw data were given, so no prior was fitted."]
    if units.has_raw and known_prior is not None:
        family: Family = Known(known_prior, lower=settings.lower, upper=settings.upper)
        model = fit_model(Sample(sample.data, sample.weights), family)
        account = ["The distribution of the true values (the prior) was supplied as known."]
    elif units.has_raw:
        family = make_family(settings)
        banded = sample.groups is not None and settings.group is None and units.outcome is None
        by_noise = settings.depends_on_noise and not banded
        model = Model(sample, saved.fits) if saved else fit_model(sample, family, by_noise)
        account = [_fit_account(model, kind, settings, units.names), *dependence]
    if model is not None:
        prior = FittedPrior.of(model, family)

    if units.supplied is not None:
        bayes, columns = units.supplied[first], in_quotes(units.settings.own.columns)
        account.append(
            f"The analyst's own estimates ({columns}) took the place of Bayes estimates."
        )
    elif source is Source.F_RULE:
        formula = F_RULES[str(sample.data.f_rule)]
        account.append(
            f"Bayes estimates do not use this prior: they come from {formula} (f-modelling)."
        )
    else:
        assert model is not None
        bayes = model.posterior.mean
        account.append("Bayes estimates are posterior means under this prior.")
    if saved is not None and saved.bayes is not None:
        bayes = saved.bayes[first]
    return Baseline(units, sample, first, place, kind, model, prior, bayes, source, tuple(account))


def _fit_account(
    model: Model, kind: PriorKind, settings: PriorSettings, names: tuple[str, ...]
) -> str:
    lower = per_coordinate(settings.lower, len(names), -np.inf, "prior.lower")
    upper = per_coordinate(settings.upper, len(names), np.inf, "prior.upper")
    bounds = listed(inequalities(names if len(names) > 1 else ["value"], lower, upper))
    within = f", within {bounds}" * bool(bounds)
    fitted = kind.describe(model)
    return f"The distribution of the true values (the prior) was estimated {fitted}{within}."


def _with_dependence(
    sample: Sample, first: Index, units: Units, settings: PriorSettings, source: Source
) -> tuple[Sample, list[str]]:
    """With the groups and covariates that the prior is to follow, and sentences that say which."""
    predictors, parts = (
        list(settings.covariates),
        f"level(s) of {in_quotes(settings.group_columns)}",
    )
    if units.outcome is not None:
        sample = _given_outcome(sample, units.outcome[first], units, source)
        parts = f"level(s) of “{units.settings.outcome}”"
        predictors += [str(units.settings.outcome)] * (sample.groups is None)
    if source is Source.F_RULE and (
        sample.groups is not None or predictors or settings.depends_on_noise
    ):
        raise InputError(
            "F-modelling treats all units alike, so it cannot follow a group, covariates or the "
            "noise. Remove those, or choose the adaptive prior."
        )
    family = PRIOR_KINDS[settings.kind].family
    borrows = family.borrows and sample.data.dimension == 1
    way = "followed a shrunken spline in each of" if borrows else "was linear in"
    sentences = [f"Its mean {way} {in_quotes(predictors)}."] * bool(predictors)
    if settings.depends_on_noise and not family.follows(sample.data) and sample.groups is None:
        band, names = noise_bands(sample.data, sample.weights)
        sample, parts = replace(sample, groups=band, group_names=names), "band(s) of noise"
    elif settings.depends_on_noise and not sample.data.equal_noise:
        sentences.append("Its mean and spread were allowed to follow the noise level.")
    if sample.groups is not None:
        small = "; small ones shared a shape, with shrunken levels and spreads" * borrows
        sentences.insert(
            0, f"It was fitted separately in {len(sample.group_names)} {parts}{small}."
        )
    return sample, sentences


def _given_outcome(sample: Sample, outcome: Array, units: Units, source: Source) -> Sample:
    """Errors in variables: the covariate's prior depends on the outcome, which never moves."""
    usable = sample.data.has_unbiased_moments and sample.data.dimension == 1
    if not usable or sample.groups is not None or source is not Source.PRIOR:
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
