"""How well each component of a mixture explains each unit, and the unit's posterior under it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cbd_core.stats.arrays import Array, Mask, blocks
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.likelihoods.normal import LOG_TWO_PI
from cbd_core.stats.plain import PlainData
from cbd_core.stats.priors.lattice import TINY, Lattice


@dataclass(frozen=True, eq=False)
class Shape(PlainData):
    """The components' common shape on the working scale: normal, cut to the bounds."""

    tau: Array  # (coordinates,); 0 makes a spike
    lower: Array
    upper: Array
    correlation: Array | None = None  # only where the likelihood has a closed form

    @classmethod
    def unbounded(cls, tau: Array) -> Self:
        return cls(tau, np.full(len(tau), -np.inf), np.full(len(tau), np.inf))

    @property
    def bounded(self) -> Mask:
        return np.isfinite(self.lower) | np.isfinite(self.upper)

    @property
    def covariance(self) -> Array:
        correlation = np.eye(len(self.tau)) if self.correlation is None else self.correlation
        return correlation * np.outer(self.tau, self.tau)

    def lattice(self, centres: Array, j: int) -> Lattice:
        tau, lower, upper = self.tau[j], self.lower[j], self.upper[j]
        # The search probes just past a bound, where a narrow component would have no mass left.
        return Lattice(
            j, np.clip(centres[:, j], lower - 4 * tau, upper + 4 * tau), tau, lower, upper
        )


@dataclass(frozen=True, eq=False)
class Components:
    """For units by components. Means and variances are per coordinate, and broadcastable."""

    log_kernel: Array
    means: list[Array]
    variances: list[Array]


def is_coupled(data: Likelihood, shape: Shape) -> bool:
    """Whether the coordinates must be handled together."""
    return data.correlated or shape.correlation is not None


def has_closed_form(data: Likelihood, shape: Shape, coordinate: int) -> bool:
    return data.closed_form and not shape.bounded[coordinate]


def log_kernel(data: Likelihood, centres: Array, shape: Shape) -> Array:
    """Log-density of each unit's data given each component, (units, components)."""
    result = np.empty((len(data), len(centres)))
    # A lattice is laid out once per call, and makes its own blocks.
    cheap = all(shape.tau[j] == 0 or has_closed_form(data, shape, j) for j in range(data.dimension))
    for rows in blocks(len(data), len(centres)) if cheap else [slice(None)]:
        result[rows] = components(data.take(rows), centres, shape, moments=False).log_kernel
    return result


def components(data: Likelihood, centres: Array, shape: Shape, moments: bool = True) -> Components:
    if is_coupled(data, shape):
        return _coupled_normal(data, centres, shape, moments)
    parts = [one_coordinate(data, centres, shape, j, moments) for j in range(data.dimension)]
    total = parts[0].log_kernel
    for part in parts[1:]:
        total += part.log_kernel
    means = [mean for part in parts for mean in part.means]
    return Components(total, means, [variance for part in parts for variance in part.variances])


def one_coordinate(
    data: Likelihood, centres: Array, shape: Shape, j: int, moments: bool
) -> Components:
    centre, tau = centres[:, j], shape.tau[j]
    if tau == 0:
        latent = data.scale.to_latent(centre)[None, :]
        return Components(data.log_density(centre, j), [latent], [np.zeros((1, 1))])
    if not has_closed_form(data, shape, j):
        return _by_quadrature(data, shape.lattice(centres, j), moments)
    value, width = (part[:, j, None] for part in data.location_and_width())
    noise = width**2
    total = noise + tau**2
    gap = centre - value
    log_density = gap * gap
    log_density *= -0.5 / total
    log_density -= 0.5 * (np.log(total) + LOG_TWO_PI)
    if not moments:
        return Components(log_density, [], [])
    return Components(log_density, [value + noise / total * gap], [noise * tau**2 / total])


def _by_quadrature(data: Likelihood, lattice: Lattice, moments: bool) -> Components:
    log_density, mean, variance = (np.empty((len(data), len(lattice.centres))) for _ in range(3))
    for block in lattice.blocks(data):
        mass = block.likelihood @ block.components + TINY
        log_density[block.rows] = np.log(mass) + block.log_scale
        if moments:
            # Measuring from each unit's own peak keeps the digits of a small variance.
            latent = data.scale.to_latent(block.nodes)
            peak = latent[block.likelihood.argmax(axis=1), None]
            weighted = block.likelihood * (latent - peak)
            first = weighted @ block.components / mass
            second = (weighted * (latent - peak)) @ block.components / mass
            mean[block.rows], variance[block.rows] = peak + first, np.maximum(second - first**2, 0)
    return Components(log_density, [mean], [variance])


def _coupled_normal(data: Likelihood, centres: Array, shape: Shape, moments: bool) -> Components:
    noise = data.covariances()
    factor = np.linalg.cholesky(noise + shape.covariance)
    whiten = np.linalg.inv(factor)
    gaps = centres.T[None, :, :] - data.observed[:, :, None]
    scores = whiten @ gaps
    log_determinant = np.log(np.diagonal(factor, axis1=1, axis2=2)).sum(axis=1, keepdims=True)
    squares = np.einsum("ndk,ndk->nk", scores, scores)
    log_density = -0.5 * (squares + data.dimension * LOG_TWO_PI) - log_determinant
    if not moments:
        return Components(log_density, [], [])
    pull = noise @ whiten.transpose(0, 2, 1)
    means = data.observed[:, :, None] + pull @ scores
    variances = np.maximum(np.einsum("nij,nji->ni", pull, whiten @ shape.covariance), 0.0)
    return Components(log_density, list(means.transpose(1, 0, 2)), list(variances.T[:, :, None]))
