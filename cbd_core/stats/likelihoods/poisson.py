"""count ~ Poisson(latent rate * exposure)."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods.base import (
    LOG,
    Fault,
    Form,
    Likelihood,
    Role,
    count_faults,
    size_faults,
    stack,
)
from cbd_core.stats.likelihoods.counting import log_poisson


class Poisson(Likelihood):
    """Fields: count, exposure."""

    name = "poisson"
    title = "Counts with exposure (Poisson)"
    quantity = "rate"
    scale = LOG
    max_coordinates = 5
    conjugate = "gamma"
    forms = (
        Form(
            "Count and exposure",
            (
                Role("value", "Count"),
                Role("exposure", "Exposure", optional=True, number_allowed=True),
                Role("per", "Rate per (type 1000, say)", optional=True, number_allowed=True),
            ),
        ),
    )

    @classmethod
    def from_columns(cls, columns: Mapping[str, Array]) -> tuple[Self, list[Fault]]:
        counts = columns["value"]
        exposure = columns.get("exposure", np.ones_like(counts))
        faults = [*count_faults("value", counts), *size_faults("exposure", exposure)]
        if "per" in columns:
            exposure = exposure / columns["per"]
            faults += [*size_faults("per", columns["per"]), *size_faults("per", exposure)]
        return cls(stack(np.round(counts), exposure)), faults

    @property
    def exposure(self) -> Array:
        return self.fields[:, :, 1]

    def raw(self) -> Array:
        return self.observed / self.exposure

    def location_and_width(self) -> tuple[Array, Array]:
        counts = np.maximum(self.observed, 0.5)
        return np.log(counts / self.exposure), counts**-0.5

    def log_density(self, working: Array, coordinate: int = 0) -> Array:
        return log_poisson(self.column(coordinate, 0), self.column(coordinate, 1), working)

    def observation_moments(self, latent: Array) -> tuple[Array, Array]:
        return latent * self.exposure, np.sqrt(latent * self.exposure)

    def draw(self, latent: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(latent * self.exposure).astype(float)

    def noise_covariance(self, weights: Array) -> Array:
        return np.diag(np.average(self.raw() / self.exposure, axis=0, weights=weights))

    def conjugate_update(self) -> tuple[Array, Array]:
        return self.observed, self.exposure
