"""Measurements with known normal noise."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array, broadcast
from cbd_core.stats.likelihoods.base import Effort, Given, Likelihood
from cbd_core.stats.likelihoods.faults import Fault, extreme_fault, value_fault
from cbd_core.stats.likelihoods.scale import LINEAR

LOG_TWO_PI = float(np.log(2 * np.pi))


@dataclass(frozen=True, eq=False)
class Normal(Likelihood):
    """value ~ Normal(latent, known covariance).

    `correlation` is that of the noise between coordinates: one matrix, or one for each unit.
    """

    value: Given
    se: Given
    correlation: Given = None

    scale = LINEAR
    unit_powers = {"value": 1, "se": 1}
    max_coordinates = 5
    effort = Effort.CLOSED_FORM
    f_rule = "Tweedie"
    has_unbiased_moments = True

    def _shaped(self, name: str, values: Array, shape: tuple[int, ...]) -> Array:
        if name != "correlation":
            return broadcast(name, values, shape)
        matrices = broadcast(name, values, (*shape, shape[1]))
        symmetric = np.allclose(matrices, matrices.transpose(0, 2, 1))
        if shape[1] == 1 or not symmetric or not np.allclose(matrices.diagonal(0, 1, 2), 1):
            raise InputError(
                "'correlation' is not a symmetric matrix with ones on its diagonal, for two or "
                "more coordinates. Give one, or leave it out."
            )
        return matrices

    def faults(self) -> list[Fault]:
        faults = [
            Fault(self.se < 0, "se", "is negative"),
            value_fault("value", self.value),
            extreme_fault("se", self.se),
            Fault(self.se == 0, "se", "gives a standard error of 0", is_exact=True),
        ]
        if self.correlated:
            least = np.linalg.eigvalsh(np.nan_to_num(self.correlation, posinf=2, neginf=2))[:, :1]
            reason = "is not a possible correlation (strictly between -1 and 1, and consistent)"
            faults.append(Fault(least < 1e-9, "correlation", reason))
        return faults

    @property
    def correlated(self) -> bool:
        return self.correlation is not None

    def covariances(self) -> Array:
        correlation = self.correlation if self.correlated else np.eye(self.dimension)
        return correlation * self.se[:, :, None] * self.se[:, None, :]

    def raw(self) -> Array:
        return self.value

    def location_and_width(self) -> tuple[Array, Array]:
        return self.value, self.se

    def log_density(self, working: Array, coordinate: int = 0) -> Array:
        value, se = self.value[:, [coordinate]], self.se[:, [coordinate]]
        return -0.5 * (((value - working) / se) ** 2 + LOG_TWO_PI) - np.log(se)

    def observation_moments(self, latent: Array) -> tuple[Array, Array]:
        return latent, np.broadcast_to(self.se, latent.shape)

    def draw(self, latent: Array, rng: np.random.Generator) -> Array:
        noise = rng.standard_normal(latent.shape)
        if self.correlated:
            noise = np.einsum("nij,nj->ni", np.linalg.cholesky(self.correlation), noise)
        return latent + self.se * noise

    def thinned(self, rng: np.random.Generator) -> tuple[Self, Self]:
        noise = self.draw(np.zeros_like(self.value), rng)
        kept, hidden = (
            {
                "value": self.value + sign * np.sqrt(1 / share - 1) * noise,
                "se": self.se / share**0.5,
            }
            for share, sign in ((self.kept_share, 1), (1 - self.kept_share, -1))
        )
        return self.unchecked(**self.arrays | kept), self.unchecked(**self.arrays | hidden)

    def noise_levels(self) -> Array:
        if not self.correlated:
            return np.log(self.se)
        first, second = np.triu_indices(self.dimension, 1)
        return np.hstack([np.log(self.se), np.arctanh(self.correlation[:, first, second])])

    def unbiased_moment(self, powers: tuple[int, ...], centre: Array) -> Array:
        """A Hermite polynomial of the observation."""
        offsets, noise = self.value - centre, self.covariances()
        steps = np.eye(len(powers), dtype=int)

        @cache
        def polynomial(powers: tuple[int, ...]) -> Array:
            if not any(powers):
                return np.ones(len(self))
            i = int(np.flatnonzero(powers)[0])
            lower = powers - steps[i]
            result = offsets[:, i] * polynomial(tuple(lower))
            for j in np.flatnonzero(lower):
                result -= lower[j] * noise[:, i, j] * polynomial(tuple(lower - steps[j]))
            return result

        return polynomial(powers)
