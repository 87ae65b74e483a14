"""Warnings about the data and the prior, for cases where the data cannot tell."""

from dataclasses import dataclass

import numpy as np

from cbd_core.analysis.baseline import Basis
from cbd_core.analysis.diagnostics import model_cautions
from cbd_core.stats.arrays import Index, mean_and_covariance
from cbd_core.stats.likelihoods.scale import LINEAR
from cbd_core.stats.priors.conjugate import Conjugate
from cbd_core.stats.priors.humps import has_doubtful_humps
from cbd_core.stats.priors.model import Model, Stratum
from cbd_core.stats.priors.npmle import GAP
from cbd_core.stats.priors.variation import varies
from cbd_core.wording import number

NOTABLE_EDGE_MASS = 0.01
WIDELY_DIFFERENT_SCALES = 10.0


@dataclass(frozen=True, eq=False)
class Cautions:
    texts: tuple[str, ...]
    varies: bool
    dominant_rows: Index


def assess(basis: Basis) -> Cautions:
    model, texts, anything = basis.model, [], True
    if model is not None and model.kind != "known":
        flat = [s for s in model.strata if not varies(s.data, s.weights, s.posterior.log_marginal)]
        anything = not (flat and model.is_shared)
        texts += _variation(model, flat)
        for stratum in model.strata:
            texts += [f"{stratum.name}: {text}" if stratum.name else text for text in _fit(stratum)]
        texts += model_cautions(model, basis.units.names, anything)
        if anything and any(map(has_doubtful_humps, model.strata)):
            texts.append(
                "The curve has more than one hump, but a single hump fits these data nearly as "
                "well. Do not read the humps as separate groups."
            )
    texts += _own_scale(basis)
    dominant = _dominant_rows(basis) if anything else np.empty(0, dtype=np.intp)
    if len(dominant):
        texts.append(
            f"Most of the variance comes from {len(dominant)} unit(s): "
            f"{', '.join(basis.units.labels(dominant))}. Moment constraints then do little for the "
            "rest. Leave them out, or use robust variance targets."
        )
    return Cautions(tuple(texts), anything, dominant)


def _variation(model: Model, flat: list[Stratum]) -> list[str]:
    if not flat:
        return []
    if model.is_shared:
        return [
            "There is no detectable variation between units: one common value fits these data "
            "about as well as any distribution. Treat any spread in the estimates as noise."
        ]
    where = f" within {', '.join(stratum.name for stratum in flat)}" if flat[0].name else ""
    beyond = " beyond what the predictors explain" if flat[0].trend else ""
    return [f"There is no detectable variation between units{where}{beyond}."]


def _own_scale(basis: Basis) -> list[str]:
    """Shrunken estimates lie among the raw values. Others are of some other quantity or scale."""
    if basis.source != "own" or not basis.units.has_raw:
        return []
    own, own_covariance = mean_and_covariance(basis.bayes, basis.weights)
    raw, covariance = mean_and_covariance(basis.sample.data.raw(), basis.weights)
    own_sd, sd = np.sqrt(np.diag(own_covariance)), np.sqrt(np.diag(covariance))
    return [
        f"Your estimates in '{basis.units.settings.own.columns[j]}' (mean {number(own[j])}, SD "
        f"{number(own_sd[j])}) do not look like shrunken raw values (mean {number(raw[j])}, SD "
        f"{number(sd[j])}). Check the column and its scale; add the intercept to random effects."
        for j in np.flatnonzero((abs(own - raw) > sd) | (own_sd > 2 * sd))
    ]


def _fit(stratum: Stratum) -> list[str]:
    fit, data, texts = stratum.fit, stratum.data, []
    if isinstance(stratum.prior, Conjugate) and data.dimension > 1:
        texts.append(
            "This conjugate prior treats the coordinates as independent, and the constraints will "
            "remove any correlation between them. The smooth prior keeps it."
        )
    if fit is None:
        return texts
    if fit.optimality_gap > 10 * GAP:
        texts.append(
            f"The prior's fit stopped early, with an optimality gap of {fit.optimality_gap:.1e}. "
            "Try more smoothing."
        )
    if stratum.smoothing_raised:
        texts.append(
            "These units are so precise that the prior would need more spikes than can be fitted, "
            f"so its smoothing was raised to {fit.mixture.shape.tau.max():.3g}."
        )
    mixture, region = fit.mixture, fit.region
    open_ended = data.scale is LINEAR and not data.additive
    at_edge = np.zeros(len(mixture.weights), dtype=bool)
    for edge, bound in ((region.lower, mixture.shape.lower), (region.upper, mixture.shape.upper)):
        at_edge |= ((mixture.centres == edge) & (open_ended | (edge == bound))).any(axis=1)
    mass = mixture.weights[at_edge].sum()
    if mass > NOTABLE_EDGE_MASS:
        low, high = (data.scale.to_latent(edge)[0] for edge in (region.lower, region.upper))
        span = f" ({low:.3g} to {high:.3g})" if data.dimension == 1 else ""
        texts.append(
            f"{mass:.0%} of the prior sits at the edge of its allowed range{span}, so its spread "
            "depends on that range as well as on the data. Set bounds that you can defend."
        )
    return texts


def _dominant_rows(basis: Basis) -> Index:
    """The few units, if there are any, that make more than half of a coordinate's variance."""
    count = basis.weights.sum()
    most = int(np.clip(count // 100, 1, 10))
    mean, covariance = mean_and_covariance(basis.bayes, basis.weights)
    found = np.zeros(len(basis.weights), dtype=bool)
    for j in np.flatnonzero(np.diag(covariance) > 0) if count >= 12 else ():
        each = (basis.bayes[:, j] - mean[j]) ** 2 / (count * covariance[j, j])
        top = np.flatnonzero(each > 0.04)
        top = top[np.argsort(-each[top])]
        top = top[np.cumsum(basis.weights[top]) <= most]
        if basis.weights[top] @ each[top] > 0.5:
            found[top] = True
    return basis.units.used[found[basis.place]]


def scale_cautions(basis: Basis, standardise: bool) -> tuple[str, ...]:
    sd = basis.unit(standardise=True)
    if standardise or sd.max() < WIDELY_DIFFERENT_SCALES * sd.min():
        return ()
    names = basis.units.names
    return (
        f"'{names[sd.argmax()]}' spreads {sd.max() / sd.min():,.0f} times as widely as "
        f"'{names[sd.argmin()]}', so it dominates the distances that the constraints minimise. "
        "Standardised coordinates give each the same say.",
    )
