"""Successes out of trials."""

from dataclasses import dataclass

import numpy as np

from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods.base import Given, Likelihood
from cbd_core.stats.likelihoods.counting import log_binomial
from cbd_core.stats.likelihoods.faults import Fault, count_faults
from cbd_core.stats.likelihoods.scale import LOGIT


@dataclass(frozen=True, eq=False)
class Binomial(Likelihood):
    """successes ~ Binomial(trials, latent probability)."""

    successes: Given
    trials: Given

    scale = LOGIT
    whole = ("successes", "trials")
    max_coordinates = 5
    conjugate = "beta"

    def faults(self) -> list[Fault]:
        too_many = np.asarray(np.round(self.successes) > np.round(self.trials))
        return [
            *count_faults("trials", self.trials),
            Fault(self.trials == 0, "trials", "is zero"),
            *count_faults("successes", self.successes),
            Fault(too_many, "successes", "is above the number of trials"),
        ]

    def raw(self) -> Array:
        return self.successes / self.trials

    def location_and_width(self) -> tuple[Array, Array]:
        successes = np.maximum(self.successes, 0.5)
        failures = np.maximum(self.trials - self.successes, 0.5)
        return np.log(successes / failures), np.sqrt(1 / successes + 1 / failures)

    def log_density(self, working: Array, coordinate: int = 0) -> Array:
        successes, trials = self.successes[:, [coordinate]], self.trials[:, [coordinate]]
        return log_binomial(successes, trials - successes, working)

    def observation_moments(self, latent: Array) -> tuple[Array, Array]:
        return latent * self.trials, np.sqrt(latent * (1 - latent) * self.trials)

    def observation_range(self) -> tuple[Array, Array]:
        return np.zeros_like(self.trials), self.trials

    def draw(self, latent: Array, rng: np.random.Generator) -> Array:
        return rng.binomial(self.trials.astype(np.int64), latent).astype(float)

    def noise_covariance(self, weights: Array) -> Array | None:
        if (self.trials < 2).any():
            return None
        variances = self.raw() * (1 - self.raw()) / (self.trials - 1)
        return np.diag(np.average(variances, axis=0, weights=weights))

    def conjugate_update(self) -> tuple[Array, Array]:
        return self.successes, self.trials - self.successes

    def identified_moments(self) -> float:
        return float(self.trials.max(axis=0).min())
