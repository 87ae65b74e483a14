"""waiting time ~ Exponential(mean = latent)."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods.base import LOG, Fault, Form, Likelihood, Role, size_faults, stack


class Exponential(Likelihood):
    """Field: the waiting time."""

    name = "exponential"
    title = "Waiting times (exponential)"
    quantity = "mean wait"
    scale = LOG
    discrete = False
    conjugate = "inverse-gamma"
    forms = (Form("Waiting time", (Role("value", "Waiting time"),)),)

    @classmethod
    def from_columns(cls, columns: Mapping[str, Array]) -> tuple[Self, list[Fault]]:
        waits = columns["value"]
        return cls(stack(waits)), size_faults("value", waits)

    def raw(self) -> Array:
        return self.observed

    def location_and_width(self) -> tuple[Array, Array]:
        return np.log(self.observed), np.ones_like(self.observed)

    def log_density(self, working: Array, coordinate: int = 0) -> Array:
        # The floor keeps the exponential finite where a prior reaches down to a mean of 0.
        return -working - self.column(coordinate, 0) * np.exp(-np.maximum(working, -300))

    def observation_range(self) -> tuple[Array, Array]:
        return np.full_like(self.observed, 1e-100), np.full_like(self.observed, np.inf)

    def observation_moments(self, latent: Array) -> tuple[Array, Array]:
        return latent, latent

    def draw(self, latent: Array, rng: np.random.Generator) -> Array:
        return rng.exponential(latent)

    def noise_covariance(self, weights: Array) -> Array:
        return np.diag(np.average(self.observed**2 / 2, axis=0, weights=weights))

    def conjugate_update(self) -> tuple[Array, Array]:
        return np.ones_like(self.observed), self.observed
