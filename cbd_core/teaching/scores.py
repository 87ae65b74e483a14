"""How far estimates are from the truth, unit by unit and as a distribution."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cbd_core.analysis import METHODS
from cbd_core.stats.arrays import Array
from cbd_core.stats.constraints.transport import squared_wasserstein
from cbd_core.stats.priors import Distribution
from cbd_core.teaching.design import Simulated

ORACLE, EMPIRICAL = "oracle", "empirical"
DENOISING, DECONVOLUTION = "Denoising error", "Deconvolution error"
GAP = "Distance to the oracle"
GROUP_VARIANCES = ("Variance among precise units", "Variance among noisy units")
FITTED_PRIOR = "Fitted prior"


class Score(NamedTuple):
    estimate: str  # its title
    version: str  # raw values need no prior, and count as both versions
    measure: str
    value: float


def mean_squared_distance(first: Array, second: Array) -> float:
    return float(((first - second) ** 2).sum(axis=1).mean())


def reference_points(units: int) -> int:
    """How many points stand for a prior in two dimensions. Powers of 2 spread most evenly."""
    return 1024 if units <= 1200 else 2048


def deconvolution_error(values: Array, prior: Distribution) -> float:
    """The squared 2-Wasserstein distance."""
    weights = np.ones(len(values))
    if prior.dimension == 1:
        return prior.marginals[0].squared_distance(values[:, 0], weights)
    return squared_wasserstein(values, weights, *prior.points(reference_points(len(values))))


def prior_error(fitted: Distribution, data: Simulated) -> float:
    if fitted.dimension == 1:
        values = fitted.marginals[0].slice_means(np.ones(20_000))
        return deconvolution_error(values[:, None], data.prior)
    count = reference_points(len(data.truth))
    return squared_wasserstein(*fitted.points(count), *data.prior.points(count))


def _estimates(data: Simulated) -> Iterator[tuple[str, str, Array]]:
    for version, result in ((ORACLE, data.oracle), (EMPIRICAL, data.empirical)):
        for key, values in result.estimates.items():
            yield METHODS[key].title, version, values


def both_errors(values: Array, data: Simulated) -> dict[str, float]:
    return {
        DENOISING: mean_squared_distance(values, data.truth),
        DECONVOLUTION: deconvolution_error(values, data.prior),
    }


def errors(data: Simulated) -> list[Score]:
    """A method that fails on this data set has no score."""
    scores, raw = [], both_errors(data.units.data.raw(), data)
    for title, version, values in _estimates(data):
        found = raw if title == METHODS["raw"].title else both_errors(values, data)
        scores += [Score(title, version, *pair) for pair in found.items()]
    fitted = prior_error(data.empirical.latent, data)
    return [*scores, Score(FITTED_PRIOR, EMPIRICAL, DECONVOLUTION, fitted)]


def distances_to_oracle(data: Simulated) -> list[Score]:
    oracle = data.oracle.estimates
    return [
        Score(METHODS[key].title, EMPIRICAL, GAP, mean_squared_distance(values, oracle[key]))
        for key, values in data.empirical.estimates.items()
        if key != "raw" and key in oracle
    ]


def group_variances(data: Simulated) -> list[Score]:
    return [
        Score(title, version, measure, float(values[among].var()))
        for title, version, values in _estimates(data)
        for measure, among in zip(GROUP_VARIANCES, (~data.noisier, data.noisier), strict=True)
    ]
