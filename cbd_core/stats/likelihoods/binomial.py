"""Successes out of trials."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, expit

from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods.base import Given
from cbd_core.stats.likelihoods.counting import log_binomial, some_trials
from cbd_core.stats.likelihoods.counts import Counts
from cbd_core.stats.likelihoods.faults import Fault, count_faults
from cbd_core.stats.likelihoods.scale import LOGIT


@dataclass(frozen=True, eq=False)
class Binomial(Counts):
    """successes ~ Binomial(trials, latent probability). `Counts` describes the options."""

    successes: Given
    trials: Given
    dispersion: Given = None
    up_to: Given = None

    scale = LOGIT
    whole = ("successes", "trials", "up_to")
    max_coordinates = 5

    def faults(self) -> list[Fault]:
        too_many = np.asarray(np.round(self.successes) > np.round(self.trials))
        return [
            *count_faults("trials", self.trials),
            Fault(self.trials == 0, "trials", "is zero"),
            *count_faults("successes", self.successes),
            Fault(too_many, "successes", "is above the number of trials"),
            *self._option_faults(),
        ]

    @property
    def inflation(self) -> Array:
        """At worst the trials all go the same way, and are worth one."""
        return np.minimum(super().inflation, self.trials)

    def _peak(self, count: Array, size: Array) -> tuple[Array, Array]:
        successes, failures = np.maximum(count, 0.5), np.maximum(size - count, 0.5)
        return np.log(successes / failures), np.sqrt(1 / successes + 1 / failures)

    def _log_exactly(self, count: Array, size: Array, working: Array) -> Array:
        return log_binomial(count, size - count, working)

    def _tail(self, count: Array, size: Array, working: Array, upper: bool) -> Array:
        if upper:
            return betainc(count, size - count + 1, expit(working))
        return betainc(size - count + 1, count, expit(-working))

    def observation_moments(self, latent: Array) -> tuple[Array, Array]:
        return latent * self.trials, np.sqrt(latent * (1 - latent) * self.trials * self.inflation)

    def observation_range(self) -> tuple[Array, Array]:
        return np.zeros_like(self.trials), self.trials

    def draw(self, latent: Array, rng: np.random.Generator) -> Array:
        if self.dispersion is not None:  # a beta-binomial with that variance
            total = (self.trials - self.inflation) / np.maximum(self.inflation - 1, 1e-9)
            total = np.maximum(total, 1e-3)
            latent = rng.beta(*(np.maximum(total * part, 1e-100) for part in (latent, 1 - latent)))
        return rng.binomial(self.trials.astype(np.int64), latent).astype(float)

    def _noise_variances(self) -> Array:
        worth = self.trials / self.inflation
        return self.raw() * (1 - self.raw()) / np.where(worth < 2, np.nan, worth - 1)

    def _kept_part(self, rng: np.random.Generator) -> tuple[Array, Array]:
        return some_trials(self.successes, self.trials, self.kept_share, rng)

    @property
    def conjugate(self) -> str:
        return "beta" if self.up_to is None else "normal"

    def conjugate_update(self) -> tuple[Array, Array]:
        return self.successes / self.inflation, (self.trials - self.successes) / self.inflation

    def identified_moments(self) -> float:
        return float(self.trials.max(axis=0).min())
