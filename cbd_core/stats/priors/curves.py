"""Posterior distributions of one coordinate, for intervals, chances and ranks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from cbd_core.cached import cached_property
from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods import Scale
from cbd_core.stats.priors.base import Curves, normal_nodes
from cbd_core.stats.priors.pooled import Placement

SCORE_STEP = 0.125
SCORES = SCORE_STEP * np.arange(-32, 33)


@dataclass(frozen=True, eq=False)
class Histograms:
    """Mass spread evenly over sorted cells that the units share. An atom has lower == upper."""

    lower: Array
    upper: Array
    masses: Array  # (units, cells), each row summing to 1

    @cached_property
    def _cumulative(self) -> Array:
        return np.cumsum(self.masses, axis=1)

    def cdf(self, values: Array) -> Array:
        cell = np.maximum(np.searchsorted(self.lower, values, side="right") - 1, 0)
        lower, upper = self.lower[cell], self.upper[cell]
        within = (values - lower) / np.where(upper > lower, upper - lower, 1.0)
        above = np.where(values >= upper, 0.0, np.where(values < lower, 1.0, 1 - within))
        units = np.arange(len(values))
        return np.clip(self._cumulative[units, cell] - above * self.masses[units, cell], 0, 1)

    @cached_property
    def _running(self) -> Array:
        """Each unit's totals lie above the last one's, so that one search serves them all."""
        return (self._cumulative + 2 * np.arange(len(self.masses))[:, None]).ravel()

    def quantile(self, probability: float | Array) -> Array:
        """A column of probabilities gives a row for each."""
        units, cells = np.arange(len(self.masses)), len(self.lower)
        cell = np.searchsorted(self._running, probability + 2 * units) - cells * units
        cell = np.minimum(cell, cells - 1)
        excess = (self._cumulative[units, cell] - probability) / self.masses[units, cell]
        return self.upper[cell] - np.clip(excess, 0, 1) * (self.upper[cell] - self.lower[cell])

    def nodes(self, count: int) -> tuple[Array, Array]:
        return (self.lower + self.upper)[None] / 2, self.masses


@dataclass(frozen=True, eq=False)
class NormalMixtures:
    weights: Array  # (units, components)
    means: Array  # (units, components)
    sd: Array  # (units, 1), positive

    def cdf(self, values: Array) -> Array:
        cdf = (self.weights * ndtr((values[:, None] - self.means) / self.sd)).sum(axis=1)
        return np.clip(cdf, 0, 1)

    def quantile(self, probability: float) -> Array:
        """Newton's method, falling back on bisection when it leaves the bracket."""
        separate = self.means + self.sd * ndtri(probability)
        relevant = self.weights > 1e-12
        low = np.where(relevant, separate, np.inf).min(axis=1)
        high = np.where(relevant, separate, -np.inf).max(axis=1)
        values = np.clip((self.weights * separate).sum(axis=1), low, high)
        open_ = np.arange(len(values))
        for _ in range(200):
            x, weights, sd = values[open_], self.weights[open_], self.sd[open_]
            scores = (x[:, None] - self.means[open_]) / sd
            miss = (weights * ndtr(scores)).sum(axis=1) - probability
            density = (weights * np.exp(-(scores**2) / 2) / sd).sum(axis=1) / np.sqrt(2 * np.pi)
            low[open_[miss < 0]], high[open_[miss > 0]] = x[miss < 0], x[miss > 0]
            with np.errstate(all="ignore"):
                newton = x - miss / density
            inside = (newton > low[open_]) & (newton < high[open_])
            stepped = np.where(inside, newton, (low[open_] + high[open_]) / 2)
            going = (abs(miss) > 1e-9) & (stepped != x)
            open_ = open_[going]
            values[open_] = stepped[going]
            if not len(open_):
                break
        return values

    def nodes(self, count: int) -> tuple[Array, Array]:
        scores, masses = normal_nodes(count)
        values = self.means[:, :, None] + self.sd[:, :, None] * scores
        shape = (len(values), -1)
        return values.reshape(shape), (self.weights[:, :, None] * masses).reshape(shape)


@dataclass(frozen=True, eq=False)
class Moved:
    """Curves on a prior's scale, seen on the latent scale."""

    curves: Curves
    placement: Placement  # of one coordinate

    def cdf(self, values: Array) -> Array:
        return self.curves.cdf(self.placement.backward(values))

    def quantile(self, probability: Any) -> Array:
        return self.placement.forward(self.curves.quantile(probability))

    def nodes(self, count: int) -> tuple[Array, Array]:
        values, masses = self.curves.nodes(count)
        return self.placement.forward(values.T).T, masses


@dataclass(frozen=True, eq=False)
class Blurred:
    """With a normal error added on the working scale.

    A quantile's distance from the median and the error's add as squares, which is exact for a
    normal curve and for a spike.
    """

    curves: Moved  # of histograms
    sd: Array  # (units,)
    scale: Scale

    @cached_property
    def _median(self) -> Array:
        return self.scale.to_working(self.curves.quantile(0.5))

    def _working(self, score: float | Array) -> Array:
        gap = self.scale.to_working(self.curves.quantile(ndtr(score))) - self._median
        return self._median + np.sign(score) * np.hypot(gap, score * self.sd)

    @cached_property
    def _table(self) -> Array:
        return self._working(SCORES[:, None]).T

    def cdf(self, values: Array) -> Array:
        working, units = self.scale.to_working(values), np.arange(len(values))
        cell = np.clip((self._table <= working[:, None]).sum(axis=1) - 1, 0, len(SCORES) - 2)
        low, high = self._table[units, cell], self._table[units, cell + 1]
        with np.errstate(over="ignore"):
            return ndtr(SCORES[cell] + SCORE_STEP * (working - low) / (high - low + 1e-300))

    def quantile(self, probability: float) -> Array:
        return self.scale.to_latent(self._working(ndtri(probability)))

    def nodes(self, count: int) -> tuple[Array, Array]:
        scores, masses = normal_nodes(count)
        values = self.scale.to_latent(self._working(scores[:, None]).T)
        return values, np.broadcast_to(masses, values.shape)
