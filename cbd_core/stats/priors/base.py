"""What the constraints need from a latent distribution, and what units need from a prior."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cbd_core.cached import cached_property
from cbd_core.stats.arrays import Array, Index
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.plain import PlainData
from cbd_core.stats.priors.quantiles import Quantiles


class Distribution(PlainData, ABC):
    @property
    @abstractmethod
    def dimension(self) -> int: ...

    @abstractmethod
    def moment(self, powers: tuple[int, ...], centre: Array) -> float:
        """E[product of (latent - centre) ** powers]; infinite where it does not exist."""

    @abstractmethod
    def marginal(self, coordinate: int) -> Quantiles: ...

    @abstractmethod
    def sample(self, count: int, rng: np.random.Generator) -> Array: ...

    @abstractmethod
    def points(self, count: int) -> tuple[Array, Array]:
        """About `count` evenly spread points with weights, the same on every call."""

    @cached_property
    def marginals(self) -> tuple[Quantiles, ...]:
        return tuple(self.marginal(coordinate) for coordinate in range(self.dimension))

    @cached_property
    def mean(self) -> Array:
        origin = np.zeros(self.dimension)
        steps = np.eye(self.dimension, dtype=int)
        return np.array([self.moment(tuple(step), origin) for step in steps])

    @cached_property
    def covariance(self) -> Array:
        steps = np.eye(self.dimension, dtype=int)
        return np.array([[self.moment(tuple(i + j), self.mean) for i in steps] for j in steps])

    @property
    def sd(self) -> Array:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0.0))


@dataclass(frozen=True, eq=False)
class Posterior:
    mean: Array  # (units, coordinates)
    variance: Array
    log_marginal: Array  # (units,)


class Curves(Protocol):
    """One coordinate's posterior distribution for each unit of a block."""

    def cdf(self, values: Array) -> Array: ...

    def quantile(self, probability: float) -> Array: ...

    def nodes(self, count: int) -> tuple[Array, Array]:
        """Values, (units or 1, nodes), and masses, with about `count` nodes for each bump."""


class Prior(Distribution):
    """One prior, or an average over many that fit, which are its `members`."""

    @property
    def members(self) -> int:
        return 1

    def member(self, index: int) -> "Prior":
        return self

    @property
    def components(self) -> int:
        return 1

    def has_spikes(self, coordinate: int) -> bool:
        return False

    def suits(self, data: Likelihood) -> bool:
        """Whether it has posteriors for these data, given that their scale is its own."""
        return True

    @abstractmethod
    def posterior(self, data: Likelihood) -> Posterior: ...

    @abstractmethod
    def curves(self, data: Likelihood, coordinate: int) -> Iterator[tuple[Index, Curves]]:
        """The posteriors in blocks, each with the positions of its units."""

    def posterior_draws(self, data: Likelihood, coordinate: int, uniforms: Array) -> Array:
        """Latent values given the data, from uniforms of the same shape, (draws, units).

        Row s is drawn under member s % members, so a row is one possible truth for all the units.
        """
        drawn = np.empty(uniforms.shape)
        for rows, curves in self.curves(data, coordinate):
            for row, values, masses in zip(
                rows, *np.broadcast_arrays(*curves.nodes(31)), strict=True
            ):
                picked = np.searchsorted(np.cumsum(masses), uniforms[:, row] * masses.sum())
                drawn[:, row] = values[np.minimum(picked, len(values) - 1)]
        return drawn


def even_uniforms(count: int, dimension: int) -> Array:
    """Low-discrepancy points strictly inside the unit cube."""
    if dimension == 1:
        return (np.arange(count)[:, None] + 0.5) / count
    from scipy.stats import qmc

    sobol = qmc.Sobol(dimension, rng=0).random_base2(int(np.ceil(np.log2(count))))
    return sobol[:count] + 2.0**-31


def normal_nodes(count: int) -> tuple[Array, Array]:
    """Evenly spaced standard normal values and their masses."""
    values = np.linspace(-4.5, 4.5, count)
    masses = np.exp(-(values**2) / 2)
    return values, masses / masses.sum()
