"""The methods paragraph, written from what was done rather than from what was asked for."""

from importlib.metadata import PackageNotFoundError, version

import numpy as np

from cbd_core.analysis import METHODS, Result
from cbd_core.analysis.result import Estimate
from cbd_core.analysis.variance import OUTLIER_SDS
from cbd_core.report.words import unit_name
from cbd_core.stats.likelihoods.scale import LINEAR
from cbd_core.stats.priors.model import Model
from cbd_core.wording import listed, number

_TARGETS = {
    "prior": "of the prior",
    "moments": "estimated by the method of moments",
    "robust": f"estimated without units more than {OUTLIER_SDS:g} robust standard deviations from "
    "the median, which kept their Bayes estimates",
    "posterior_sd": "implied by the supplied estimates and posterior standard deviations",
    "typed": "set by the analyst",
}
_FAMILIES = {"laplace": "Laplace", "t": "Student t"}
_MOST_LISTED = 9


def software() -> str:
    try:
        return f"Constrained Bayes Denoiser {version('constrained-bayes-denoiser')}"
    except PackageNotFoundError:
        return "Constrained Bayes Denoiser"


def methods_paragraph(result: Result) -> str:
    sentences = [*_data(result), *_prior(result), _bayes(result)]
    for key, estimate in result.methods.items():
        name = f"{METHODS[key].title} estimates"
        if estimate.values is None:
            sentences.append(f"{name} could not be computed.")
        elif key not in ("raw", "bayes"):
            sentences.append(f"{name} {_constraint(result, key, estimate)}.")
    if result.dimension > 1 and result.estimates.keys() - {"raw", "bayes"}:
        unit = "standard deviations" if result.settings.standardise else "the original units"
        sentences.append(f"Distances were measured in {unit} of each coordinate.")
    sentences += result.approximations
    if result.model is not None:
        sentences.append("Intervals and expected errors treat the prior as known.")
    sentences.append(
        f"The analysis used {software()}, which follows Jaffe, Ignatiadis and Sen "
        "(arXiv:2506.09986)."
    )
    return " ".join(sentences)


def _quoted(names: tuple[str, ...]) -> str:
    return listed([f"“{name}”" for name in names])


def _data(result: Result) -> list[str]:
    settings, units, grouping = result.settings, result.units, result.settings.grouping
    text = f"The analysis covers {result.n_used:,} {unit_name(result)}"
    if result.dimension > 1:
        text += f", jointly in {result.dimension} coordinates ({_quoted(units.names)})"
    if settings.frequency is not None:
        text += f", counted by the column “{settings.frequency}”"
    if result.n_set_aside:
        text += f"; {result.n_set_aside:,} row(s) did not inform the fit"
    sentences = [f"{text}."]
    if grouping.by:
        text = f"They were formed by grouping observations by {_quoted(grouping.by)}"
        if arm := grouping.arm:
            text += f", comparing “{arm.treated}” with “{arm.control}” in “{arm.column}”"
        if grouping.min_rows > 1:
            text += f", with at least {grouping.min_rows:,} in each {'arm' if arm else 'group'}"
        if units.data.additive:
            source = "a pooled within-group" if grouping.pooled else "each group's own"
            text += f"; standard errors come from {source} standard deviation"
        sentences.append(f"{text}.")
    if units.has_raw:
        text = units.measurement.model
        if result.dimension > 1:
            relation = "correlated" if units.data.correlated else "independent"
            text += f"; noise was {relation} across coordinates"
        sentences.append(f"{text}.")
    if units.outcome is not None:
        sentences.append(
            f"The values were treated as a covariate measured with error, and “{settings.outcome}” "
            "as an exactly observed outcome; slopes are by least squares."
        )
    return sentences


