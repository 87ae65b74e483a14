"""value ~ Normal(latent, known covariance)."""

from collections.abc import Mapping
from itertools import combinations
from typing import Self

import numpy as np
from scipy.special import ndtri

from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods.base import LINEAR, Fault, Form, Likelihood, Role, stack

LOG_TWO_PI = float(np.log(2 * np.pi))
VALUE = Role("value", "Value")
# Pairs run (1, 2), (1, 3), ..., (2, 3), ...
CORRELATION = Role("correlation", "Noise correlation", True, True, per="pair")


def _form(title: str, *noise: Role) -> Form:
    return Form(title, (VALUE, *noise, CORRELATION))


def _standard_errors(columns: Mapping[str, Array]) -> tuple[Array, str, list[Fault]]:
    """The standard errors, the role they come from, and that form's own faults."""
    if "se" in columns:
        return columns["se"], "se", []
    if "variance" in columns:
        return np.sign(columns["variance"]) * np.sqrt(abs(columns["variance"])), "variance", []
    if "precision" in columns:
        unusable = Fault(columns["precision"] <= 0, "precision", "is zero or negative")
        return columns["precision"] ** -0.5, "precision", [unusable]
    if "sd" in columns:
        unusable = Fault(columns["size"] <= 0, "size", "is zero or negative")
        return columns["sd"] / np.sqrt(columns["size"]), "sd", [unusable]
    value, lower, upper = columns["value"], columns["ci_lower"], columns["ci_upper"]
    level = columns.get("ci_level", np.full_like(value, 0.95))
    level = np.where(level > 1, level / 100, level)
    faults = [
        Fault((level <= 0) | (level >= 1), "ci_level", "is not a level such as 0.95 or 95"),
        Fault(upper < lower, "ci_upper", "is below the interval's lower end"),
        Fault((value < lower) | (value > upper), "value", "lies outside its interval"),
    ]
    return (upper - lower) / (2 * ndtri((1 + level) / 2)), "ci_upper", faults


class Normal(Likelihood):
    """Fields: value, standard error and, for correlated noise, a row of the correlation matrix."""

    name = "normal"
    title = "Measurements (normal)"
    quantity = "value"
    scale = LINEAR
    max_coordinates = 5
    discrete = False
    bend = np.inf
    forms = (
        _form("Standard error", Role("se", "Standard error", number_allowed=True)),
        _form("Variance", Role("variance", "Noise variance", number_allowed=True)),
        _form("Precision", Role("precision", "Precision (1 / variance)", number_allowed=True)),
        _form(
            "Confidence interval",
            Role("ci_lower", "Lower end"),
            Role("ci_upper", "Upper end"),
            Role("ci_level", "Level (0.95 if none)", optional=True, number_allowed=True),
        ),
        _form(
            "Standard deviation and sample size",
            Role("sd", "Standard deviation", number_allowed=True),
            Role("size", "Sample size", number_allowed=True),
        ),
    )

    @classmethod
    def from_columns(cls, columns: Mapping[str, Array]) -> tuple[Self, list[Fault]]:
        value = columns["value"]
        with np.errstate(all="ignore"):
            se, role, faults = _standard_errors(columns)
        faults += [
            Fault(se < 0, role, "is negative"),
            Fault(abs(value) > 1e70, "value", "is too large to compute with"),
            Fault((se > 1e70) | ((se > 0) & (se < 1e-70)), role, "is too extreme to compute with"),
            Fault(se == 0, role, "gives a standard error of 0", keeps_raw=True),
        ]
        fields = stack(value, se)
        if "correlation" in columns:
            count, dimension = value.shape
            matrix = np.tile(np.eye(dimension), (count, 1, 1))
            for pair, (i, j) in enumerate(combinations(range(dimension), 2)):
                matrix[:, i, j] = matrix[:, j, i] = columns["correlation"][:, pair]
            impossible = np.linalg.eigvalsh(np.nan_to_num(matrix, posinf=2, neginf=2))[:, :1] < 1e-9
            reason = "is not a possible correlation (strictly between -1 and 1, and consistent)"
            faults.append(Fault(impossible, "correlation", reason))
            fields = np.concatenate([fields, matrix], axis=2)
        return cls(fields), faults

    @property
    def se(self) -> Array:
        return self.fields[:, :, 1]

    @property
    def correlated(self) -> bool:
        return self.fields.shape[2] > 2

    def covariances(self) -> Array:
        """(units, coordinates, coordinates)."""
        correlation = self.fields[:, :, 2:] if self.correlated else np.eye(self.dimension)
        return correlation * self.se[:, :, None] * self.se[:, None, :]

    def raw(self) -> Array:
        return self.observed

    def location_and_width(self) -> tuple[Array, Array]:
        return self.observed, self.se

    def log_density(self, working: Array, coordinate: int = 0) -> Array:
        value, se = self.column(coordinate, 0), self.column(coordinate, 1)
        return -0.5 * (((value - working) / se) ** 2 + LOG_TWO_PI) - np.log(se)

    def observation_moments(self, latent: Array) -> tuple[Array, Array]:
        return latent, np.broadcast_to(self.se, latent.shape)

    def observation_range(self) -> tuple[Array, Array]:
        return np.full_like(self.observed, -np.inf), np.full_like(self.observed, np.inf)

    def draw(self, latent: Array, rng: np.random.Generator) -> Array:
        noise = rng.standard_normal(latent.shape)
        if self.correlated:
            noise = np.einsum("nij,nj->ni", np.linalg.cholesky(self.fields[:, :, 2:]), noise)
        return latent + self.se * noise

    def noise_covariance(self, weights: Array) -> Array:
        return np.average(self.covariances(), axis=0, weights=weights)

    def noisiness(self) -> Array:
        return np.exp(np.log(self.se).mean(axis=1))

    def noise_levels(self) -> Array:
        if not self.correlated:
            return np.log(self.se)
        first, second = np.triu_indices(self.dimension, 1)
        return np.hstack([np.log(self.se), np.arctanh(self.fields[:, first, 2 + second])])
