"""Parts of a fitted sample, for the checks that refit."""

from collections.abc import Callable, Iterator
from time import thread_time

import numpy as np

from cbd_core.analysis import Result
from cbd_core.errors import InputError
from cbd_core.stats.arrays import Index, systematic_sample
from cbd_core.stats.priors import Model

Progress = Callable[[float], object]  # is told the share of the work done
FEWEST_IN_GROUP = 12
# Seconds of computing. Sizes are chosen to need less, so that a seed fixes the answer; this is for
# data on which a fit is unusually slow.
PATIENCE = 15.0
CUT_SHORT = "These data are slow to fit, so the work stopped early."


def quietly(share: float) -> None:
    """For callers that show no progress."""


def paced(wanted: int, fewest: int, progress: Progress) -> Iterator[int]:
    """Counts rounds of work, stopping early if they are slow."""
    start = thread_time()
    for done in range(wanted):
        waited = min((thread_time() - start) / PATIENCE, done / fewest)
        if waited >= 1:
            return
        progress(max(done / wanted, waited))
        yield done


def require_model(result: Result) -> Model:
    if result.model is None:
        raise InputError(
            "The checks need a model of the raw data, and only your own estimates were given. "
            "Choose the columns with the raw values and their noise as well."
        )
    return result.model


def spread_over_groups(model: Model, most: int) -> Index:
    """A systematic sample of about `most` units that leaves no group too small to fit."""
    share = most / model.sample.weights.sum()
    picked = []
    for stratum in model.strata:
        count = max(round(share * stratum.weights.sum()), FEWEST_IN_GROUP)
        picked.append(stratum.rows[systematic_sample(stratum.weights, count)])
    return np.concatenate(picked)


def shortcuts(result: Result, used: float, consequence: str) -> list[str]:
    """What a check left out to stay quick."""
    note = (
        f"This uses a systematic sample of {used:,.0f} of the {result.n_used:,} "
        f"{result.unit_name}, so {consequence}."
    )
    return [note] * (used < result.n_used)
