"""An equally weighted set of normal mixtures, and posteriors averaged over them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtri

from cbd_core.cached import cached_property
from cbd_core.stats.arrays import Array, Index, blocks
from cbd_core.stats.likelihoods import Likelihood, Scale
from cbd_core.stats.pauses import pause
from cbd_core.stats.priors.base import Curves, Posterior, Prior, even_uniforms, normal_nodes
from cbd_core.stats.priors.curves import NormalMixtures
from cbd_core.stats.priors.joint.ensemble import Bumps
from cbd_core.stats.priors.joint.update import (
    Pairs,
    correlation_root,
    highest_supported,
    pairs,
    skewed,
)
from cbd_core.stats.priors.quantiles import Quantiles

BUMPS = 4096  # stand for the pooled posteriors, unless there are more units
GROUPS = 6  # into which a unit's many normal curves are merged for its nodes


@dataclass(frozen=True, eq=False)
class WorkingCurves:
    """Mixtures of normal curves on the working scale, seen on the latent scale."""

    mixtures: NormalMixtures
    scale: Scale

    @classmethod
    def of(cls, chances: Array, found: Pairs, scale: Scale) -> "WorkingCurves":
        mean, sd, skew = found.mean[0], found.sd[0], found.skew[0]
        if skew.any():
            # Two normal curves, weighted 1 to 2, match a skewed one's first three moments.
            shift = 0.38 * np.sqrt(abs(skew))
            within, excess = 1 - 2 * shift**2, shift / (6 * 0.38**2) - shift**2 / 3
            shift = np.copysign(shift, skew) * sd
            chances = np.hstack([chances, 2 * chances]) / 3
            mean = np.hstack([mean + 2 * shift, mean - shift])
            sd = np.hstack([sd * np.sqrt(within + 2 * excess), sd * np.sqrt(within - excess)])
        return cls(NormalMixtures(chances, mean, sd), scale)

    def cdf(self, values: Array) -> Array:
        return self.mixtures.cdf(self.scale.to_working(values))

    def quantile(self, probability: float) -> Array:
        return self.scale.to_latent(self.mixtures.quantile(probability))

    def nodes(self, count: int) -> tuple[Array, Array]:
        """Curves with neighbouring means are merged, keeping their mean and variance."""
        order = np.argsort(self.mixtures.means, axis=1, kind="stable")
        parts = (self.mixtures.weights, self.mixtures.means, self.mixtures.sd)
        chances, means, sd = (np.take_along_axis(part, order, axis=1) for part in parts)
        groups = min(GROUPS, max(count // 3, 1))
        cell = np.minimum((np.cumsum(chances, axis=1) - chances / 2) * groups, groups - 1)
        cell = cell.astype(np.intp) + groups * np.arange(len(cell))[:, None]

        def total(values: Array | float) -> Array:
            return np.bincount(cell.ravel(), (chances * values).ravel(), groups * len(cell))

        mass = total(1.0) + 1e-300
        mean = total(means) / mass
        spread = np.sqrt(total((means - mean[cell]) ** 2 + sd**2) / mass)
        scores, masses = normal_nodes(count)
        values = self.scale.to_latent(mean[:, None] + spread[:, None] * scores)
        return values.reshape(len(cell), -1), (mass[:, None] * masses).reshape(len(cell), -1)


@dataclass(frozen=True, eq=False)
class JointAverage(Prior):
    """Member m is G_m = sum_k w_mk N(centre_mk, covariance_mk) on the working scale, and

        p(t | z) = mean over m of  p(z | t) G_m(t) / integral of p(z | t) dG_m(t).

    The members' components are listed one after another. As a distribution it is `ensemble`, the
    fitted units' posteriors pooled, or without one the average of the members.
    """

    sizes: tuple[int, ...]  # each member's number of components
    weights: Array  # (components,), summing to 1 within each member
    centres: Array  # (components, coordinates)
    covariances: Array  # (components, coordinates, coordinates)
    scale: Scale
    ceiling: Array  # (coordinates,): on a log scale, means and draws count no value as higher
    averaged: int  # posteriors use this many members, the first ones; draws use them all
    ensemble: Bumps | None = None

    @property
    def dimension(self) -> int:
        return self.centres.shape[1]

    @property
    def members(self) -> int:
        return len(self.sizes)

    @property
    def components(self) -> int:
        """Of a typical member, leaving out the least, which together hold under 1%."""
        parts = np.split(self.weights, self._edges[1:-1])
        return int(np.median([(np.cumsum(np.sort(part)) > 0.01).sum() for part in parts]))

    @cached_property
    def _edges(self) -> Index:
        return np.cumsum([0, *self.sizes])

    def among(self, members: Sequence[int]) -> "JointAverage":
        kept = np.concatenate([np.arange(*self._edges[m : m + 2]) for m in members])
        sizes = tuple(self.sizes[m] for m in members)
        parts = self.weights[kept], self.centres[kept], self.covariances[kept]
        return JointAverage(sizes, *parts, self.scale, self.ceiling, len(sizes))

    def member(self, index: int) -> "JointAverage":
        return self.among([index])

    @cached_property
    def _target(self) -> Bumps:
        if self.ensemble is not None:
            return self.ensemble
        sds = np.sqrt(np.einsum("kii->ki", self.covariances))
        roots = correlation_root(self.covariances.T)
        return Bumps(
            self.weights / self.members, self.centres, sds, 0 * sds, roots, self.scale, self.ceiling
        )

    def moment(self, powers: tuple[int, ...], centre: Array) -> float:
        return self._target.moment(powers, centre)

    def marginal(self, coordinate: int) -> Quantiles:
        return self._target.marginal(coordinate)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self._target.sample(count, rng)

    def points(self, count: int) -> tuple[Array, Array]:
        return self._target.points(count)

    def _ceilings(self, data: Likelihood) -> Array:
        """A unit that was not fitted may support more than the others did."""
        return np.maximum(self.ceiling[:, None], highest_supported(data))

    def _blocks(
        self, data: Likelihood, wanted: Sequence[int], members: int
    ) -> Iterator[tuple[slice, Pairs, Array, Array]]:
        """With each block come its components' chances within each member, (units, components),
        and its log marginal densities, (units, members)."""
        starts, end, sizes = self._edges[:members], self._edges[members], self.sizes[:members]
        centres = np.ascontiguousarray(self.centres[:end].T)[:, None]
        covariances = np.ascontiguousarray(self.covariances[:end].T)[:, :, None]
        step = max(1, (8000 if data.closed_form else 4000) // int(end))
        for start in range(0, len(data), step):
            pause()
            rows = slice(start, min(start + step, len(data)))
            found = pairs(data.take(rows), centres, covariances, wanted)
            chances = found.log_density + np.log(self.weights[:end])
            top = np.maximum.reduceat(chances, starts, axis=1)
            chances = np.exp(np.maximum(chances - np.repeat(top, sizes, axis=1), -600))
            total = np.add.reduceat(chances, starts, axis=1)
            yield rows, found, chances / np.repeat(total, sizes, axis=1), top + np.log(total)

    def log_marginals(self, data: Likelihood) -> Array:
        """(units, members)"""
        return np.vstack([logs for *_, logs in self._blocks(data, [], self.members)])

    def posterior(self, data: Likelihood) -> Posterior:
        shape, members = data.observed.shape, self.averaged
        ceilings = self._ceilings(data)
        whole = Posterior(np.empty(shape), np.empty(shape), np.empty(len(data)))
        for rows, found, chances, log_marginals in self._blocks(data, range(shape[1]), members):
            means, variances = found.latent_moments(self.scale, ceilings[:, rows])
            mean = np.einsum("juc,uc->ju", means, chances) / members
            spread = (means - mean[:, :, None]) ** 2 + variances
            whole.mean[rows] = np.clip(mean.T, self.scale.lower, self.scale.upper)
            whole.variance[rows] = np.einsum("juc,uc->uj", spread, chances) / members
            whole.log_marginal[rows] = logsumexp(log_marginals, axis=1) - np.log(members)
        return whole

    def curves(self, data: Likelihood, coordinate: int) -> Iterator[tuple[Index, Curves]]:
        for rows, found, chances, _ in self._blocks(data, [coordinate], self.averaged):
            curves = WorkingCurves.of(chances / self.averaged, found, self.scale)
            yield np.arange(rows.start, rows.stop), curves

    def posterior_draws(self, data: Likelihood, coordinate: int, uniforms: Array) -> Array:
        """A uniform picks the component, and what is left of it the value within."""
        drawn, members = np.empty(uniforms.shape), min(self.members, len(uniforms))
        member = np.arange(len(uniforms)) % self.members
        first, last = self._edges[member], self._edges[member + 1] - 1
        for rows, found, chances, _ in self._blocks(data, [coordinate], members):
            # Each member's chances add to 1, so one running total serves the whole block.
            running, units = np.cumsum(chances), np.arange(len(chances))[:, None]
            wanted, offset = (
                uniforms[:, rows].T + member + members * units,
                units * chances.shape[1],
            )
            picked = np.clip(np.searchsorted(running, wanted), first + offset, last + offset)
            within = 1 - (running[picked] - wanted) / chances.take(picked)
            scores = skewed(ndtri(np.clip(within, 1e-9, 1 - 1e-9)), found.skew.take(picked))
            drawn[:, rows] = (found.mean.take(picked) + found.sd.take(picked) * scores).T
        return self.scale.to_latent(np.minimum(drawn, self._ceilings(data)[coordinate]))

    def pooled_posteriors(self, data: Likelihood, weights: Array) -> Bumps:
        """Each unit gives a bump or more: its posterior under one component of one member."""
        shares = weights / weights.sum()
        copies = np.maximum(np.round(shares * BUMPS), 1).astype(np.intp)
        units = np.repeat(np.arange(len(data)), copies)
        uniforms, parts = even_uniforms(len(units), 2), []
        member = (uniforms[:, 0] * self.averaged).astype(np.intp)
        slots = np.arange(max(self.sizes))
        for rows in blocks(len(units), 8 * len(slots)):
            block, sizes = data.take(units[rows]), np.array(self.sizes)[member[rows], None]
            own = self._edges[member[rows], None] + np.minimum(slots, sizes - 1)
            found = pairs(block, self.centres.T[:, own], self.covariances.T[:, :, own], [])
            chances = np.where(
                slots < sizes, found.log_density + np.log(self.weights[own]), -np.inf
            )
            running = np.cumsum(np.exp(chances - chances.max(axis=1, keepdims=True)), axis=1)
            slot = (running < uniforms[rows, 1:] * running[:, -1:]).sum(axis=1, keepdims=True)
            own = np.take_along_axis(own, slot, axis=1)
            every = range(self.dimension)
            found = pairs(block, self.centres.T[:, own], self.covariances.T[:, :, own], every)
            root = correlation_root(found.update.posterior_covariance()[..., 0])
            parts.append([*(v[..., 0].T for v in (found.mean, found.sd, found.skew)), root])
        means, sds, skews, roots = map(np.concatenate, zip(*parts, strict=True))
        return Bumps((shares / copies)[units], means, sds, skews, roots, self.scale, self.ceiling)
