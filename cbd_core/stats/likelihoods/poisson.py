"""Counts with an exposure."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, gammaincc

from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods.base import Given
from cbd_core.stats.likelihoods.counting import log_poisson
from cbd_core.stats.likelihoods.counts import Counts
from cbd_core.stats.likelihoods.faults import Fault, count_faults, size_faults
from cbd_core.stats.likelihoods.scale import LOG


@dataclass(frozen=True, eq=False)
class Poisson(Counts):
    """counts ~ Poisson(latent rate * exposure). `Counts` describes the options."""

    counts: Given
    exposure: Given = 1.0
    dispersion: Given = None
    up_to: Given = None

    scale = LOG
    whole = ("counts", "up_to")
    unit_powers = {"exposure": -1}
    max_coordinates = 5

    def faults(self) -> list[Fault]:
        own = [*count_faults("counts", self.counts), *size_faults("exposure", self.exposure)]
        return own + self._option_faults()

    def _peak(self, count: Array, size: Array) -> tuple[Array, Array]:
        count = np.maximum(count, 0.5)
        return np.log(count / size), count**-0.5

    def _log_exactly(self, count: Array, size: Array, working: Array) -> Array:
        return log_poisson(count, size, working)

    def _tail(self, count: Array, size: Array, working: Array, upper: bool) -> Array:
        return (gammainc if upper else gammaincc)(count, size * np.exp(working))

    def observation_moments(self, latent: Array) -> tuple[Array, Array]:
        return latent * self.exposure, np.sqrt(latent * self.exposure * self.inflation)

    def draw(self, latent: Array, rng: np.random.Generator) -> Array:
        mean = latent * self.exposure
        if self.dispersion is not None:  # a negative binomial with that variance
            extra = np.maximum(self.dispersion - 1, 1e-9)
            mean = rng.gamma(mean / extra, extra)
        return rng.poisson(mean).astype(float)

    def _noise_variances(self) -> Array:
        return self.inflation * self.raw() / self.exposure

    def _kept_part(self, rng: np.random.Generator) -> tuple[Array, Array]:
        counts = rng.binomial(self.counts.astype(np.int64), self.kept_share)
        return counts.astype(float), self.kept_share * self.exposure

    @property
    def f_rule(self) -> str | None:
        return "Robbins" if self.dispersion is None and self.up_to is None else None

    @property
    def conjugate(self) -> str:
        return "gamma" if self.up_to is None else "normal"

    def conjugate_update(self) -> tuple[Array, Array]:
        return self.counts / self.inflation, self.exposure / self.inflation
