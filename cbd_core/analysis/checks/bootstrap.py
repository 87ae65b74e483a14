"""How much the estimated latent distribution would change with another sample of units."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cbd_core.analysis import Result
from cbd_core.analysis.checks.headlines import Outline
from cbd_core.analysis.checks.resampling import (
    CUT_SHORT,
    Progress,
    one_coordinate,
    paced,
    quietly,
    refit,
    shortcuts,
)
from cbd_core.errors import InputError
from cbd_core.prior_kinds import PRIOR_KINDS
from cbd_core.settings import PriorSettings
from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods import Effort
from cbd_core.stats.priors import Quantiles, Sample
from cbd_core.wording import number, percent, span

LEVEL = 0.9
ENDS = ((1 - LEVEL) / 2, (1 + LEVEL) / 2)
MOST_REFITS, FEWEST_REFITS = 100, 20
MOST_UNITS = {Effort.CLOSED_FORM: 20_000, Effort.QUADRATURE: 3000, Effort.NESTED_SUMS: 1000}
REFITS = {Effort.CLOSED_FORM: MOST_REFITS, Effort.QUADRATURE: 60, Effort.NESTED_SUMS: 30}


@dataclass(frozen=True, eq=False)
class Bootstrap:
    outlines: tuple[Outline, ...]
    failed: int
    units: float
    cut_short: bool

    def band(self, curve: Callable[[Quantiles], Array]) -> Array:
        """Lower and upper ends of a curve, point by point."""
        return _ends([curve(outline.marginal) for outline in self.outlines])

    @property
    def sd_range(self) -> Array:
        return _ends([outline.sd for outline in self.outlines])

    def share_range(self, result: Result, coordinate: int) -> Array:
        return _ends([result.line(coordinate).share(outline.marginal) for outline in self.outlines])


def _ends(values: list) -> Array:
    # A heavy-tailed refit can have an infinite spread, which cannot be interpolated.
    finite = np.nan_to_num(np.asarray(values, dtype=float), posinf=1e300)
    # These positions leave the stated share outside, on average, even with few refits.
    ends = np.quantile(finite, ENDS, axis=0, method="weibull")
    return np.where(ends > 1e290, np.inf, ends)


def _refits(sample: Sample, prior: PriorSettings) -> int:
    searches = "tau" in PRIOR_KINDS[prior.kind].options and not prior.tau
    groups = 1 if sample.groups is None else len(np.unique(sample.groups))
    count = REFITS[sample.data.effort] * (1 if searches else 3)
    count //= groups * (1 + (len(sample.weights) > 3000)) * (1 + (sample.covariates is not None))
    return int(np.clip(count, FEWEST_REFITS, MOST_REFITS))


def _resampled(sample: Sample, rng: np.random.Generator) -> Sample:
    """Units drawn with replacement, each group keeping its size."""
    groups = (
        np.zeros(len(sample.weights), dtype=np.intp) if sample.groups is None else sample.groups
    )
    counts = np.zeros(len(groups))
    for level in np.unique(groups):
        weights = sample.weights[groups == level]
        counts[groups == level] = rng.multinomial(round(weights.sum()), weights / weights.sum())
    return sample.reweighted(counts)


def bootstrap(
    result: Result, coordinate: int = 0, progress: Progress = quietly, refits: int | None = None
) -> Bootstrap:
    """Automatic smoothing is chosen afresh in each refit, as it is part of the uncertainty."""
    most = MOST_UNITS[result.units.data.effort]
    sample, prior = one_coordinate(result, coordinate, most)
    rng, refits = np.random.default_rng(result.settings.seed), refits or _refits(sample, prior)
    outlines, refusals = [], []
    for _ in paced(refits, FEWEST_REFITS, progress):
        try:
            outlines.append(Outline.of(refit(_resampled(sample, rng), prior).latent))
        except InputError as error:
            refusals.append(str(error))
    if len(outlines) <= len(refusals):
        raise InputError(f"Most refits failed, so there is no band. {refusals[0]}")
    cut_short = len(outlines) + len(refusals) < refits
    return Bootstrap(tuple(outlines), len(refusals), float(sample.weights.sum()), cut_short)


def bootstrap_sentence(result: Result, found: Bootstrap, coordinate: int) -> str:
    fitted = Outline.of(result.latent, coordinate)
    spreads = span((number(end, fitted.sd) for end in found.sd_range), "could be ", "refits give ")
    shares = span(map(percent, found.share_range(result, coordinate)), "could be ", "refits give ")
    return (
        f"The spread (SD) is estimated at {number(fitted.sd)}, and {spreads}. The share "
        f"{result.line(coordinate)} is estimated at "
        f"{percent(result.line(coordinate).share(fitted.marginal))}, and {shares}."
    )


def bootstrap_notes(result: Result, found: Bootstrap) -> list[str]:
    notes = [
        f"Ranges and band hold the middle {LEVEL:.0%} of {len(found.outlines)} refits to resampled "
        f"units (a bootstrap, seed {result.settings.seed}), point by point. They are a rough "
        "guide, and too narrow where the smoothing removes real detail."
    ]
    notes += [CUT_SHORT] * found.cut_short
    if found.failed:
        notes.append(f"{found.failed} more refit(s) failed and are left out.")
    return notes + shortcuts(result, found.units, "the band is wider than all of them would give")
