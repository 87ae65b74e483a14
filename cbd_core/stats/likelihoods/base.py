"""The interface that every likelihood implements."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any, ClassVar, Self

import numpy as np

from cbd_core.errors import InputError, MethodError
from cbd_core.stats.arrays import Array, Index, Mask, broadcast, group_means, numbers, points_of
from cbd_core.stats.likelihoods.faults import Fault
from cbd_core.stats.likelihoods.scale import LINEAR, Scale

Given = Any  # a number or an array on the way in, and (units, coordinates) from then on


class Effort(IntEnum):
    """What it takes to integrate a likelihood against a prior."""

    CLOSED_FORM = 0
    QUADRATURE = 1
    NESTED_SUMS = 2


@dataclass(frozen=True, eq=False)
class Likelihood(ABC):
    """Observations of many units, with the model that ties each to its latent value.

    A subclass is a frozen dataclass of arrays. The first is the observation, (units,) or (units,
    coordinates). The others are known in advance, make up the noise level, and broadcast to it.
    The density must be log-concave on the working scale, unless `concave_within` says otherwise.
    No default here depends on the units of measure.
    """

    scale: ClassVar[Scale]
    whole: ClassVar[tuple[str, ...]] = ()  # the arrays that hold counts
    # Where latent values have units of measure: the power of those units in each array.
    unit_powers: ClassVar[Mapping[str, int]] = {}
    max_coordinates: ClassVar[int] = 1
    effort: ClassVar[Effort] = Effort.QUADRATURE
    has_unbiased_moments: ClassVar[bool] = False
    kept_share: ClassVar[float] = 0.8  # of a unit's information, when the rest is hidden
    has_unbiased_raw: ClassVar[bool] = True
    is_flat = False  # the observations came as (units,), so results go back that way

    @abstractmethod
    def faults(self) -> list[Fault]:
        """Each way in which an entry can be unusable, the plainest first."""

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
        """The observation's mean and standard deviation, given (units, coordinates) values."""

    @abstractmethod
    def draw(self, latent: Array, rng: np.random.Generator) -> Array:
        """New observations, at these units' noise levels."""

    def draw_quickly(self, latent: Array, rng: np.random.Generator) -> Array:
        """As `draw`, but it may approximate: for checks that are made on every fit."""
        return self.draw(latent, rng)

    def noise_variances(self) -> Array:
        """Unbiased estimates of the raw values' noise variances; NaN where there is none."""
        if self.additive:
            return self.covariances().diagonal(0, 1, 2)
        return np.full_like(self.observed, np.nan)

    def noise_covariance(self, weights: Array) -> Array | None:
        """Unbiased estimate of the raw values' mean noise covariance, where there is one."""
        if self.additive:
            return np.average(self.covariances(), axis=0, weights=weights)
        variances = np.average(self.noise_variances(), axis=0, weights=weights)
        return None if np.isnan(variances).any() else np.diag(variances)

    def thinned(self, rng: np.random.Generator) -> tuple[Self, Self] | None:
        """Two independent parts of each observation; the first holds `kept_share` of it.

        A unit may have a fault in either part. None if the observations cannot be split.
        """
        return None

    def evidence(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        """Values that are unbiased for the latent ones, and their noise variances.

        The latent values are known from other data to lie about `mean`, with this `variance`.
        """
        noise = self.noise_variances()
        return self.raw(), np.where(np.isnan(noise), self.standard_error(mean) ** 2, noise)

    def unbiased_moment(self, powers: tuple[int, ...], centre: Array) -> Array:
        """Per unit, an unbiased estimate of the product of (latent - centre) ** powers."""
        raise MethodError(
            "Unbiased moment estimates need raw data with normal noise. Take the targets from the "
            "prior."
        )

    def conjugate_update(self) -> tuple[Array, Array]:
        """What each unit adds to the two parameters of a conjugate prior other than the normal."""
        raise NotImplementedError

    def identified_moments(self) -> float:
        """How many moments of the prior the data could ever pin down."""
        return np.inf

    def observation_range(self) -> tuple[Array, Array]:
        lowest = -np.inf if self.additive else 0.0
        return np.full_like(self.observed, lowest), np.full_like(self.observed, np.inf)

    def covariances(self) -> Array:
        """Of each likelihood on the working scale, (units, coordinates, coordinates)."""
        width = self.location_and_width()[1]
        return np.eye(self.dimension) * width[:, :, None] * width[:, None, :]

    def standard_error(self, latent: Array) -> Array:
        """Of the raw values, were these the latent ones; by the delta method."""
        mean, sd = self.observation_moments(latent)
        if self.additive:
            return sd
        step = 1e-4 if self.scale is LINEAR else -1e-4 * np.maximum(latent, 1e-100)
        with np.errstate(invalid="ignore", divide="ignore"):
            slope = (self.observation_moments(latent + step)[0] - mean) / step
            return np.nan_to_num(sd / slope, posinf=np.inf)

    def noisiness(self) -> Array:
        """One number per unit that grows with its noise, and does not depend on its observation."""
        common = self.scale.to_latent(np.zeros_like(self.observed))
        return np.exp(np.log(self.standard_error(common)).mean(axis=1))

    def noise_levels(self) -> Array:
        """What is known in advance, as (units, features), on a scale fit for interpolation."""
        return np.log(np.hstack(self.known or [np.ones((len(self), 1))]))

    @property
    def conjugate(self) -> str:
        """The one-curve prior; see priors/conjugate.py."""
        return "normal"

    @property
    def f_rule(self) -> str | None:
        """A Bayes rule that needs no prior; see priors/f_model.py."""
        return None

    @property
    def known(self) -> list[Array]:
        return list(self.arrays.values())[1:]

    @property
    def correlated(self) -> bool:
        """Whether the noise ties the coordinates together."""
        return False

    @property
    def discrete(self) -> bool:
        return bool(self.whole) and fields(self)[0].name in self.whole

    @property
    def additive(self) -> bool:
        """Whether an observation is its latent value plus noise."""
        return self.scale is LINEAR and not self.discrete

    @property
    def closed_form(self) -> bool:
        """Whether each likelihood is exactly the normal curve of its location and covariance."""
        return self.effort is Effort.CLOSED_FORM

    @property
    def curvature_length(self) -> float:
        """The shortest distance on the working scale over which the log-likelihood's curvature
        changes. Additive noise has no such length apart from each unit's width."""
        return np.inf if self.additive else 0.3

    @property
    def concave_within(self) -> float:
        """How many widths from its peak a log-likelihood may stay concave. Heavy tails follow."""
        return np.inf

    @property
    def roughness(self) -> int:
        """How many times finer than for a normal curve a quadrature must be, as for a kink."""
        return 8 if self.additive and not self.closed_form else 1

    def __post_init__(self) -> None:
        given = {name: numbers(name, values) for name, values in self.arrays.items()}
        name, observed = next(iter(given.items()))
        shape = points_of(name, observed).shape
        if shape[1] > self.max_coordinates:
            raise InputError(
                f"'{name}' has {shape[1]} columns, and {type(self).__name__} takes at most "
                f"{self.max_coordinates}. Give one row per unit and one column per coordinate."
            )
        data, faults = self.screened(**{k: self._shaped(k, v, shape) for k, v in given.items()})
        for fault in faults:
            if fault.rows.any():
                place = int(fault.rows.any(axis=1).argmax())
                raise InputError(
                    f"'{fault.name}' {fault.reason} at position {place}. Correct that unit, or "
                    "leave it out."
                )
        vars(self).update(data.arrays, is_flat=observed.ndim == 1)

    def _shaped(self, name: str, values: Array, shape: tuple[int, ...]) -> Array:
        return broadcast(name, values, shape)

    @classmethod
    def unchecked(cls, **arrays: Array) -> Self:
        """From arrays that already have their full shape."""
        data = object.__new__(cls)
        vars(data).update(arrays)
        return data

    @classmethod
    def screened(cls, **arrays: Array) -> tuple[Self, list[Fault]]:
        """As `unchecked`, with the faults. Units that have one may hold anything."""
        with np.errstate(all="ignore"):
            faults = cls.unchecked(**arrays).faults()
        rounded = {k: np.round(v) if k in cls.whole else np.array(v) for k, v in arrays.items()}
        return cls.unchecked(**rounded), faults

    @property
    def arrays(self) -> dict[str, Array]:
        named = ((field.name, getattr(self, field.name)) for field in fields(self))
        return {name: values for name, values in named if values is not None}

    @property
    def observed(self) -> Array:
        return getattr(self, fields(self)[0].name)

    def __len__(self) -> int:
        return len(self.observed)

    @property
    def dimension(self) -> int:
        return self.observed.shape[1]

    @property
    def equal_noise(self) -> bool:
        return all((values == values[:1]).all() for values in self.known)

    def as_rows(self) -> Array:
        """One row of numbers for each unit, equal for units with equal data."""
        parts = [np.atleast_3d(values) for values in (self.observed, *self.known)]
        return np.concatenate(parts, axis=2).reshape(len(self), -1)

    def _each(self, change: Callable[[Array], Array]) -> Self:
        return self.unchecked(**{name: change(values) for name, values in self.arrays.items()})

    def take(self, rows: Index | Mask | slice) -> Self:
        return self._each(lambda values: values[rows])

    def one_coordinate(self, coordinate: int) -> Self:
        """That coordinate by itself, without any correlations with the others."""
        flat = {name: values for name, values in self.arrays.items() if values.ndim == 2}
        return self.unchecked(**flat)._each(lambda values: values[:, [coordinate]])

    def pooled(self, weights: Array, cell: Index) -> Self:
        """One unit standing for each cell of nearly equal units, in one coordinate."""
        return self._each(lambda values: group_means(values, weights, cell)[0])

    def in_units_of(self, length: Array | float) -> Self:
        """The same data, with latent values divided by `length`."""
        changed = {k: getattr(self, k) / length**power for k, power in self.unit_powers.items()}
        return self.unchecked(**self.arrays | changed)

    def usable(self) -> Mask:
        """The units that have no fault."""
        with np.errstate(all="ignore"):
            return ~np.any([fault.rows.any(axis=1) for fault in self.faults()], axis=0)

    def with_observed(self, observed: Array) -> Self:
        return self.unchecked(**self.arrays | {fields(self)[0].name: observed})

    def simulate(self, latent: Array, rng: np.random.Generator) -> Self:
        return self.with_observed(self.draw(latent, rng))