def _prior(result: Result) -> list[str]:
    model, settings = result.model, result.settings.prior
    if model is None:
        return ["No raw data were given, so no prior was fitted."]
    if model.kind == "known":
        return ["The distribution of the true values (the prior) was supplied as known."]
    text = f"The distribution of the true values (the prior) was estimated {_fit(result, model)}"
    if bounds := _bounds(result, settings.lower, settings.upper, "value"):
        text += f", within {bounds}"
    sentences = [f"{text}."]
    group = settings.group or result.settings.outcome
    if model.sample.groups is not None and group is None:
        return [*sentences, f"It was fitted separately in {len(model.strata)} band(s) of noise."]
    if model.sample.groups is not None:
        sentences.append(f"It was fitted separately in {len(model.strata)} level(s) of “{group}”.")
    predictors = settings.covariates
    if result.settings.outcome is not None and model.sample.groups is None:
        predictors += (result.settings.outcome,)
    if predictors:
        sentences.append(f"Its mean was linear in {_quoted(predictors)}.")
    if settings.depends_on_noise and not result.units.data.equal_noise:
        sentences.append("Its mean and spread were allowed to follow the standard error.")
    return sentences


def _fit(result: Result, model: Model) -> str:
    data = result.units.data
    if model.kind == "conjugate":
        ways = {
            "the method of moments"
            if part.data.equal_noise and part.data.noise_covariance(part.weights) is not None
            else "marginal maximum likelihood"
            for part in model.strata
        }
        each = " for each coordinate" * (result.dimension > 1 and data.conjugate != "normal")
        return f"as one {data.conjugate} distribution{each}, by {' or '.join(sorted(ways))}"
    taus = np.array([part.fit.mixture.shape.tau for part in model.strata if part.fit])
    if not taus.any():
        return "as a discrete distribution, by nonparametric maximum likelihood"
    widths = [
        " to ".join(dict.fromkeys(number(end) for end in (column.min(), column.max())))
        for column in taus.T
    ]
    if any(part.smoothing_raised for part in model.strata):
        choice = "raised to the least that can be computed"
    elif result.settings.prior.tau:
        choice = "set by the analyst"
    else:
        choice = "chosen as the most smoothing that costs little likelihood"
    scale = "" if data.scale is LINEAR else f" on the {data.scale} scale"
    return (
        f"by nonparametric maximum likelihood as a mixture of normal components{scale}, with "
        f"standard deviation {listed(widths)} ({choice})"
    )


def _bounds(result: Result, lower: tuple, upper: tuple, letter: str = "x") -> str:
    """As inequalities. Either side has no entry, one, or one for each coordinate."""
    parts = []
    for j, name in enumerate(result.units.names):
        low, high = (side[j % len(side)] if side else None for side in (lower, upper))
        before = f"{low:g} ≤ " if low is not None and np.isfinite(low) else ""
        after = f" ≤ {high:g}" if high is not None and np.isfinite(high) else ""
        if before or after:
            parts.append(before + (name if result.dimension > 1 else letter) + after)
    return listed(parts)


def _from_prior(result: Result) -> bool:
    return result.units.own is None and result.model is not None and result.model.kind != "f-model"


def _bayes(result: Result) -> str:
    if result.units.own is not None:
        columns = _quoted(result.settings.own.columns)
        return f"The analyst's own estimates ({columns}) took the place of Bayes estimates."
    if _from_prior(result):
        return "Bayes estimates are posterior means under this prior."
    formula = "Robbins's formula"
    if result.units.data.f_rule == "Tweedie":
        formula = "Tweedie's formula with a Gaussian kernel density estimate"
    return f"Bayes estimates do not use this prior: they come from {formula} (f-modelling)."


def target_kind(result: Result) -> str:
    """Where the target mean and variance came from, with "auto" resolved."""
    if (kind := result.settings.variance.targets) != "auto":
        return kind
    if result.units.own_sd is not None:
        return "posterior_sd"
    if result.model is None:
        return "typed"
    unbiased = result.units.data.noise_covariance(result.weights) is not None
    return "moments" if unbiased and not _from_prior(result) else "prior"


