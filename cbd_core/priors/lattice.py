"""Integrals of a likelihood against normal components, where there is no closed form.

Units of similar precision share a lattice of panels, so the integrals for a block of units are
one matrix product. The panels cover whichever is narrower, the components or the likelihoods,
which keeps a count of 0 and a count of a billion equally accurate.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from cbd_core.arrays import Array, Index, blocks
from cbd_core.likelihoods import Likelihood

REACH = 9.0  # standard deviations covered on each side
NARROW_BLOCK = 512
# Next to a component this many times wider, three nodes describe a likelihood.
PINPOINT = 20.0
TINY = 1e-300


@dataclass(frozen=True)
class Rule:
    """Gauss-Legendre nodes per panel, and the panel's width in standard deviations."""

    order: int
    width: float


# On the whole line the midpoint rule converges geometrically (error near 1e-10 at this width).
# A bound cuts the integrand short, which calls for a higher order.
OPEN, BOUNDED, FINE = Rule(1, 0.9), Rule(8, 3.0), Rule(1, 0.06)


@dataclass(frozen=True, eq=False)
class Block:
    rows: Index
    lower: Array  # (panels,), on the working scale
    upper: Array
    nodes: Array
    likelihood: Array  # (rows, nodes), divided by exp(log_scale)
    log_scale: Array  # (rows, 1)
    components: Array  # (nodes, components), with the quadrature weights


def covering_panels(starts: Array, length: int) -> Array:
    """The sorted union of the whole numbers from each start, `length` of them each."""
    starts = np.unique(starts)
    runs = np.minimum(np.diff(starts, append=np.inf), length).astype(np.intp)
    return np.repeat(starts - (np.cumsum(runs) - runs), runs) + np.arange(runs.sum())


@dataclass(frozen=True, eq=False)
class Lattice:
    """For one coordinate: components N(centre, tau^2), cut to the bounds."""

    coordinate: int
    centres: Array
    tau: float
    lower: float
    upper: float

    def blocks(self, data: Likelihood, rule: Rule | None = None) -> Iterator[Block]:
        if rule is None:
            rule = OPEN if np.isinf(self.lower) and np.isinf(self.upper) else BOUNDED
        location, width = self._peaks(data)
        finest = min(self.tau, data.bend)
        narrow = width < finest

        wide = np.flatnonzero(~narrow)
        step = self._step(finest, rule)
        half = int(np.ceil(REACH * self.tau / step))
        panels = covering_panels(np.round(self.centres / step) - half, 2 * half)
        lower, upper, nodes, spacing = self._lay_out(panels, step, rule)
        components = self._density(nodes) * spacing[:, None] if len(wide) else nodes
        for part in blocks(len(wide), len(nodes)):
            values = data.take(wide[part]).log_density(nodes, self.coordinate)
            yield Block(wide[part], lower, upper, nodes, *_scaled(values), components)

        level = np.floor(2 * np.log2(width / finest))
        for current in np.unique(level[narrow]):
            rows = np.flatnonzero(narrow & (level == current))
            rows = rows[np.argsort(location[rows])]
            least = finest * 2 ** (current / 2)
            # Where the windows hardly overlap, sharing a lattice saves nothing.
            apart = np.ptp(location[rows]) > least * len(rows) / 8
            size = NARROW_BLOCK // (1 if rule is OPEN and not apart else 8)
            pinpoint = apart and rule is not FINE and least * PINPOINT < finest
            for start in range(0, len(rows), size):
                among = rows[start : start + size]
                yield self._narrow_block(data, among, location[among], least, rule, pinpoint)

    def _peaks(self, data: Likelihood) -> tuple[Array, Array]:
        location, width = (part[:, self.coordinate].copy() for part in data.location_and_width())
        outside = np.flatnonzero((location < self.lower) | (location > self.upper))
        location = np.clip(location, self.lower, self.upper)
        if len(outside):
            # Inside the bounds such a likelihood is a steep slope rather than a bell.
            nudge = 1e-3 * width[outside]
            pair = location[outside, None] + nudge[:, None] * [-0.5, 0.5]
            rise = abs(np.diff(data.take(outside).log_density(pair, self.coordinate))[:, 0])
            width[outside] = np.minimum(width[outside], 3 * nudge / np.maximum(rise, TINY))
        return location, width

    def _step(self, width: float, rule: Rule) -> float:
        return rule.width * self.tau * width / float(np.hypot(self.tau, width))

    def _lay_out(self, panels: Array, step: float, rule: Rule) -> tuple[Array, Array, Array, Array]:
        lower = np.clip(panels * step, self.lower, self.upper)
        upper = np.clip((panels + 1) * step, self.lower, self.upper)
        positions, weights = np.polynomial.legendre.leggauss(rule.order)
        half = (upper - lower)[:, None] / 2
        nodes = (lower[:, None] + half * (1 + positions)).ravel()
        return lower, upper, nodes, (half * weights).ravel()

    def _density(self, nodes: Array) -> Array:
        kept = ndtr((self.upper - self.centres) / self.tau)
        kept -= ndtr((self.lower - self.centres) / self.tau)
        # The floor lets a unit far from every component fall back on its own likelihood.
        exponent = np.maximum(-0.5 * ((nodes[:, None] - self.centres) / self.tau) ** 2, -300)
        return np.exp(exponent) / (np.sqrt(2 * np.pi) * self.tau * kept)

    def _narrow_block(
        self,
        data: Likelihood,
        rows: Index,
        location: Array,
        least: float,
        rule: Rule,
        pinpoint: bool,
    ) -> Block:
        most = least * np.sqrt(2)
        step = self._step(least, rule)
        # A skewed likelihood has one tail that falls off more slowly than a bell's.
        half = int(np.ceil(REACH * most * (1 + 0.7 * most / data.bend) / step))
        starts = np.round(location / step) - half
        panels = covering_panels(starts, 2 * half)
        lower, upper, nodes, spacing = self._lay_out(panels, step, rule)
        first = np.searchsorted(panels, starts) * rule.order
        own = first[:, None] + np.arange(2 * half * rule.order)
        values, log_scale = _scaled(data.take(rows).log_density(nodes[own], self.coordinate))
        if pinpoint:
            nodes, values = _three_nodes(nodes[own], values * spacing[own])
            own, spacing = np.arange(len(nodes)).reshape(-1, 3), np.ones(len(nodes))
        components = self._density(nodes) * spacing[:, None]
        likelihood = np.zeros((len(rows), len(nodes)))
        np.put_along_axis(likelihood, own, values, axis=1)
        return Block(rows, lower, upper, nodes, likelihood, log_scale, components)


def _three_nodes(nodes: Array, masses: Array) -> tuple[Array, Array]:
    """For each row, the Gauss-Hermite rule with the same mass, mean and variance."""
    total = masses.sum(axis=1, keepdims=True)
    mean = (masses * nodes).sum(axis=1, keepdims=True) / total
    variance = (masses * (nodes - mean) ** 2).sum(axis=1, keepdims=True) / total
    return (mean + np.sqrt(3 * variance) * [-1, 0, 1]).ravel(), total * [1 / 6, 2 / 3, 1 / 6]


def _scaled(log_values: Array) -> tuple[Array, Array]:
    top = log_values.max(axis=1, keepdims=True)
    log_values -= top
    # Denormal numbers would slow the products that follow a hundredfold.
    return np.exp(np.maximum(log_values, -350, out=log_values), out=log_values), top
