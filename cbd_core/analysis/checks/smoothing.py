"""The headline figures under other smoothing levels, and how well each of those fits."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
import pandas as pd

from cbd_core.analysis import Result
from cbd_core.analysis.checks.headlines import Outline
from cbd_core.analysis.checks.resampling import Progress, one_coordinate, quietly, refit, shortcuts
from cbd_core.stats.likelihoods import Effort
from cbd_core.stats.priors import Mixture, Model, Shape
from cbd_core.stats.priors.family import Estimation, Fit
from cbd_core.stats.priors.single_normal import best_normal
from cbd_core.stats.priors.smoothing import smoothing_cap
from cbd_core.wording import number, percent, span

MOST_UNITS = {Effort.CLOSED_FORM: 50_000, Effort.QUADRATURE: 10_000, Effort.NESTED_SUMS: 3000}
# Total log-likelihood, for each prior fitted. Automatic smoothing itself gives up 2.
LEAST_ALLOWANCE = 3.0
# Every spike gains something by chance. With this much for each, a true bell curve is ruled out
# about one time in ten or less: docs/checks.md has the simulation.
ALLOWANCE_PER_SPIKE = 0.8
LADDER = (0.1, 0.25, 0.4, 0.55, 0.7, 0.85)  # as fractions of one bell curve's width
NEARBY = (1.4, 2.0)  # as multiples of the user's own smoothing


class Origin(Enum):
    LADDER = auto()
    CHOSEN = auto()  # by the user's settings
    ONE_NORMAL = auto()


@dataclass(frozen=True, eq=False)
class Candidate:
    name: str
    outline: Outline
    peaks: int
    log_likelihood: float  # in total
    origin: Origin
    memorises: bool  # so its likelihood is no standard for the others


@dataclass(frozen=True, eq=False)
class Sensitivity:
    candidates: tuple[Candidate, ...]  # from the roughest to the smoothest
    allowance: float
    units: float
    shared: bool  # one prior serves every unit

    def loss(self, candidate: Candidate) -> float:
        rivals = [shape for shape in self.candidates if not shape.memorises or shape is candidate]
        return max(shape.log_likelihood for shape in rivals) - candidate.log_likelihood

    @property
    def plausible(self) -> list[Candidate]:
        return [shape for shape in self.candidates if self.loss(shape) <= self.allowance]

    def share_range(self, result: Result, coordinate: int) -> tuple[float, float]:
        shares = [result.line(coordinate).share(shape.outline.marginal) for shape in self.plausible]
        return min(shares), max(shares)


def _candidate(name: str, model: Model, origin: Origin = Origin.LADDER) -> Candidate:
    outline = Outline.of(model.latent)
    total = model.mean_log_likelihood * float(model.sample.weights.sum())
    return Candidate(name, outline, outline.peaks, total, origin, _memorises(model))


def _memorises(model: Model) -> bool:
    """With nearly a spike for each unit, the likelihood grows without limit as noise shrinks."""
    return any(part.prior.components > max(part.weights.sum() / 4, 8) for part in model.strata)


def _one_normal(model: Model) -> Model:
    """The best single normal curve on the working scale, in place of each prior."""
    fits = []
    for stratum in model.strata:
        centre, sd = best_normal(stratum.data, stratum.weights, 0)
        shape = Shape.unbounded(np.array([sd]))
        normal = Mixture(np.array([[centre]]), np.ones(1), shape, stratum.data.scale)
        fits.append(Fit(normal, Estimation.MARGINAL_LIKELIHOOD, stratum.fit.trend))
    return replace(model, fits=tuple(fits))


def sensitivity(result: Result, coordinate: int = 0, progress: Progress = quietly) -> Sensitivity:
    most = MOST_UNITS[result.units.data.effort]
    sample, prior = one_coordinate(result, coordinate, most)
    chosen = refit(sample, prior)
    widest = max(float(smoothing_cap(part.data, part.weights)[0]) for part in chosen.strata)
    chosen_tau = max((fit.tau[0] for fit in chosen.fits if fit.tau is not None), default=np.inf)
    by_tau = {chosen_tau: _candidate(f"Yours: {_name(chosen)}", chosen, Origin.CHOSEN)}
    tried = [part * widest for part in LADDER] + [part * chosen_tau for part in NEARBY]
    levels = [0.0, *sorted({float(f"{tau:.2g}") for tau in tried if 0 < tau < 0.9 * widest})]
    allowance = 0.0
    for done, tau in enumerate(levels):
        progress(done / len(levels))
        model = refit(sample, prior.changed(kind="smooth", tau=tau))
        if _memorises(model):
            continue
        allowance = allowance or _allowance(model)
        # Very precise units raise the finest levels to one floor.
        reached = tau if model.tau is None else float(model.tau[0])
        if not np.isclose(reached, list(by_tau), rtol=0.1, atol=0).any():
            name = _name(model) if model.tau is not None else _smoothing_name(tau)
            by_tau[reached] = _candidate(name.capitalize(), model)
    candidates = [by_tau[tau] for tau in sorted(by_tau)]
    # A bell curve would break the user's bounds.
    if all(limit is None for limit in (*prior.lower, *prior.upper)):
        scale = sample.data.scale
        name = "One bell curve" + " each" * (len(chosen.strata) > 1)
        name += f" ({scale} scale)" * (scale != "linear")
        candidates.append(_candidate(name, _one_normal(chosen), Origin.ONE_NORMAL))
    allowance = allowance or LEAST_ALLOWANCE
    return Sensitivity(tuple(candidates), allowance, float(sample.weights.sum()), chosen.is_shared)


def _allowance(roughest: Model) -> float:
    spikes = [fit.prior.components for fit in roughest.fits]
    return sum(max(LEAST_ALLOWANCE, 1 + ALLOWANCE_PER_SPIKE * count) for count in spikes)


def _smoothing_name(tau: float) -> str:
    return f"smoothing {tau:.3g}" if tau else "no smoothing"


def _name(model: Model) -> str:
    if model.fits[0].tau is None:
        return "conjugate prior"
    return "a prior per group" if model.tau is None else _smoothing_name(float(model.tau[0]))


def _groups_sentence(found: Sensitivity) -> str:
    normal = next((shape for shape in found.candidates if shape.origin is Origin.ONE_NORMAL), None)
    if normal is not None and normal in found.plausible:
        # Of the shapes with separate groups, prefer the user's, then the simplest.
        grouped = [shape for shape in found.plausible if shape.peaks > 1 and found.shared]
        if not grouped:
            within = "" if found.shared else " for units that are alike"
            return f"No shape fits better than one bell curve{within}, beyond what chance gives."
        rival = min(
            grouped,
            key=lambda shape: (
                shape.origin is not Origin.CHOSEN,
                shape.peaks,
                -shape.log_likelihood,
            ),
        )
        gain = rival.log_likelihood - normal.log_likelihood
        verdict = f"hardly better than one bell curve (by {gain:.1f} in log-likelihood)"
        if gain < 0.05 or gain > LEAST_ALLOWANCE:
            verdict = "no better than one bell curve, beyond what chance gives"
        return (
            f"{_count(rival.peaks).capitalize()} groups fit {verdict}, so these data are not "
            "evidence of separate groups."
        )
    start = ""
    if normal is not None:
        start = f"One bell curve fits worse (by {found.loss(normal):,.1f} in log-likelihood). "
    if min(shape.peaks for shape in found.plausible) == 1:
        return start + "A shape with one main peak fits about as well as any."
    return start + "Each level tried that fits well has several peaks, though some may be chance."


def _count(count: int) -> str:
    return {2: "two", 3: "three", 4: "four", 5: "five"}.get(count, str(count))


def sensitivity_sentences(result: Result, found: Sensitivity, coordinate: int) -> list[str]:
    sentences = [_groups_sentence(found)]
    if len(found.plausible) > 1:
        spreads = [shape.outline.sd for shape in found.plausible]
        shares = span(map(percent, found.share_range(result, coordinate)), "runs from ", "is ")
        spread = span(map(number, (min(spreads), max(spreads))), "runs from ", "is ")
        sentences.append(
            f"Among shapes that fit about equally well, the share "
            f"{result.line(coordinate)} {shares}, and the spread {spread}."
        )
    chosen = next(shape for shape in found.candidates if shape.origin is Origin.CHOSEN)
    # In several dimensions the smoothing is chosen for all coordinates together.
    if chosen not in found.plausible and result.dimension == 1:
        sentences.append(
            f"Your prior fits worse than the best, by {found.loss(chosen):,.1f}: try the smooth "
            "prior with less smoothing."
        )
    return sentences


def sensitivity_table(result: Result, found: Sensitivity, coordinate: int) -> pd.DataFrame:
    scale = found.plausible[0].outline.sd
    return pd.DataFrame(
        {
            "Shape": shape.name,
            "Fits about as well": "Yes" if shape in found.plausible else "No",
            "Log-likelihood below the best": f"{found.loss(shape):,.1f}",
            "Peaks": shape.peaks,
            "Mean": number(shape.outline.mean, scale),
            "Spread (SD)": number(shape.outline.sd, scale),
            f"Share {result.line(coordinate)}": percent(
                result.line(coordinate).share(shape.outline.marginal)
            ),
        }
        for shape in found.candidates
    )


def sensitivity_notes(result: Result, found: Sensitivity) -> list[str]:
    rule = (
        f"A shape fits about as well if its total log-likelihood is within {found.allowance:.1f} "
        "of the best, as spikes can gain that much by chance. Other shapes may fit too."
    )
    return [rule, *shortcuts(result, found.units, "all of them would rule out more shapes")]
