"""Waiting times."""

from dataclasses import dataclass

import numpy as np

from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods.base import Given, Likelihood
from cbd_core.stats.likelihoods.faults import Fault, size_faults
from cbd_core.stats.likelihoods.scale import LOG


@dataclass(frozen=True, eq=False)
class Exponential(Likelihood):
    """waits ~ Exponential(mean = latent)."""

    waits: Given

    scale = LOG
    unit_powers = {"waits": 1}
    conjugate = "inverse-gamma"

    def faults(self) -> list[Fault]:
        return size_faults("waits", self.waits)

    def raw(self) -> Array:
        return self.waits

    def location_and_width(self) -> tuple[Array, Array]:
        return np.log(self.waits), np.ones_like(self.waits)

    def log_density(self, working: Array, coordinate: int = 0) -> Array:
        # The floor keeps the exponential finite where a prior reaches down to a mean of 0.
        return -working - self.waits * np.exp(-np.maximum(working, -300))

    def observation_range(self) -> tuple[Array, Array]:
        return np.full_like(self.waits, 1e-100), np.full_like(self.waits, np.inf)

    def observation_moments(self, latent: Array) -> tuple[Array, Array]:
        return latent, latent

    def draw(self, latent: Array, rng: np.random.Generator) -> Array:
        return rng.exponential(latent)

    def noise_variances(self) -> Array:
        return self.waits**2 / 2

    def conjugate_update(self) -> tuple[Array, Array]:
        return np.ones_like(self.waits), self.waits
