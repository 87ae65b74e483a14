"""From fits and the data hidden from them to scores."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cbd_core.analysis import Result
from cbd_core.analysis.checks.resampling import require_model
from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array, Index
from cbd_core.stats.held_out import HeldOut, predictive_percentiles
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.likelihoods.faults import LARGEST_COUNT

FEWEST_SCORED = 5
MOST_PREDICTED = 6000  # intervals, over all the rounds and coordinates


class Round(NamedTuple):
    places: Index  # of its scored units, among all that the test covers
    estimates: dict[str, Array]
    evidence: Array
    noise: Array
    percentiles: Array


def scored(
    fit: Result,
    rows: Index,
    hidden: Likelihood,
    places: Index,
    rounds: int,
    rng: np.random.Generator,
) -> Round:
    """`hidden` has a unit for each of these used rows of the fit."""
    model, units = require_model(fit), fit.place[rows]
    evidence, noise = hidden.evidence(model.posterior.mean[units], model.posterior.variance[units])
    percentiles = np.full(evidence.shape, np.nan)
    if len(rows) and not (hidden.discrete and hidden.as_rows().max() > LARGEST_COUNT / 10):
        some = rng.permutation(len(rows))[: MOST_PREDICTED // (rounds * fit.dimension)]
        percentiles[some] = predictive_percentiles(model, units[some], hidden.take(some), rng)
    estimates = {key: values[rows] for key, values in fit.estimates.items()}
    return Round(places, estimates, evidence, noise, percentiles)


def held_out(
    result: Result, rows: Index, rounds: Sequence[Round], is_split: bool
) -> tuple[HeldOut, ...]:
    """For each coordinate. `rows` are the used rows of the real fit that the test covers."""

    def gathered(parts: Sequence[Array | None]) -> Array:
        every = np.full((result.dimension, len(rounds), len(rows)), np.nan)
        for index, part in enumerate(parts):
            if part is not None:
                every[:, index, rounds[index].places] = part.T
        return every

    posterior, units = require_model(result).posterior, result.place[rows]
    worked = [key for key in result.estimates if any(key in each.estimates for each in rounds)]
    estimates = {key: gathered([each.estimates.get(key) for each in rounds]) for key in worked}
    evidence, noise, percentiles = (
        gathered([getattr(each, name) for each in rounds])
        for name in ("evidence", "noise", "percentiles")
    )
    found = tuple(
        HeldOut(
            {key: values[j] for key, values in estimates.items()},
            evidence[j],
            noise[j],
            percentiles[j],
            {key: result.estimates[key][rows, j] for key in worked},
            posterior.mean[units, j],
            posterior.variance[units, j],
            is_split,
            result.units.data.has_unbiased_raw,
        )
        for j in range(result.dimension)
    )
    if found[0].count < FEWEST_SCORED:
        raise InputError(
            f"Only {found[0].count} of the {result.unit_name} have enough data to be scored, and "
            f"the test needs {FEWEST_SCORED}. Give a later measurement of more of them."
        )
    return found
