"""Runs of failures."""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_expit

from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods.base import Given, Likelihood
from cbd_core.stats.likelihoods.faults import Fault, count_faults
from cbd_core.stats.likelihoods.scale import LOG


@dataclass(frozen=True, eq=False)
class Geometric(Likelihood):
    """failures before the first success ~ Geometric(mean = latent), counted from 0."""

    failures: Given

    scale = LOG
    whole = ("failures",)
    conjugate = "beta-prime"

    def faults(self) -> list[Fault]:
        return count_faults("failures", self.failures)

    def raw(self) -> Array:
        return self.failures

    def location_and_width(self) -> tuple[Array, Array]:
        failures = np.maximum(self.failures, 0.5)
        return np.log(failures), np.sqrt(1 + 1 / failures)

    def log_density(self, working: Array, coordinate: int = 0) -> Array:
        return self.failures * log_expit(working) + log_expit(-working)

    def observation_moments(self, latent: Array) -> tuple[Array, Array]:
        return latent, np.sqrt(latent * (1 + latent))

    def draw(self, latent: Array, rng: np.random.Generator) -> Array:
        return rng.geometric(1 / (1 + latent)) - 1.0

    def noise_variances(self) -> Array:
        return self.failures * (self.failures + 1) / 2

    def conjugate_update(self) -> tuple[Array, Array]:
        return self.failures, np.ones_like(self.failures)
