"""A rehearsal of the analysis on data simulated from the fitted model, where the truth is known."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from cbd_core.analysis import Result
from cbd_core.analysis.checks.resampling import (
    Progress,
    paced,
    quietly,
    refit,
    require_model,
    some_units,
    spread_over_groups,
)
from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array, evenly_spaced
from cbd_core.stats.constraints.transport import squared_wasserstein
from cbd_core.stats.diagnostics import replicate
from cbd_core.stats.likelihoods import Effort

# Units and rounds, by the number of coordinates, and for what is slowest to refit.
SIZES = {1: (2000, 20), 2: (600, 10), 3: (400, 6), 4: (300, 5), 5: (300, 5)}
SLOW_SIZES = (800, 12)
FEWEST_ROUNDS = 5


@dataclass(frozen=True, eq=False)
class Rehearsal:
    """A method's arrays hold NaN for the rounds in which it failed."""

    truth: Array  # (rounds, units, coordinates)
    estimates: Mapping[str, Array]  # the same shape, by method
    unit_errors: Mapping[str, Array]  # (rounds,): root mean squared error
    shape_errors: Mapping[str, Array]  # (rounds,): 2-Wasserstein distance to the true values
    standardised: bool  # those errors are in standard deviations of each coordinate
    failed: int  # rounds in which no prior could be fitted
    cut_short: bool


def distance(estimates: Array, truth: Array) -> float:
    """The 2-Wasserstein distance between two sets of equally many points."""
    if truth.shape[1] == 1:
        return float(np.sqrt(np.mean((np.sort(estimates, axis=0) - np.sort(truth, axis=0)) ** 2)))
    ones = np.ones(len(truth))
    return float(np.sqrt(squared_wasserstein(estimates, ones, truth, ones)))


def rehearse(result: Result, progress: Progress = quietly, rounds: int | None = None) -> Rehearsal:
    """Each round draws true values and data, then refits everything with the user's settings."""
    model, settings = require_model(result), result.settings
    slow = result.units.data.effort is Effort.NESTED_SUMS
    most, usual = SIZES[result.dimension]
    if slow or (model.is_averaged and result.dimension == 1):
        most, usual = SLOW_SIZES
    rounds = rounds or max(usual // len(model.strata), FEWEST_ROUNDS)
    picked, rng = spread_over_groups(model, most), np.random.default_rng(settings.seed)
    if replicate(model, picked, rng) is None:
        raise InputError(
            "These counts are too large to simulate. Treat them as measurements with standard "
            "errors."
        )
    template = some_units(result.units, result.baseline.first[picked])
    truths, found, refusals = [], [], []
    members = evenly_spaced(model.fits[0].prior.members, rounds)
    for done in paced(rounds, FEWEST_ROUNDS, progress):
        truth = model.member(members[done % len(members)]).draw_latent(picked, rng)
        try:
            simulated = replace(template, data=template.data.simulate(truth, rng))
            found.append(refit(result, simulated).estimates)
            truths.append(truth)
        except InputError as error:
            refusals.append(str(error))
    if len(truths) <= len(refusals):
        raise InputError(f"Most simulated data sets could not be analysed. {refusals[0]}")

    truth, missing = np.array(truths), np.full_like(truths[0], np.nan)
    estimates = {
        key: np.array([each.get(key, missing) for each in found]) for key in result.methods
    }
    standardised = settings.standardise and result.dimension > 1
    sd = truth.std(axis=(0, 1))
    lengths = np.where(standardised & (sd > 0), sd, 1.0)
    unit_errors, shape_errors = {}, {}
    for key, values in estimates.items():
        unit_errors[key] = np.sqrt((((values - truth) / lengths) ** 2).sum(axis=2).mean(axis=1))
        shape_errors[key] = np.array(
            [
                distance(one / lengths, true / lengths) if np.isfinite(one).all() else np.nan
                for one, true in zip(values, truth, strict=True)
            ]
        )
    cut_short = len(truths) + len(refusals) < rounds
    return Rehearsal(
        truth, estimates, unit_errors, shape_errors, standardised, len(refusals), cut_short
    )
