"""A mixture of spikes or of normal components: the discrete and the smooth prior."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from numpy.polynomial.legendre import leggauss
from scipy.special import ndtr, ndtri, softmax

from cbd_core.cached import cached_property
from cbd_core.stats.arrays import Array, Index, blocks, matrix_power
from cbd_core.stats.likelihoods import LINEAR, Likelihood, Scale
from cbd_core.stats.priors.base import Curves, Posterior, Prior, even_uniforms
from cbd_core.stats.priors.components import (
    Shape,
    components,
    has_closed_form,
    is_coupled,
    one_coordinate,
)
from cbd_core.stats.priors.curves import Histograms, NormalMixtures
from cbd_core.stats.priors.lattice import COVERED_SDS, FINE, covering_panels
from cbd_core.stats.priors.quantiles import Quantiles


@dataclass(frozen=True, eq=False)
class Mixture(Prior):
    centres: Array  # (components, coordinates), on the working scale
    weights: Array  # positive, summing to 1
    shape: Shape
    scale: Scale = LINEAR

    @classmethod
    def spikes(cls, latent: Array, weights: Array, scale: Scale = LINEAR) -> Self:
        shape = Shape.unbounded(np.zeros(latent.shape[1]))
        return cls(scale.to_working(latent), weights / weights.sum(), shape, scale)

    @classmethod
    def normal(cls, mean: Array, covariance: Array) -> Self:
        sd = np.sqrt(np.maximum(np.diag(covariance), 0.0))
        safe = np.where(sd > 0, sd, 1.0)
        correlation = covariance / np.outer(safe, safe) if len(mean) > 1 else None
        unbounded = np.full(len(mean), np.inf)
        return cls(mean[None, :], np.ones(1), Shape(sd, -unbounded, unbounded, correlation))

    @property
    def dimension(self) -> int:
        return self.centres.shape[1]

    @property
    def components(self) -> int:
        return len(self.weights)

    def has_spikes(self, coordinate: int) -> bool:
        return bool(self.shape.tau[coordinate] == 0)

    def suits(self, data: Likelihood) -> bool:
        return data.closed_form or self.shape.correlation is None

    def posterior(self, data: Likelihood) -> Posterior:
        mean, variance = np.empty(data.observed.shape), np.empty(data.observed.shape)
        log_marginal = np.empty(len(data))
        ones = np.ones(len(self.weights))
        for rows in self._blocks(data):
            parts = components(data.take(rows), self.centres, self.shape)
            chances = parts.log_kernel + np.log(self.weights)
            top = np.take_along_axis(chances, chances.argmax(axis=1)[:, None], axis=1)
            np.exp(np.maximum(chances - top, -700), out=chances)
            total = chances @ ones
            log_marginal[rows] = top[:, 0] + np.log(total)
            for j in range(self.dimension):
                mean[rows, j] = (chances * parts.means[j]) @ ones / total
                spread = (parts.means[j] - mean[rows, j, None]) ** 2 + parts.variances[j]
                variance[rows, j] = (chances * spread) @ ones / total
        # Averaging equal numbers can change the last digit, and a constraint would magnify it.
        fixed = (np.ptp(self.centres, axis=0) == 0) & (self.shape.tau == 0)
        mean[:, fixed], variance[:, fixed] = self.scale.to_latent(self.centres[0, fixed]), 0.0
        return Posterior(mean, variance, log_marginal)

    def _blocks(self, data: Likelihood) -> Iterator[slice]:
        """Larger blocks where a lattice must be laid out for each."""
        direct = has_closed_form(data, self.shape, 0) or not self.shape.tau.any()
        return blocks(len(data), len(self.weights) if direct else len(self.weights) // 8)

    def curves(self, data: Likelihood, coordinate: int) -> Iterator[tuple[Index, Curves]]:
        j = coordinate
        for rows in self._blocks(data):
            block, positions = data.take(rows), np.arange(rows.start, rows.stop)
            if self.shape.tau[j] > 0 and not has_closed_form(data, self.shape, j):
                for among, curves in self._curves_by_quadrature(block, j):
                    yield positions[among], curves
                continue
            parts = components(block, self.centres, self.shape)
            chances = softmax(parts.log_kernel + np.log(self.weights), axis=1)
            if self.shape.tau[j] > 0:
                sd = np.sqrt(np.maximum(parts.variances[j], 1e-300))
                yield positions, NormalMixtures(chances, parts.means[j], sd)
            else:
                order = np.argsort(self.centres[:, j], kind="stable")
                atoms = self.scale.to_latent(self.centres[order, j])
                yield positions, Histograms(atoms, atoms, chances[:, order])

    def _curves_by_quadrature(self, data: Likelihood, j: int) -> Iterator[tuple[Index, Curves]]:
        assert not is_coupled(data, self.shape)
        log_chances = np.tile(np.log(self.weights), (len(data), 1))
        for other in set(range(self.dimension)) - {j}:
            log_chances += one_coordinate(data, self.centres, self.shape, other, False).log_kernel
        chances = softmax(log_chances, axis=1)
        for block in self.shape.lattice(self.centres, j).blocks(data, FINE):
            masses = block.likelihood * (chances[block.rows] @ block.components.T)
            lower, upper = self.scale.to_latent(block.lower), self.scale.to_latent(block.upper)
            yield block.rows, Histograms(lower, upper, masses / masses.sum(axis=1, keepdims=True))

    def _cuts(self, j: int) -> tuple[Array, Array]:
        """The bounds in standard deviations from each centre."""
        tau = self.shape.tau[j] or 1.0
        centres = self.centres[:, j]
        return (self.shape.lower[j] - centres) / tau, (self.shape.upper[j] - centres) / tau

    @cached_property
    def _nodes(self) -> list[tuple[Array, Array]]:
        """Per coordinate, quadrature values and masses for each component."""
        result = []
        for j, tau in enumerate(self.shape.tau):
            if tau == 0:
                scores, masses = np.zeros((1, 1)), np.ones((1, 1))
            elif self.shape.bounded[j]:
                low, high = (np.clip(cut, -14, 14)[:, None] for cut in self._cuts(j))
                positions, weights = leggauss(96)
                scores = low + (high - low) * (1 + positions) / 2
                masses = weights * np.exp(-(scores**2) / 2)
            else:
                scores, masses = (part[None, :] for part in hermegauss(96))
            values = self.scale.to_latent(self.centres[:, j, None] + tau * scores)
            result.append((values, masses / masses.sum(axis=1, keepdims=True)))
        return result

    def moment(self, powers: tuple[int, ...], centre: Array) -> float:
        if self.shape.correlation is not None:
            # Four nodes an axis are exact up to degree 7.
            nodes, masses = hermegauss(4)
            picks = np.array(list(product(range(4), repeat=self.dimension)))
            gaps = self.centres[:, None, :] - centre + self._correlated(nodes[picks])
            terms = (gaps**powers).prod(axis=2) @ (masses / masses.sum())[picks].prod(axis=1)
            return float(self.weights @ terms)
        terms = np.ones(len(self.weights))
        for (values, masses), power, middle in zip(self._nodes, powers, centre, strict=True):
            terms *= (masses * (values - middle) ** power).sum(axis=1)
        return float(terms[0] if np.ptp(terms) == 0 else self.weights @ terms)

    def _correlated(self, scores: Array) -> Array:
        if self.shape.correlation is not None:
            scores = scores @ matrix_power(self.shape.correlation, 0.5)
        return scores * self.shape.tau

    def marginal(self, coordinate: int) -> Quantiles:
        centres, tau = self.centres[:, coordinate], self.shape.tau[coordinate]
        if tau == 0:
            return Quantiles.from_atoms(self.scale.to_latent(centres), self.weights)
        covered = np.minimum(np.diff(np.sort(centres), append=np.inf), 2 * COVERED_SDS * tau).sum()
        step = min(covered / 12_000, tau / 16)
        half = int(np.ceil(COVERED_SDS * tau / step))
        knots = covering_panels(np.round(centres / step) - half, 2 * half + 1) * step
        # Around a far outlier the steps are lost in rounding, but its jump must not be.
        knots = np.union1d(knots, np.nextafter(centres, [[-np.inf], [np.inf]]))
        knots = np.clip(knots, self.shape.lower[coordinate], self.shape.upper[coordinate])
        low, high = (ndtr(cut) for cut in self._cuts(coordinate))
        cdf = [
            (ndtr((knots[part, None] - centres) / tau) - low) @ (self.weights / (high - low))
            for part in blocks(len(knots), len(centres))
        ]
        return Quantiles.from_cdf(self.scale.to_latent(knots), np.concatenate(cdf))

    def _from_uniforms(self, component: Index, uniforms: Array) -> Array:
        scores = np.empty(uniforms.shape)
        for j in range(self.dimension):
            low, high = (ndtr(cut)[component] for cut in self._cuts(j))
            scores[:, j] = ndtri(np.clip(low + (high - low) * uniforms[:, j], 1e-16, 1 - 1e-16))
        return self.scale.to_latent(self.centres[component] + self._correlated(scores))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        component = rng.choice(len(self.weights), count, p=self.weights)
        return self._from_uniforms(component, rng.random((count, self.dimension)))

    def points(self, count: int) -> tuple[Array, Array]:
        if not self.shape.tau.any():
            return self.scale.to_latent(self.centres), self.weights
        sizes = np.maximum(np.round(self.weights * count), 1).astype(np.intp)
        component = np.repeat(np.arange(len(sizes)), sizes)
        if self.dimension == 1:
            uniforms = np.vstack([even_uniforms(size, 1) for size in sizes])
        else:
            uniforms = even_uniforms(len(component), self.dimension)
        return self._from_uniforms(component, uniforms), (self.weights / sizes)[component]
