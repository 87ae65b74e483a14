"""The interface that every likelihood implements."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from scipy.special import expit, logit

from cbd_core.stats.arrays import Array, Index, Mask, group_means

# On the log and logit scales this stands for the edge itself: exp(-EDGE) is exactly 0.
EDGE = 800.0


@dataclass(frozen=True)
class Scale:
    """The working scale, on which priors are smoothed, and the latent values' valid range."""

    name: str
    to_working: Callable[[Array], Array]
    to_latent: Callable[[Array], Array]
    lower: float = -np.inf
    upper: float = np.inf


def _log(values: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(np.maximum(values, 0.0)), -EDGE)


def _logit(values: Array) -> Array:
    return np.clip(logit(np.clip(values, 0.0, 1.0)), -EDGE, EDGE)


LINEAR = Scale("linear", np.asarray, np.asarray)
LOG = Scale("log", _log, np.exp, lower=0.0)
LOGIT = Scale("logit", _logit, expit, lower=0.0, upper=1.0)


@dataclass(frozen=True)
class Role:
    """What one column supplies. `name` is its key in `Settings.columns`."""

    name: str
    title: str
    optional: bool = False
    number_allowed: bool = False  # one number may stand for the whole column
    # Where the entries are not one per coordinate: "one" in all, or one per "pair".
    per: str = "coordinate"


@dataclass(frozen=True)
class Form:
    """One way of laying out a likelihood's data in columns."""

    title: str
    roles: tuple[Role, ...]


@dataclass(frozen=True)
class Fault:
    """Rows that cannot inform the fit, the role at fault and the reason."""

    rows: Mask  # (units, entries of the role)
    role: str
    reason: str  # continues "<column> ...", as in "is negative"
    keeps_raw: bool = False  # the value is taken as exact instead of being set aside


def count_faults(role: str, counts: Array) -> list[Fault]:
    # Relative slack: a count that went through a formula may be off in its last digit.
    fractional = abs(counts - np.round(counts)) > 1e-9 + 1e-14 * abs(counts)
    return [
        Fault(counts < 0, role, "is negative"),
        Fault(fractional, role, "is not a whole number"),
        Fault(counts > 1e15, role, "is too large to compute with"),
    ]


def size_faults(role: str, sizes: Array) -> list[Fault]:
    """For amounts that must be positive, with room left for their squares and ratios."""
    extreme = (sizes > 1e70) | ((sizes > 0) & (sizes < 1e-70))
    return [
        Fault(sizes <= 0, role, "is zero or negative"),
        Fault(extreme, role, "is too extreme to compute with"),
    ]


@dataclass(frozen=True, eq=False)
class Likelihood(ABC):
    """Observations of many units, with the model that ties each to its latent value.

    `fields` is (units, coordinates, fields). Field 0 is the observation; the others are known
    in advance and make up the unit's noise level.
    """

    fields: Array

    name: ClassVar[str]
    title: ClassVar[str]
    quantity: ClassVar[str]  # what the latent value is, for axis labels
    forms: ClassVar[tuple[Form, ...]]
    scale: ClassVar[Scale]
    max_coordinates: ClassVar[int] = 1
    discrete: ClassVar[bool] = True
    conjugate: ClassVar[str] = "normal"  # family of the one-curve prior
    natural_reference: ClassVar[float | None] = None
    # The shortest distance on the working scale over which the log-likelihood's curvature changes.
    bend: ClassVar[float] = 0.3

    @classmethod
    @abstractmethod
    def from_columns(cls, columns: Mapping[str, Array]) -> tuple[Self, list[Fault]]:
        """Build from one form's roles, each (units, entries). Faulty rows may hold anything."""

    @abstractmethod
    def raw(self) -> Array:
        """Each unit's estimate from its own data alone, (units, coordinates)."""

    @abstractmethod
    def location_and_width(self) -> tuple[Array, Array]:
        """Roughly where each likelihood peaks on the working scale, and its standard deviation."""

    @abstractmethod
    def log_density(self, working: Array, coordinate: int = 0) -> Array:
        """(units, points), constants included, for points given as (points,) or (units, points)."""

    @abstractmethod
    def observation_moments(self, latent: Array) -> tuple[Array, Array]:
        """Mean and standard deviation of field 0, given (units, coordinates) latent values."""

    @abstractmethod
    def draw(self, latent: Array, rng: np.random.Generator) -> Array:
        """New values of field 0, at these units' noise levels."""

    def noise_covariance(self, weights: Array) -> Array | None:
        """Unbiased estimate of the raw values' mean noise covariance, where there is one."""
        return None

    def observation_range(self) -> tuple[Array, Array]:
        return np.zeros_like(self.observed), np.full_like(self.observed, np.inf)

    def conjugate_update(self) -> tuple[Array, Array]:
        """What each unit adds to the two parameters of the conjugate prior."""
        raise NotImplementedError

    def noise_levels(self) -> Array:
        """The noise fields as (units, features), on a scale fit for interpolation."""
        return np.log(self.fields[:, :, 1:]).reshape(len(self), -1)

    def noisiness(self) -> Array:
        """One number per unit that grows with its noise, and does not depend on its observation."""
        return np.exp(-0.5 * np.log(self.fields[:, :, 1:2]).sum(axis=2).mean(axis=1))

    def identified_moments(self) -> float:
        return np.inf

    def pooled(self, weights: Array, cell: Index) -> Self:
        """One unit standing for each cell of nearly equal units."""
        means, _ = group_means(self.fields.reshape(len(self), -1), weights, cell)
        return type(self)(means.reshape(-1, *self.fields.shape[1:]))

    def __len__(self) -> int:
        return len(self.fields)

    @property
    def dimension(self) -> int:
        return self.fields.shape[1]

    @property
    def observed(self) -> Array:
        return self.fields[:, :, 0]

    @property
    def equal_noise(self) -> bool:
        return bool((self.fields[:, :, 1:] == self.fields[:1, :, 1:]).all())

    def take(self, rows: Index | Mask | slice) -> Self:
        return type(self)(self.fields[rows])

    def one_coordinate(self, coordinate: int) -> Self:
        """That coordinate by itself, without any correlations with the others."""
        return self if self.dimension == 1 else type(self)(self.fields[:, [coordinate], :2])

    def with_observed(self, observed: Array) -> Self:
        fields = self.fields.copy()
        fields[:, :, 0] = observed
        return type(self)(fields)

    def simulate(self, latent: Array, rng: np.random.Generator) -> Self:
        return self.with_observed(self.draw(latent, rng))

    def column(self, coordinate: int, field: int) -> Array:
        """One field as (units, 1), ready to broadcast against points."""
        return self.fields[:, coordinate, field, None]


def stack(*fields: Array) -> Array:
    """Fields, each broadcastable to (units, coordinates), as one array."""
    return np.stack(np.broadcast_arrays(*fields), axis=-1).astype(float)
