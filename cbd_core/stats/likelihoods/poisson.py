"""Counts with an exposure."""

from dataclasses import dataclass

import numpy as np

from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods.base import Given, Likelihood
from cbd_core.stats.likelihoods.counting import log_poisson
from cbd_core.stats.likelihoods.faults import Fault, count_faults, size_faults
from cbd_core.stats.likelihoods.scale import LOG


@dataclass(frozen=True, eq=False)
class Poisson(Likelihood):
    """counts ~ Poisson(latent rate * exposure)."""

    counts: Given
    exposure: Given = 1.0

    scale = LOG
    whole = ("counts",)
    unit_powers = {"exposure": -1}
    max_coordinates = 5
    conjugate = "gamma"
    f_rule = "Robbins"

    def faults(self) -> list[Fault]:
        return [*count_faults("counts", self.counts), *size_faults("exposure", self.exposure)]

    def raw(self) -> Array:
        return self.counts / self.exposure

    def location_and_width(self) -> tuple[Array, Array]:
        counts = np.maximum(self.counts, 0.5)
        return np.log(counts / self.exposure), counts**-0.5

    def log_density(self, working: Array, coordinate: int = 0) -> Array:
        return log_poisson(self.counts[:, [coordinate]], self.exposure[:, [coordinate]], working)

    def observation_moments(self, latent: Array) -> tuple[Array, Array]:
        return latent * self.exposure, np.sqrt(latent * self.exposure)

    def draw(self, latent: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(latent * self.exposure).astype(float)

    def noise_covariance(self, weights: Array) -> Array:
        return np.diag(np.average(self.raw() / self.exposure, axis=0, weights=weights))

    def conjugate_update(self) -> tuple[Array, Array]:
        return self.counts, self.exposure
