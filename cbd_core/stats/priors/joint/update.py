"""A unit's posterior under one normal component, for many such pairs at once.

Coordinates come first here: vectors are (coordinates, ...) and matrices (coordinates, coordinates,
...). Looping over so few coordinates is many times faster than a LAPACK call for each pair.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.likelihoods.normal import LOG_TWO_PI
from cbd_core.stats.likelihoods.scale import LOG, Scale

# Standard scores for quadrature, spaced more widely in the tails, and the length each stands for.
_STEPS = np.arange(-7, 8) * 0.275
SCORES, LENGTHS = 2 * np.sinh(_STEPS), 0.55 * np.cosh(_STEPS)
MOST_NEWTON_STEPS = 10
MOST_SKEW = 1.4
FARTHEST = 250.0  # on a log scale: the rate at a stray component must not overflow


def _triangle(first: Array, second: Array | None = None) -> list[list[Array]]:
    """Rows of the Cholesky factor of a matrix, or of a sum of two. A pivot that is lost in
    rounding is raised to the size of that rounding."""
    rows: list[list[Array]] = []
    for i in range(len(first)):
        *entries, last = (
            first[i, j] if second is None else first[i, j] + second[i, j] for j in range(i + 1)
        )
        row = _solve(rows, entries)
        pivot = np.maximum(last - _dot(row, row), 1e-14 * last) if row else last
        rows.append([*row, np.sqrt(pivot)])
    return rows


def correlation_root(covariance: Array) -> Array:
    """A triangular root of each correlation matrix, as (matrices, coordinates, coordinates)."""
    root = np.zeros((covariance.shape[2], *covariance.shape[:2]))
    for i, row in enumerate(_triangle(covariance)):
        root[:, i, : i + 1] = np.transpose(row)
    return root / np.linalg.norm(root, axis=2, keepdims=True)


def _solve(root: list[list[Array]], vector: Iterable[Array]) -> list[Array]:
    solved: list[Array] = []
    for row, entry in zip(root, vector, strict=True):
        solved.append((entry - _dot(row[:-1], solved) if solved else entry) / row[-1])
    return solved


def _dot(first: Sequence[Array], second: Sequence[Array]) -> Array:
    total = first[0] * second[0]
    for a, b in zip(first[1:], second[1:], strict=True):
        total += a * b
    return total


def diagonal(variances: Array) -> Array:
    return np.einsum("ij,i...->ij...", np.eye(len(variances)), variances)


class Update:
    """t ~ N(centre, covariance), given value ~ N(t, noise). The trailing axes broadcast."""

    def __init__(self, centre: Array, covariance: Array, value: Array, noise: Array) -> None:
        self.covariance, self.value, self.noise = covariance, value, noise
        self.root = _triangle(covariance, noise)
        self.scores = _solve(self.root, map(np.subtract, value, centre))

    def log_density(self) -> Array:
        pivots = sum(np.log(row[-1]) for row in self.root)
        return -0.5 * (_dot(self.scores, self.scores) + len(self.root) * LOG_TWO_PI) - pivots

    def marginals(self, wanted: Sequence[int]) -> tuple[Array, Array]:
        """Posterior means and standard deviations, (wanted coordinates, ...)."""
        means, variances = [], []
        for j in wanted:
            pull = _solve(self.root, self.noise[j])
            means.append(self.value[j] - _dot(pull, self.scores))
            # This product, unlike a difference, keeps its digits whichever matrix is the larger.
            variance = _dot(pull, _solve(self.root, self.covariance[j]))
            least = 1e-14 * np.minimum(self.noise[j, j], self.covariance[j, j])
            variances.append(np.maximum(variance, least))
        return np.array(means), np.sqrt(variances)

    def means(self) -> Array:
        """The posterior means alone, which one back substitution gives."""
        pull: list[Array] = []
        for j in reversed(range(len(self.root))):
            column, score = [row[j] for row in self.root[j + 1 :]], self.scores[j]
            pull.insert(0, (score - _dot(column, pull) if pull else score) / self.root[j][j])
        return self.value - np.array([_dot(list(row), pull) for row in self.noise])

    def posterior_covariance(self) -> Array:
        pulls, spreads = (np.array(_solve(self.root, m)) for m in (self.noise, self.covariance))
        least = 1e-13 * np.einsum("ii...->i...", np.minimum(self.noise, self.covariance))
        product = np.einsum("ki...,kj...->ij...", pulls, spreads)
        return product + diagonal(least + 2 * np.maximum(-np.einsum("ii...->i...", product), 0))


def log_densities(data: Likelihood, working: Array) -> Array:
    """Of each coordinate by itself; both arrays are (coordinates, units, ...)."""
    flat = working.reshape(data.dimension, len(data), -1)
    if data.scale is LOG and flat.max() > FARTHEST:
        flat = np.minimum(flat, FARTHEST)
    return np.array([data.log_density(at, j) for j, at in enumerate(flat)]).reshape(working.shape)


def highest_supported(data: Likelihood) -> Array:
    """The highest working value for which each unit gives evidence, (coordinates, units).

    It matters on a log scale only, where a remote tail of the prior can outweigh all else in a
    mean. A likelihood that never falls to the left, as for a count of 0, supports no value.
    """
    location, width = (part.T for part in data.location_and_width())
    if data.scale is not LOG:
        return np.full(location.shape, np.inf)
    peaked = log_densities(data, location) > log_densities(data, location - 3 * width)
    return np.where(peaked, location + np.minimum(5 * width, 2.5), -np.inf)


def sites(data: Likelihood, mean: Array, sd: Array) -> tuple[Array, Array]:
    """The value and variance of a normal curve that matches each likelihood around mean ± sd.

    All are (coordinates, units, any). Its logarithm is the parabola through three Gauss points.
    """
    location, width = (part.T[:, :, None] for part in data.location_and_width())
    step = np.clip(np.sqrt(3) * sd, 1e-2 * np.minimum(width, 1e3 * sd), 5 * data.curvature_length)
    low, middle, high = (log_densities(data, at) for at in (mean - step, mean, mean + step))
    slope, curvature = (high - low) / (2 * step), (2 * middle - low - high) / step**2
    # Where the likelihood is nearly straight, the parabola must not promise more than its peak.
    # That bends it, so it is eased where the posterior is too narrow to get there.
    gain = np.maximum(log_densities(data, location) - middle, 0) + 1
    least = slope**2 / (2 * gain)
    least *= np.minimum(least * sd**2, 1)
    variance = 1 / np.maximum(np.maximum(curvature, least), 1e-6 / width**2)
    return mean + slope * variance, variance


def settled_sites(data: Likelihood, centre: Array, covariance: Array) -> tuple[Array, Array]:
    """Sites matched over the posterior that they give, (coordinates, units, components).

    The components' last two axes are (units or 1, components).
    """
    every, shape = range(data.dimension), (data.dimension, len(data), centre.shape[-1])
    location, width = (part.T[:, :, None] for part in data.location_and_width())
    mean, sd = Update(centre, covariance, location, diagonal(width**2)).marginals(every)
    value, variance, rows = np.empty(shape), np.empty(shape), np.arange(len(data))
    for step in range(MOST_NEWTON_STEPS):
        value[:, rows], variance[:, rows] = found = sites(data.take(rows), mean, sd)
        own = rows if centre.shape[1] > 1 else slice(None)
        update = Update(centre[:, own], covariance[:, :, own], found[0], diagonal(found[1]))
        moved, spread = update.marginals(every)
        going = (abs(moved - mean) > 0.5 * spread).any(axis=(0, 2))
        if step > 1:
            # Against a likelihood with one steep side, full steps can swing to and fro.
            moved, spread = mean + 0.7 * (moved - mean), np.sqrt(sd * spread)
        rows, mean, sd = rows[going], moved[:, going], spread[:, going]
        if not len(rows):
            break
    return value, variance


@dataclass(frozen=True, eq=False)
class Pairs:
    """Posteriors of units under components. All but the first are (wanted, units, components)."""

    log_density: Array  # (units, components), of the unit's data
    mean: Array  # these three are on the working scale
    sd: Array
    skew: Array
    update: Update
    quadrature: tuple[Array, Array] | None = None  # working values and masses, nodes on axis 2

    def latent_moments(self, scale: Scale, ceiling: Array) -> tuple[Array, Array]:
        """Means and variances, with working values held to `ceiling`, (wanted, units)."""
        if self.quadrature is None:
            return self.mean, self.sd**2
        nodes, masses = self.quadrature
        latent = scale.to_latent(np.minimum(nodes, ceiling[:, :, None, None]))
        mean = np.einsum("juqc,juqc->juc", masses, latent)
        return mean, np.einsum("juqc,juqc->juc", masses, (latent - mean[:, :, None]) ** 2)


def pairs(data: Likelihood, centre: Array, covariance: Array, wanted: Sequence[int]) -> Pairs:
    """Exact for normal noise. Otherwise each coordinate's own likelihood is integrated by
    quadrature, with sites standing for the others, as in expectation propagation."""
    if data.closed_form:
        noise = np.ascontiguousarray(data.covariances().transpose(1, 2, 0))[..., None]
        update = Update(centre, covariance, data.observed.T[:, :, None], noise)
        mean, sd = update.marginals(wanted)
        return Pairs(update.log_density(), mean, sd, np.zeros(mean.shape), update)
    value, variance = settled_sites(data, centre, covariance)
    update = Update(centre, covariance, value, diagonal(variance))
    mean, sd = update.marginals(range(data.dimension))
    # The axes are now (coordinates, units, nodes, components).
    scores = SCORES[:, None]
    nodes = mean[:, :, None] + sd[:, :, None] * scores
    gap, ratio = (mean - value) / np.sqrt(variance), sd / np.sqrt(variance)
    masses = log_densities(data, nodes)
    masses += (gap * ratio)[:, :, None] * scores + (ratio**2 - 1)[:, :, None] * (scores**2 / 2)
    top = masses.max(axis=2)
    masses = np.exp(np.maximum(masses - top[:, :, None], -200)) * LENGTHS[:, None]
    total = masses.sum(axis=2)
    log_density = update.log_density() + (np.log(total**2 * variance) / 2 + top + gap**2 / 2).sum(0)

    kept = list(wanted)
    masses, mean, sd = masses[kept] / total[kept, :, None], mean[kept], sd[kept]
    first, second, third = (SCORES**power @ masses for power in (1, 2, 3))
    spread = np.sqrt(np.maximum(second - first**2, 1e-2))
    skew = np.clip((third - first * (3 * second - 2 * first**2)) / spread**3, -MOST_SKEW, MOST_SKEW)
    return Pairs(log_density, mean + sd * first, sd * spread, skew, update, (nodes[kept], masses))


def skewed(scores: Array, skew: Array) -> Array:
    """Standard normal scores, bent into a shifted lognormal of mean 0, variance 1 and that skew."""
    if not skew.any():
        return scores
    bend = np.where(abs(skew) < 1e-6, 1e-6, skew / (3 + skew**2 / 6))
    return np.expm1(bend * (scores - bend / 2)) / np.copysign(np.sqrt(np.expm1(bend**2)), bend)
