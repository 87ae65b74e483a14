"""Measurements whose standard errors are themselves estimates."""

from dataclasses import dataclass
from math import comb
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaln, ndtri, stdtrit

from cbd_core.stats.arrays import Array, weights_of
from cbd_core.stats.likelihoods.base import Given, Likelihood
from cbd_core.stats.likelihoods.faults import Fault, extreme_fault, size_faults, value_fault
from cbd_core.stats.likelihoods.moderation import moderate
from cbd_core.stats.likelihoods.normal import Normal
from cbd_core.stats.likelihoods.scale import LINEAR


def noise_sd(se: Array, df: Array) -> Array:
    """Of t noise. Below 3 degrees of freedom that soon becomes infinite, so there it is that of
    the normal curve with the same 95% range."""
    factor, few = np.sqrt(1 + 2 / np.maximum(df - 2, 1)), df < 3
    factor[few] = np.maximum(stdtrit(df[few], 0.975) / ndtri(0.975), factor[few])
    return se * factor


@dataclass(frozen=True, eq=False)
class StudentT(Likelihood):
    """value = latent + se * Student's t with `df` degrees of freedom.

    For standard errors that each come from a unit's own few observations, use `moderated`.
    """

    value: Given
    se: Given
    df: Given

    scale = LINEAR
    unit_powers = {"value": 1, "se": 1}
    f_rule = "Tweedie"
    has_unbiased_moments = True

    @classmethod
    def moderated(
        cls, value: ArrayLike, se: ArrayLike, df: ArrayLike, *, weights: ArrayLike | None = None
    ) -> Self:
        """With the variances first shrunk towards each other, which adds degrees of freedom."""
        given = cls(value, se, df)
        se, df = given.se[:, 0], given.df[:, 0]
        found = moderate(se, df, df + 1, weights_of(weights, len(given)))
        return cls(value, found.se, found.df)

    def faults(self) -> list[Fault]:
        return [
            value_fault("value", self.value),
            *size_faults("se", self.se),
            Fault(self.df < 1, "df", "is below 1"),
            extreme_fault("df", self.df),
        ]

    def raw(self) -> Array:
        return self.value

    def location_and_width(self) -> tuple[Array, Array]:
        return self.value, self.se

    def log_density(self, working: Array, coordinate: int = 0) -> Array:
        logs = np.square((self.value - working) / (self.se * np.sqrt(self.df)))
        np.log1p(logs, out=logs)
        logs *= -(self.df + 1) / 2
        logs -= betaln(self.df / 2, 0.5) + np.log(self.se * np.sqrt(self.df))
        return logs

    def observation_moments(self, latent: Array) -> tuple[Array, Array]:
        return latent, np.broadcast_to(noise_sd(self.se, self.df), latent.shape)

    def covariances(self) -> Array:
        return noise_sd(self.se, self.df)[:, :, None] ** 2

    def draw(self, latent: Array, rng: np.random.Generator) -> Array:
        return latent + self.se * rng.standard_t(self.df, latent.shape)

    def thinned(self, rng: np.random.Generator) -> tuple[Self, Self] | None:
        """The parts are only uncorrelated. Each is the t with its variance and kurtosis."""
        if np.median(self.df) < 3:
            return None
        sd = noise_sd(self.se, self.df)

        def as_t(part: Normal) -> dict[str, Array]:
            df = self.df + np.maximum(self.df - 4, 0) * ((part.se / sd) ** 4 - 1)
            return {"value": part.value, "se": part.se / noise_sd(df**0, df), "df": df}

        kept, hidden = Normal.unchecked(value=self.value, se=sd).thinned(rng)
        return self.unchecked(**as_t(kept)), self.unchecked(**as_t(hidden))

    @property
    def concave_within(self) -> float:
        return float(np.sqrt(self.df.max(initial=1)))

    @property
    def roughness(self) -> int:
        return 2

    def unbiased_moment(self, powers: tuple[int, ...], centre: Array) -> Array:
        """Each power of the observation, less what the noise adds through the lower ones."""
        offset, variance, df = (
            (self.value - centre)[:, 0],
            self.covariances()[:, 0, 0],
            self.df[:, 0],
        )
        noise, estimates = {0: np.ones(len(self))}, [np.ones(len(self))]
        for k in range(1, powers[0] + 1):
            if k % 2 == 0:
                # Where t has no such moment, or barely, the normal curve's stands in.
                heavier = np.where(df >= k + 1, (df - 2) / np.maximum(df - k, 1), 1.0)
                noise[k] = noise[k - 2] * (k - 1) * variance * heavier
            added = sum(comb(k, j) * noise[j] * estimates[k - j] for j in range(2, k + 1, 2))
            estimates.append(offset**k - added)
        return estimates[-1]
