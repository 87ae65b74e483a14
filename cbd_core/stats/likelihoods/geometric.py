"""failures before the first success ~ Geometric(mean = latent), counted from 0."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from scipy.special import log_expit

from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods.base import LOG, Fault, Form, Likelihood, Role, count_faults, stack


class Geometric(Likelihood):
    """Field: the number of failures."""

    name = "geometric"
    title = "Runs of failures (geometric)"
    quantity = "mean failures"
    scale = LOG
    conjugate = "beta-prime"
    forms = (Form("Failures", (Role("value", "Failures (from 0)"),)),)

    @classmethod
    def from_columns(cls, columns: Mapping[str, Array]) -> tuple[Self, list[Fault]]:
        return cls(stack(np.round(columns["value"]))), count_faults("value", columns["value"])

    def raw(self) -> Array:
        return self.observed

    def location_and_width(self) -> tuple[Array, Array]:
        failures = np.maximum(self.observed, 0.5)
        return np.log(failures), np.sqrt(1 + 1 / failures)

    def log_density(self, working: Array, coordinate: int = 0) -> Array:
        return self.column(coordinate, 0) * log_expit(working) + log_expit(-working)

    def observation_moments(self, latent: Array) -> tuple[Array, Array]:
        return latent, np.sqrt(latent * (1 + latent))

    def draw(self, latent: Array, rng: np.random.Generator) -> Array:
        return rng.geometric(1 / (1 + latent)) - 1.0

    def noise_covariance(self, weights: Array) -> Array:
        variances = self.observed * (self.observed + 1) / 2
        return np.diag(np.average(variances, axis=0, weights=weights))

    def conjugate_update(self) -> tuple[Array, Array]:
        return self.observed, np.ones_like(self.observed)