def _moments(result: Result) -> str:
    kind, spread = target_kind(result), "variance" if result.dimension == 1 else "covariance"
    if kind != "typed":
        return f"the mean and {spread} {_TARGETS[kind]}"
    typed = result.settings.variance
    parts = [
        f"{name} {listed([f'{value:g}' for value in values])}"
        for name, values in (("mean", typed.mean), ("standard deviation", typed.sd))
        if values
    ]
    return f"the {', and the '.join(parts)} {_TARGETS[kind]}"


def _constraint(result: Result, key: str, estimate: Estimate) -> str:
    """Continues "<Method> estimates ..."."""
    outcome = result.units.outcome is not None
    if key == "conditional":
        return "stretch the Bayes estimates to the prior's variance within each noise level"
    if key == "general":
        return _general(result, estimate)
    if key == "distribution" and outcome:
        return "transport the Bayes estimates to the prior within each level of the outcome"
    if key == "distribution":
        text = f"move the Bayes estimates by optimal transport to {_target(result)}"
        if result.settings.distribution.break_ties:
            text += f", with ties broken at random (seed {result.settings.seed})"
        return text
    if outcome:
        return (
            "match unbiased estimates of the mean, the variance and the covariance with the "
            "outcome (moment reconstruction)"
        )
    text = "apply the affine map that moves the Bayes estimates least while matching"
    return f"{text} {_moments(result)}{_misses(estimate)}"


def _target(result: Result) -> str:
    chosen = result.settings.distribution
    if chosen.target == "sample":
        return f"a supplied sample of {len(chosen.sample):,} values"
    if chosen.target == "eddington":
        return "Eddington's approximation to the distribution of the true values"
    if chosen.target == "prior":
        return _latent(result)
    family = "normal" if chosen.target == "normal" else _FAMILIES.get(chosen.family, chosen.family)
    return f"a {family} distribution with {_moments(result)}"


def _latent(result: Result) -> str:
    if result.model is not None:
        return "the prior"
    if target_kind(result) == "typed":
        return f"a normal distribution with {_moments(result)}"
    return "a mixture of normal curves around the supplied estimates"


def _general(result: Result, estimate: Estimate) -> str:
    general, met = result.settings.general, [row for row in estimate.attainments if row.met]
    text = "were found by minimising the distance moved from the Bayes estimates"
    if met:
        labels = [row.constraint[0].lower() + row.constraint[1:] for row in met]
        features = "; ".join(labels[:_MOST_LISTED] + ["others"] * (len(met) > _MOST_LISTED))
        source = f"targets from {_latent(result)}"
        if general.targets == "unbiased" or result.units.outcome is not None:
            source = "moment targets from unbiased estimates"
        typed = [
            f"{match.target:g} for {match.function}"
            for match in general.functions
            if match.target is not None
        ]
        source += f", apart from {listed(typed)}" if typed else ""
        text += f" subject to {len(met)} constraint(s) ({features}), with {source}"
    if result.units.outcome is not None:
        text += " (moment-adjusted imputation)"
    if (support := estimate.support) is not None:
        bounds = _bounds(result, tuple(support.lower), tuple(support.upper))
        if region := [*filter(None, [bounds]), *general.support]:
            text += f", keeping {listed(region)}"
    if result.dimension == 1:
        text += ", where x is the estimate" * bool(met)
    else:
        letters = "xyz" if result.dimension <= 3 else [f"x{j + 1}" for j in range(result.dimension)]
        pairs = zip(letters, result.units.names, strict=False)
        text += f", where {listed([f'{letter} is “{name}”' for letter, name in pairs])}"
    return text + _misses(estimate)


def _misses(estimate: Estimate) -> str:
    missed = sum(not row.met for row in estimate.attainments)
    return f"; {missed} of the targets could not be met" if missed else ""
