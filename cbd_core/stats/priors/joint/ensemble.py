"""The true values of a set of units, pooled into one distribution for the constraints."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from cbd_core.cached import cached_property
from cbd_core.stats.arrays import Array, Index
from cbd_core.stats.likelihoods import Scale
from cbd_core.stats.priors.base import Distribution, even_uniforms
from cbd_core.stats.priors.joint.update import skewed
from cbd_core.stats.priors.quantiles import Quantiles


@dataclass(frozen=True, eq=False)
class Bumps(Distribution):
    """Bump b has mass p_b and working values m_b + s_b * skewed(R_b e), with e standard normal."""

    masses: Array  # (bumps,), summing to 1
    means: Array  # (bumps, coordinates), as are the next two
    sds: Array
    skews: Array
    roots: Array  # (bumps, coordinates, coordinates), of correlation matrices
    scale: Scale
    ceiling: Array  # (coordinates,): no working value is higher

    @property
    def dimension(self) -> int:
        return self.means.shape[1]

    def _latent(self, bumps: Index, scores: Array) -> Array:
        scores = skewed(np.einsum("bij,bj->bi", self.roots[bumps], scores), self.skews[bumps])
        return self.scale.to_latent(
            np.minimum(self.means[bumps] + self.sds[bumps] * scores, self.ceiling)
        )

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        bumps = rng.choice(len(self.masses), count, p=self.masses)
        return self._latent(bumps, rng.standard_normal((count, self.dimension)))

    def _mirrored(self, sizes: Index, masses: Array) -> tuple[Array, Array]:
        """That many pairs of opposite points from each bump, which keeps the bump's mean."""
        bumps = np.repeat(np.arange(len(sizes)), sizes)
        scores = ndtri(even_uniforms(len(bumps), self.dimension))
        points = np.vstack([self._latent(bumps, scores), self._latent(bumps, -scores)])
        return points, np.tile(masses[bumps] / sizes[bumps] / 2, 2)

    def points(self, count: int) -> tuple[Array, Array]:
        half = max(count // 2, 1)
        if half >= len(self.masses):
            sizes = np.maximum(np.round(self.masses * half), 1).astype(np.intp)
            return self._mirrored(sizes, self.masses)
        # A bump's chance grows with its part in the variance, so that outliers are kept.
        distance = ((self.means - self.masses @ self.means) ** 2 + self.sds**2) * self.masses[
            :, None
        ]
        chances = half * (0.8 * self.masses + 0.2 * (distance / distance.sum(axis=0)).mean(axis=1))
        sizes = np.diff(np.floor(np.cumsum(chances) + 0.5), prepend=0).astype(np.intp)
        masses = self.masses * np.where(chances < 1, sizes / chances, 1)
        return self._mirrored(sizes, masses / masses.sum())

    @cached_property
    def _fine(self) -> tuple[Array, Array]:
        bumps = len(self.masses)
        return self.points(max(min(1024 * bumps, 32_768), 2 * bumps))

    def moment(self, powers: tuple[int, ...], centre: Array) -> float:
        points, terms = self._fine
        for column, power, middle in zip(points.T, powers, centre, strict=True):
            terms = terms * (column - middle) ** int(power)
        return float(terms.sum())

    def marginal(self, coordinate: int) -> Quantiles:
        return Quantiles.from_atoms(self._fine[0][:, coordinate], self._fine[1])
