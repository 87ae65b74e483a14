"""Parts of a fitted sample, for the checks that refit."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from time import thread_time

import numpy as np

from cbd_core.analysis import Result, analyse_units
from cbd_core.data.units import Units
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.stats.arrays import Index, systematic_sample
from cbd_core.stats.priors import Model

Progress = Callable[[float], object]  # is told the share of the work done
FEWEST_IN_GROUP = 12
# Seconds of computing. Sizes are chosen to need less, so that a seed fixes the answer; this is for
# data on which a fit is unusually slow.
PATIENCE = 8.0
CUT_SHORT = "These data are slow to fit, so the work stopped early."


def quietly(share: float) -> None:
    """For callers that show no progress."""


def paced(wanted: int, fewest: int, progress: Progress) -> Iterator[int]:
    """Counts rounds of work, and stops before one that would likely end too late."""
    start = thread_time()
    for done in range(wanted):
        waited = min((thread_time() - start) * (1 + 1 / max(done, 1)) / PATIENCE, done / fewest)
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


def some_units(units: Units, rows: Index) -> Units:
    """One unit for each of these used rows, with its data, group and covariates."""
    described = {
        name: values[rows]
        for name in ("groups", "covariates", "outcome")
        if (values := getattr(units, name)) is not None
    }
    return replace(
        units,
        used=units.used[rows],
        data=units.data.take(rows),
        weights=np.ones(len(rows)),
        supplied=None,
        supplied_sd=None,
        **described,
    )


def refit_settings(result: Result) -> Settings:
    """Estimates made elsewhere cannot be remade, so the fitted prior stands in for them."""
    settings = result.settings.changed(own={"columns": (), "sd": ()})
    if settings.variance.targets == "posterior_sd":
        settings = settings.changed(variance={"targets": "auto"})
    return settings


def refit(result: Result, units: Units) -> Result:
    """The same analysis of other data."""
    model = require_model(result)
    known = model.fits[0].prior if model.is_known else None
    return analyse_units(units, refit_settings(result), known)
