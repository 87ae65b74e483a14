"""Signs that the model does not suit the data.

Each observation is ranked among replicates drawn from the fitted model at the same noise level.
If the model is right these percentiles are uniform, whatever the noise. Fitting the prior to the
same data only makes them more even, so the tests err towards silence.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import chdtrc, ndtr

from cbd_core.stats.arrays import Array, Index, Mask, mean_and_covariance, systematic_sample
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.likelihoods.faults import LARGEST_COUNT
from cbd_core.stats.priors import Model

MOST_CHECKED, FEWEST_CHECKED = 1200, 10
REPLICATES = 19
DEGREE, CONTRAST_DEGREE = 8, 4  # of the polynomials in Neyman's smooth test
FIT_LEVEL, NOISE_LEVEL = 0.01, 0.005  # each is shared among the coordinates
# With reliability r, stretched estimates have 2(1 - sqrt r) times the squared error of giving every
# unit the mean. Below a quarter, that is more than 1.
WEAK_RELIABILITY = 0.25


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """Of one coordinate."""

    percentiles: Array  # of the checked observations under the model, from 0 to 1
    noise_ranks: Array  # of the same units, from 0 (least noisy) to 1
    fit_p: float
    level_score: float  # standard normal; positive where noisier units have higher values
    spread_score: float  # positive where noisier units are more spread out than expected
    tests: int  # coordinates tested together

    @property
    def noise_p(self) -> float:
        return min(4 * float(ndtr(-max(abs(self.level_score), abs(self.spread_score)))), 1.0)

    @property
    def fits_poorly(self) -> bool:
        return self.fit_p < FIT_LEVEL / self.tests

    @property
    def depends_on_noise(self) -> bool:
        return self.noise_p < NOISE_LEVEL / self.tests


def replicate(model: Model, units: Index, rng: np.random.Generator) -> Likelihood | None:
    """New data for these units, which may repeat; None where counts are too large to draw."""
    data, latent = model.sample.data.take(units), model.draw_latent(units, rng)
    largest = max(data.as_rows().max(), data.observation_moments(latent)[0].max())
    if data.discrete and largest > LARGEST_COUNT:
        return None
    return data.with_observed(data.draw_quickly(latent, rng))


def percentiles_among(observed: Array, drawn: Array, rng: np.random.Generator) -> Array:
    """Uniform if the observations are like the draws, however few those are or often they tie."""
    below, tied = (drawn < observed).sum(axis=0), (drawn == observed).sum(axis=0)
    return (below + rng.random(below.shape) * (tied + 1)) / (len(drawn) + 1)


def diagnose(model: Model, fewest: int = FEWEST_CHECKED) -> list[Diagnosis]:
    """One for each coordinate, or none where the data cannot be checked."""
    units, rng = systematic_sample(model.sample.weights, MOST_CHECKED), np.random.default_rng(0)
    copies = replicate(model, np.tile(units, REPLICATES), rng)
    if copies is None or len(units) < fewest:
        return []
    data = model.sample.data.take(units)
    drawn = copies.observed.reshape(REPLICATES, *data.observed.shape)
    percentiles = percentiles_among(data.observed, drawn, rng)
    return [
        _tested(percentiles[:, j], data.one_coordinate(j).noisiness(), data.dimension)
        for j in range(data.dimension)
    ]


class Contrast(NamedTuple):
    p: float
    how: str  # continues "they"


def contrast(new: Model, fitted: Model) -> list[Contrast]:
    """For each coordinate, whether new units sit under the priors as the fitted units do.

    It compares two samples, because the priors carry the fitted units' luck.
    """
    found = []
    for pair in zip(diagnose(new, 3), diagnose(fitted, 3), strict=False):
        now, before = (_terms(each.percentiles)[:, :CONTRAST_DEGREE] for each in pair)
        scores = (now.mean(axis=0) - before.mean(axis=0)) / np.sqrt(1 / len(now) + 1 / len(before))
        lead = int(abs(scores).argmax())
        ways = [("are lower", "are higher"), ("are less spread out", "are more spread out")]
        how = ways[lead][int(scores[lead] > 0)] if lead < 2 else "have another shape"
        found.append(Contrast(float(chdtrc(CONTRAST_DEGREE, scores @ scores)), how))
    return found


def _terms(percentiles: Array) -> Array:
    """Uncorrelated, with mean 0 and variance 1 under the model."""
    return (legvander(2 * percentiles - 1, DEGREE) * np.sqrt(2 * np.arange(DEGREE + 1) + 1))[:, 1:]


def _tested(percentiles: Array, noise: Array, tests: int) -> Diagnosis:
    count, ordered = len(noise), np.sort(noise)
    ranks = (ordered.searchsorted(noise) + ordered.searchsorted(noise, "right")) / (2 * count)
    terms = _terms(percentiles)
    fit_p = float(chdtrc(DEGREE, count * (terms.mean(axis=0) ** 2).sum()))
    centred = ranks - 0.5
    level, spread = centred @ terms[:, :2] / (np.linalg.norm(centred) or 1.0)
    return Diagnosis(percentiles, ranks, fit_p, float(level), float(spread), tests)


def reliability(model: Model) -> Array:
    """Per coordinate, the share of the true values' variance that the Bayes estimates recover."""
    weights, posterior = model.sample.weights, model.posterior
    between = np.diag(mean_and_covariance(posterior.mean, weights)[1])
    total = between + weights @ posterior.variance / weights.sum()
    if model.is_averaged:  # whose remote tails can give one unit a variance above all the rest
        total = np.maximum(model.latent.sd**2, between)
    usable = np.isfinite(total) & (total > 0)
    return np.divide(between, total, out=np.full(len(total), np.nan), where=usable)


def dominant_units(bayes: Array, weights: Array) -> Mask:
    """The few units, if there are any, that make more than half of a coordinate's variance."""
    count = weights.sum()
    most = int(np.clip(count // 100, 1, 10))
    mean, covariance = mean_and_covariance(bayes, weights)
    found = np.zeros(len(weights), dtype=bool)
    for j in np.flatnonzero(np.diag(covariance) > 0) if count >= 12 else ():
        each = (bayes[:, j] - mean[j]) ** 2 / (count * covariance[j, j])
        top = np.flatnonzero(each > 0.04)
        top = top[np.argsort(-each[top], kind="stable")]
        top = top[np.cumsum(weights[top]) <= most]
        if weights[top] @ each[top] > 0.5:
            found[top] = True
    return found
