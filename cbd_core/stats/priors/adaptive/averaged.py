"""Many priors on one grid, and each unit's posterior averaged over them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cbd_core.cached import cached_property
from cbd_core.stats.arrays import Array, Index, Mask
from cbd_core.stats.likelihoods import Likelihood, Scale
from cbd_core.stats.priors.adaptive.crowds import crowds, gauss_rule, moments_by_rule
from cbd_core.stats.priors.adaptive.grid import Block, Grid
from cbd_core.stats.priors.base import Curves, Posterior, Prior
from cbd_core.stats.priors.curves import Histograms
from cbd_core.stats.priors.quantiles import Quantiles
from cbd_core.stats.priors.targets import Tabulated

RULE_TOLERANCE = 3e-3  # of a posterior standard deviation or variance


@dataclass(frozen=True, eq=False)
class Averaged(Prior):
    """p(t | z) = mean over members m of p(z | t) g_m(t) / ∫ p(z | u) g_m(u) du."""

    grid: Grid
    masses: Array  # (members, cells)
    scale: Scale
    # A range of locations with so many fitted units that the members' mean serves as well as they.
    crowded: tuple[float, ...] = (0.0, 0.0)
    slots: int = 1

    @property
    def dimension(self) -> int:
        return 1

    @property
    def components(self) -> int:
        return self.slots

    @property
    def members(self) -> int:
        return len(self.masses)

    def member(self, index: int) -> Prior:
        return replace(self, masses=self.masses[[index % self.members]])

    @cached_property
    def _pooled(self) -> Array:
        return self.masses.mean(axis=0, keepdims=True)

    @cached_property
    def _table(self) -> Tabulated:
        cdf = np.append(0.0, np.cumsum(self._pooled))
        return Tabulated(Quantiles.from_cdf(self.scale.to_latent(self.grid.edges), cdf))

    def moment(self, powers: tuple[int, ...], centre: Array) -> float:
        return self._table.moment(powers, centre)

    def marginal(self, coordinate: int) -> Quantiles:
        return self._table.quantiles

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self._table.sample(count, rng)

    def points(self, count: int) -> tuple[Array, Array]:
        return self._table.points(count)

    def _is_crowded(self, data: Likelihood) -> Mask:
        location = data.location_and_width()[0][:, 0]
        return (self.crowded[0] < location) & (location < self.crowded[1])

    def _posteriors(self, data: Likelihood) -> Iterator[tuple[Block, Array, Array]]:
        """With each block, its units' masses on the panels, and their log marginal densities."""
        crowded = self._is_crowded(data)
        for block in self.grid.blocks(data, crowded):
            masses = block.likelihood
            if crowded[block.rows[0]]:
                masses *= self._pooled[0, block.cell]
                marginal = masses @ np.ones(len(block.cell))
                masses /= marginal[:, None]
            else:
                by_member = block.by_cell() @ self.masses.T
                masses *= (1 / by_member @ self.masses / self.members)[:, block.cell]
                marginal = by_member.mean(axis=1)
            yield block, masses, np.log(marginal) + block.log_scale

    def _moments(self, data: Likelihood) -> Array:
        """(3, units): means, variances and log marginal densities."""
        found = np.empty((3, len(data)))
        for block, masses, logs in self._posteriors(data):
            values = self.scale.to_latent((block.lower + block.upper) / 2)
            mean = masses @ values
            gaps = values - mean[:, None]
            found[:, block.rows] = mean, np.einsum("np,np,np->n", masses, gaps, gaps), logs
        return found

    def posterior(self, data: Likelihood) -> Posterior:
        found, left = np.empty((3, len(data))), np.ones(len(data), dtype=bool)
        for rows, extremes in crowds(data, self._is_crowded(data)):
            widest, probes = data.take(extremes[:1]), data.take(extremes)
            block, masses, log_marginal = next(self._posteriors(widest))
            nodes, weights = gauss_rule((block.lower + block.upper) / 2, masses[0])
            logs = np.log(weights + 1e-300) + log_marginal - widest.log_density(nodes)[0]
            exact, quick = self._moments(probes), moments_by_rule(probes, nodes, logs)
            if (abs(quick - exact)[:2] <= RULE_TOLERANCE * exact[1] ** [[0.5], [1]]).all():
                found[:, rows], left[rows] = moments_by_rule(data.take(rows), nodes, logs), False
        found[:, left] = self._moments(data.take(np.flatnonzero(left)))
        return Posterior(found[0, :, None], found[1, :, None], found[2])

    def curves(self, data: Likelihood, coordinate: int) -> Iterator[tuple[Index, Curves]]:
        for block, masses, _ in self._posteriors(data):
            lower, upper = self.scale.to_latent(block.lower), self.scale.to_latent(block.upper)
            yield block.rows, Histograms(lower, upper, masses)

    def posterior_draws(self, data: Likelihood, coordinate: int, uniforms: Array) -> Array:
        drawn = np.empty(uniforms.shape)
        members = self.masses[np.arange(len(uniforms)) % self.members]
        for block in self.grid.blocks(data):
            drawn[:, block.rows] = _draws(block, members, uniforms[:, block.rows])
        return self.scale.to_latent(drawn)


def _draws(block: Block, members: Array, uniforms: Array) -> Array:
    """Inverts each distribution function in two stages, so that most of the work is a product."""
    reach = block.likelihood * members.mean(axis=0)[block.cell]
    used = np.flatnonzero((reach > 1e-8 * reach.max(axis=1, keepdims=True)).any(axis=0))
    run = max(int(np.sqrt(len(used))), 1)
    panels = np.append(used, np.full(-len(used) % run, used[-1])).reshape(-1, run)
    real = (np.arange(panels.size) < len(used)).reshape(panels.shape)
    likelihood = block.likelihood.T[panels] * real[:, :, None]  # (runs, panels, units)
    priors = members.T[block.cell[panels]]  # (runs, panels, draws)
    totals = priors.transpose(0, 2, 1) @ likelihood
    left = uniforms * totals.sum(axis=0)
    picked, _ = _pick(totals, left)
    rows, units = np.ogrid[: len(members), : uniforms.shape[1]]
    in_priors, in_likelihood = picked * len(members) + rows, picked * uniforms.shape[1] + units
    masses = np.array(
        [
            priors[:, k].ravel()[in_priors] * likelihood[:, k].ravel()[in_likelihood]
            for k in range(run)
        ]
    )
    within, mass = _pick(masses, left)
    panel = panels[picked, within]
    return (
        block.lower[panel]
        + np.clip(left / (mass + 1e-300), 0, 1) * (block.upper - block.lower)[panel]
    )


def _pick(masses: Array, left: Array) -> tuple[Index, Array]:
    """Along the first axis, the entry in which `left` runs out, and its mass. `left` is used up."""
    picked, going = np.zeros(left.shape, dtype=np.intp), np.ones(left.shape, dtype=bool)
    for mass in masses[:-1]:
        going &= left > mass
        left -= mass * going
        picked += going
    return picked, np.take_along_axis(masses, picked[None], axis=0)[0]
