"""Signs that the model does not suit the data.

Each observation is ranked among replicates drawn from the fitted model at the same noise level.
If the model is right these percentiles are uniform, whatever the noise. Fitting the prior to the
same data only makes them more even, so the tests err towards silence.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import chdtrc, ndtr

from cbd_core.stats.arrays import Array, Index, mean_and_covariance, systematic_sample
from cbd_core.stats.likelihoods.base import Likelihood
from cbd_core.stats.likelihoods.faults import LARGEST_COUNT
from cbd_core.stats.priors.model import Model
from cbd_core.stats.priors.trend import follows_trend
from cbd_core.wording import percent

MOST_CHECKED, FEWEST_CHECKED = 1200, 10
REPLICATES = 19
DEGREE = 8  # of the polynomials in Neyman's smooth test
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

    @property
    def noise_pattern(self) -> str:
        if abs(self.level_score) > min(abs(self.spread_score), 3):
            return "higher" if self.level_score > 0 else "lower"
        return "more spread out" if self.spread_score > 0 else "less spread out"


def replicate(model: Model, units: Index, rng: np.random.Generator) -> Likelihood | None:
    """New data for these units, which may repeat; None where counts are too large to draw."""
    data, latent = model.sample.data.take(units), model.draw_latent(units, rng)
    largest = max(data.as_rows().max(), data.observation_moments(latent)[0].max())
    if data.discrete and largest > LARGEST_COUNT:
        return None
    return data.with_observed(data.draw_quickly(latent, rng))


def diagnose(model: Model) -> list[Diagnosis]:
    """One for each coordinate, or none where the data cannot be checked."""
    units, rng = systematic_sample(model.sample.weights, MOST_CHECKED), np.random.default_rng(0)
    copies = replicate(model, np.tile(units, REPLICATES), rng)
    if copies is None or len(units) < FEWEST_CHECKED:
        return []
    data = model.sample.data.take(units)
    drawn = copies.observed.reshape(REPLICATES, *data.observed.shape)
    below, tied = (drawn < data.observed).sum(axis=0), (drawn == data.observed).sum(axis=0)
    percentiles = (below + rng.random(below.shape) * (tied + 1)) / (REPLICATES + 1)
    return [
        _tested(percentiles[:, j], data.one_coordinate(j).noisiness(), data.dimension)
        for j in range(data.dimension)
    ]


def _tested(percentiles: Array, noise: Array, tests: int) -> Diagnosis:
    count, ordered = len(noise), np.sort(noise)
    ranks = (ordered.searchsorted(noise) + ordered.searchsorted(noise, "right")) / (2 * count)
    # Uncorrelated, with mean 0 and variance 1 under the model.
    terms = (legvander(2 * percentiles - 1, DEGREE) * np.sqrt(2 * np.arange(DEGREE + 1) + 1))[:, 1:]
    fit_p = float(chdtrc(DEGREE, count * (terms.mean(axis=0) ** 2).sum()))
    centred = ranks - 0.5
    level, spread = centred @ terms[:, :2] / (np.linalg.norm(centred) or 1.0)
    return Diagnosis(percentiles, ranks, fit_p, float(level), float(spread), tests)


def reliability(model: Model) -> Array:
    """Per coordinate, the share of the true values' variance that the Bayes estimates recover."""
    weights, posterior = model.sample.weights, model.posterior
    between = np.diag(mean_and_covariance(posterior.mean, weights)[1])
    total = between + weights @ posterior.variance / weights.sum()
    usable = np.isfinite(total) & (total > 0)
    return np.divide(between, total, out=np.full(len(total), np.nan), where=usable)


def fit_caution(model: Model) -> str:
    remedy = "Check the likelihood and the noise columns, and try less smoothing or wider bounds."
    if model.kind == "conjugate":
        remedy = "One curve may be too simple: choose the smooth prior."
    return f"The model fits poorly: data simulated from it do not look like these. {remedy}"


def noise_caution(model: Model, diagnosis: Diagnosis) -> str:
    remedy = "Fit a prior per group, with groups of similar noise."
    smoothly = follows_trend(model.sample.data)
    if model.is_shared or (smoothly and model.strata[0].trend is None):
        remedy = "Let the prior depend on the noise, under “More about the true values”."
    return (
        f"Values depend on their noise level: noisier units are {diagnosis.noise_pattern} than "
        f"the prior expects, so their estimates are biased. {remedy}"
    )


def weak_caution(share: float) -> str:
    return (
        f"The data say little about single units: they reveal {percent(share)} of the true "
        "variance, so constraints mostly magnify noise. Use constrained estimates only to "
        "describe the whole set, or merge units into larger ones."
    )


def model_cautions(model: Model, names: Sequence[str], varies: bool) -> list[str]:
    """At most one of each kind, about the coordinate where it is plainest."""

    def placed(text: str, j: int) -> str:
        return text if len(names) == 1 else f"'{names[j]}': {text}"

    texts = []
    if found := diagnose(model):
        j = int(np.argmin([own.fit_p for own in found]))
        # A link with the noise spoils the fit too, and then its remedy is the one to follow.
        if found[j].fits_poorly and not found[j].depends_on_noise:
            texts.append(placed(fit_caution(model), j))
        j = int(np.argmin([own.noise_p for own in found]))
        if found[j].depends_on_noise:
            texts.append(placed(noise_caution(model, found[j]), j))
    shares = np.nan_to_num(reliability(model), nan=1.0)
    if varies and shares.min() < WEAK_RELIABILITY:
        texts.append(placed(weak_caution(float(shares.min())), int(shares.argmin())))
    return texts
