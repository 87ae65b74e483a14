"""The headline figures under other smoothing levels, and how well each of those fits."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cbd_core.analysis import Result
from cbd_core.analysis.comparison import beyond_phrase
from cbd_core.checks.headlines import Outline
from cbd_core.checks.resampling import Progress, one_coordinate, quietly, shortcuts
from cbd_core.priors.components import Shape
from cbd_core.priors.mixture import Mixture
from cbd_core.priors.model import Model, fit_model
from cbd_core.priors.single_normal import best_bell
from cbd_core.priors.smoothing import smoothing_cap
from cbd_core.wording import number, percent

MOST_UNITS = {"normal": 50_000, "table2x2": 3000}
USUAL_MOST_UNITS = 10_000
# Total log-likelihood, for each prior fitted. Automatic smoothing itself gives up 2.
ABOUT_EQUAL = 3.0
LADDER = (0.1, 0.25, 0.4, 0.55, 0.7, 0.85)  # as fractions of one bell curve's width


@dataclass(frozen=True, eq=False)
class Candidate:
    name: str
    outline: Outline
    peaks: int
    log_likelihood: float  # in total
    is_chosen: bool = False  # by the user's settings
    is_bell: bool = False


@dataclass(frozen=True, eq=False)
class Sensitivity:
    candidates: tuple[Candidate, ...]  # from the roughest to the smoothest
    allowance: float
    units: float
    shared: bool  # one prior serves every unit

    def loss(self, candidate: Candidate) -> float:
        return max(own.log_likelihood for own in self.candidates) - candidate.log_likelihood

    @property
    def plausible(self) -> list[Candidate]:
        return [own for own in self.candidates if self.loss(own) <= self.allowance]

    def share_range(self, result: Result, coordinate: int) -> tuple[float, float]:
        shares = [own.outline.share_beyond(result, coordinate) for own in self.plausible]
        return min(shares), max(shares)


def _candidate(name: str, model: Model, **marks: bool) -> Candidate:
    outline = Outline.of(model.latent)
    total = model.mean_log_likelihood * float(model.sample.weights.sum())
    return Candidate(name, outline, outline.peaks, total, **marks)


def _bell(model: Model) -> Model:
    """The best single normal curve on the working scale, in place of each prior."""
    strata = []
    for stratum in model.strata:
        centre, sd = best_bell(stratum.data, stratum.weights, 0)
        shape = Shape.unbounded(np.array([sd]))
        bell = Mixture(np.array([[centre]]), np.ones(1), shape, stratum.data.scale)
        strata.append(replace(stratum, prior=bell, fit=None))
    return replace(model, strata=tuple(strata))


def sensitivity(result: Result, coordinate: int = 0, progress: Progress = quietly) -> Sensitivity:
    most = MOST_UNITS.get(result.units.data.name, USUAL_MOST_UNITS)
    sample, prior = one_coordinate(result, coordinate, most)
    chosen = fit_model(sample, prior)
    widest = max(float(smoothing_cap(own.data, own.weights)[0]) for own in chosen.strata)
    own_tau = max(
        (own.fit.mixture.shape.tau[0] for own in chosen.strata if own.fit), default=np.inf
    )
    by_tau = {own_tau: _candidate(f"Yours: {_name(chosen)}", chosen, is_chosen=True)}
    levels = [0.0, *(float(f"{part * widest:.2g}") for part in LADDER)]
    for done, tau in enumerate(levels):
        progress(done / len(levels))
        model = fit_model(sample, prior.changed(kind="smooth", tau=tau))
        # Very precise units raise the finest levels to one floor.
        reached = tau if model.tau is None else float(model.tau[0])
        if all(abs(reached - other) > 0.03 * widest for other in by_tau):
            name = _name(model) if model.tau is not None else _smoothing_name(tau)
            by_tau[reached] = _candidate(name.capitalize(), model)
    candidates = [by_tau[tau] for tau in sorted(by_tau)]
    # A bell curve would break the user's bounds.
    if all(limit is None for limit in (*prior.lower, *prior.upper)):
        scale = sample.data.scale.name
        name = "One bell curve" + " each" * (len(chosen.strata) > 1)
        name += f" ({scale} scale)" * (scale != "linear")
        candidates.append(_candidate(name, _bell(chosen), is_bell=True))
    allowance = ABOUT_EQUAL * len(chosen.strata)
    return Sensitivity(tuple(candidates), allowance, float(sample.weights.sum()), chosen.is_shared)


def _smoothing_name(tau: float) -> str:
    return f"smoothing {tau:.3g}" if tau else "no smoothing"


def _name(model: Model) -> str:
    if model.kind == "conjugate":
        return "conjugate prior"
    return "a prior per group" if model.tau is None else _smoothing_name(float(model.tau[0]))


def _groups_sentence(found: Sensitivity) -> str:
    bell = next((own for own in found.candidates if own.is_bell), None)
    fewest = min(own.peaks for own in found.plausible)
    if bell is not None and bell in found.plausible:
        # Of the shapes with separate groups, prefer the user's, then the simplest.
        grouped = [own for own in found.plausible if own.peaks > 1 and found.shared]
        if not grouped:
            return (
                f"No shape fits much better than one bell curve{'' if found.shared else ' a prior'}"
                f" (the best gains {found.loss(bell):.1f} in log-likelihood)."
            )
        rival = min(grouped, key=lambda own: (not own.is_chosen, own.peaks, -own.log_likelihood))
        gain = rival.log_likelihood - bell.log_likelihood
        return (
            f"{_count(rival.peaks).capitalize()} groups fit {'hardly' if gain > 0 else 'no'} "
            f"better than one bell curve (by {gain:.1f} in log-likelihood), so these data are not "
            "evidence of separate groups."
        )
    start = ""
    if bell is not None:
        start = f"One bell curve fits worse (by {found.loss(bell):,.1f} in log-likelihood). "
    if fewest == 1:
        return start + "A shape with a single peak fits about as well as any."
    return start + f"Every smoothing level that fits well shows at least {_count(fewest)} peaks."


def _count(count: int) -> str:
    return {2: "two", 3: "three", 4: "four", 5: "five"}.get(count, str(count))


def sensitivity_sentences(result: Result, found: Sensitivity, coordinate: int) -> list[str]:
    sentences = [_groups_sentence(found)]
    if len(found.plausible) > 1:
        spreads = [own.outline.sd for own in found.plausible]
        low, high = found.share_range(result, coordinate)
        sentences.append(
            f"Among shapes that fit about equally well, the share "
            f"{beyond_phrase(result, coordinate)} runs from {percent(low)} to {percent(high)}, and "
            f"the spread from {number(min(spreads))} to {number(max(spreads))}."
        )
    chosen = next(own for own in found.candidates if own.is_chosen)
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
            "Shape": own.name,
            "Fits about as well": "Yes" if own in found.plausible else "No",
            "Log-likelihood below the best": f"{found.loss(own):,.1f}",
            "Peaks": own.peaks,
            "Mean": number(own.outline.mean, scale),
            "Spread (SD)": number(own.outline.sd, scale),
            f"Share {beyond_phrase(result, coordinate)}": percent(
                own.outline.share_beyond(result, coordinate)
            ),
        }
        for own in found.candidates
    )


def sensitivity_notes(result: Result, found: Sensitivity) -> list[str]:
    rule = (
        f"A shape fits about as well if its total log-likelihood is within {found.allowance:g} of "
        "the best. Other shapes than these may fit too."
    )
    return [rule, *shortcuts(result, found.units, "all of them would rule out more shapes")]
