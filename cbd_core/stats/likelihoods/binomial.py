"""successes ~ Binomial(trials, latent probability)."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods.base import (
    LOGIT,
    Fault,
    Form,
    Likelihood,
    Role,
    count_faults,
    stack,
)
from cbd_core.stats.likelihoods.counting import log_binomial

TRIALS = Role("trials", "Trials", number_allowed=True)


class Binomial(Likelihood):
    """Fields: successes, trials."""

    name = "binomial"
    title = "Successes of trials (binomial)"
    quantity = "proportion"
    scale = LOGIT
    max_coordinates = 5
    conjugate = "beta"
    forms = (
        Form("Successes and trials", (Role("value", "Successes"), TRIALS)),
        Form("Proportion and sample size", (Role("proportion", "Proportion (0 to 1)"), TRIALS)),
        Form("Percentage and sample size", (Role("percent", "Percentage (0 to 100)"), TRIALS)),
    )

    @classmethod
    def from_columns(cls, columns: Mapping[str, Array]) -> tuple[Self, list[Fault]]:
        trials = columns["trials"]
        faults = [*count_faults("trials", trials), Fault(trials == 0, "trials", "is zero")]
        if "value" in columns:
            successes = columns["value"]
            faults += count_faults("value", successes)
            faults.append(
                Fault(
                    np.round(successes) > np.round(trials), "value", "is above the number of trials"
                )
            )
        else:
            role, whole = ("proportion", 1) if "proportion" in columns else ("percent", 100)
            share = columns[role] / whole
            faults.append(Fault((share < 0) | (share > 1), role, f"is not between 0 and {whole}"))
            successes = share * trials
        return cls(stack(np.round(successes), np.round(trials))), faults

    @property
    def trials(self) -> Array:
        return self.fields[:, :, 1]

    def raw(self) -> Array:
        return self.observed / self.trials

    def location_and_width(self) -> tuple[Array, Array]:
        successes = np.maximum(self.observed, 0.5)
        failures = np.maximum(self.trials - self.observed, 0.5)
        return np.log(successes / failures), np.sqrt(1 / successes + 1 / failures)

    def log_density(self, working: Array, coordinate: int = 0) -> Array:
        successes, trials = self.column(coordinate, 0), self.column(coordinate, 1)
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
        return self.observed, self.trials - self.observed

    def identified_moments(self) -> float:
        return float(self.trials.max(axis=0).min())
