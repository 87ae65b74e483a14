"""Integrals of a likelihood against normal components, where there is no closed form.

Units of similar precision share a lattice of panels, so the integrals for a block of units are
one matrix product. The panels cover whichever is narrower, the components or the likelihoods,
which keeps a count of 0 and a count of a billion equally accurate. A unit far from every component
has its posterior in the tails of both, so that is looked for and covered too.

A narrow likelihood with heavy tails matters both at its peak and under every component, so its
panels widen in steps from the one to the other.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr

from cbd_core.stats.arrays import Array, Index, Mask, blocks, order_of
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.pauses import pause

COVERED_SDS = 9.0  # standard deviations covered on each side
NARROW_BLOCK = 512
GRADED_BLOCK = 32  # the fewest units that share graded panels
# Next to a component this many times wider, three nodes describe a likelihood.
PINPOINT = 20.0
TINY = 1e-300
_gauss_legendre = cache(np.polynomial.legendre.leggauss)


@dataclass(frozen=True)
class Rule:
    """Gauss-Legendre nodes per panel, and the panel's width in standard deviations."""

    order: int
    width: float


# On the whole line the midpoint rule converges geometrically (error near 1e-10 at this width).
# A bound cuts the integrand short, which calls for a higher order.
OPEN, BOUNDED, FINE = Rule(1, 0.9), Rule(8, 3.0), Rule(1, 0.06)
# Of the log integrand: what lies this far below its peak is left out.
DEPTH = COVERED_SDS**2 / 2


@dataclass(frozen=True, eq=False)
class Block:
    rows: Index
    lower: Array  # (panels,), on the working scale
    upper: Array
    nodes: Array
    # Each node's tallest component is moved from `components` into `likelihood`, so that neither
    # underflows where their product matters.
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
        bounded = np.isfinite([self.lower, self.upper]).any()
        rule = rule or (BOUNDED if bounded else OPEN)
        location, width = self._peaks(data)
        finest = min(self.tau, data.curvature_length)
        narrow = width < finest
        # Against a narrower component, even heavy tails leave the integrand log-concave.
        graded = narrow & np.isfinite(data.concave_within)
        yield from self._graded_blocks(data, np.flatnonzero(graded), location, width, rule)
        far, sites, spans = self._far_posteriors(data, location, width, ~graded)

        near, kept = ~graded, narrow[far]
        near[far] = False
        yield from self._wide_blocks(data, np.flatnonzero(near & ~narrow), self.centres, rule)
        rows = np.flatnonzero(near & narrow)
        yield from self._narrow_blocks(data, rows, location[rows, None], width[rows], rule)
        # Out in the tails the integrand is sharper and more skewed.
        rule = rule if rule is FINE else Rule(rule.order, rule.width / 3)
        yield from self._wide_blocks(data, far[~kept], np.append(self.centres, sites[~kept]), rule)
        yield from self._narrow_blocks(data, far[kept], sites[kept], spans[kept], rule)

    def _wide_blocks(
        self, data: Likelihood, rows: Index, sites: Array, rule: Rule
    ) -> Iterator[Block]:
        """These units share panels that cover a component's width around each of the sites."""
        if not len(rows):
            return
        step = self._step(data, min(self.tau, data.curvature_length), rule)
        half = int(np.ceil(COVERED_SDS * self.tau / step))
        panels = covering_panels(np.round(sites / step) - half, 2 * half)
        lower, upper, nodes, spacing = self._lay_out(panels, step, rule)
        components, log_tallest = self._components(nodes, spacing)
        for part in blocks(len(rows), len(nodes)):
            values = data.take(rows[part]).log_density(nodes, self.coordinate) + log_tallest
            yield Block(rows[part], lower, upper, nodes, *_scaled(values), components)

    def _narrow_blocks(
        self, data: Likelihood, rows: Index, sites: Array, width: Array, rule: Rule
    ) -> Iterator[Block]:
        """Each unit gets a window around each of its `sites`, (units, windows)."""
        finest = min(self.tau, data.curvature_length)
        # Any narrower, and the nodes would round to the same number.
        width = np.maximum(width, np.minimum(1e-13 * abs(sites[:, 0]), finest))
        level = np.floor(2 * np.log2(width / finest))
        for current in np.unique(level):
            members = np.flatnonzero(level == current)
            members = members[order_of(sites[members, 0])]
            least = finest * 2 ** (current / 2)
            # Where the windows hardly overlap, sharing a lattice saves nothing.
            apart = np.ptp(sites[members, 0]) > least * len(members) / 8
            size = NARROW_BLOCK // (1 if rule is OPEN and not apart else 8)
            tiny = least * PINPOINT < finest and sites.shape[1] == 1
            for start in range(0, len(members), size):
                pause()
                among = members[start : start + size]
                room = np.minimum(sites[among] - self.lower, self.upper - sites[among]).min()
                pinpoint = apart and tiny and rule is not FINE and room > COVERED_SDS * least
                yield self._narrow_block(data, rows[among], sites[among], least, rule, pinpoint)

    def _graded_blocks(
        self, data: Likelihood, rows: Index, location: Array, width: Array, rule: Rule
    ) -> Iterator[Block]:
        rule = rule if rule is FINE else BOUNDED  # the midpoint rule needs even panels
        width = np.maximum(width, np.minimum(1e-13 * abs(location), self.tau))
        halvings = np.ceil(np.log2(self.tau / width[rows])).astype(int)
        for depth in np.unique(halvings):
            members = rows[halvings == depth]
            members = members[order_of(location[members])]
            sites, start = location[members], 0
            # Units within this many widths share most of their panels.
            ends = np.searchsorted(sites, sites + 100 * self.tau / 2.0**depth)
            while start < len(members):
                end = np.clip(ends[start], start + GRADED_BLOCK, start + NARROW_BLOCK)
                yield self._graded_block(data, members[start:end], sites[start:end], depth, rule)
                start = end

    def _graded_block(
        self, data: Likelihood, rows: Index, sites: Array, depth: int, rule: Rule
    ) -> Block:
        """The units' widths are between one and two times tau / 2 ** depth."""
        part, centres = data.take(rows), np.sort(self.centres)
        # The peak and a component pull each other's mass this many widths at most.
        gap = abs(sites[:, None] - centres).min(axis=1).max() / self.tau
        reach = COVERED_SDS + min(part.concave_within, gap)
        covers = [(centres, 0, reach), (sites, depth, 4.0), (sites, depth - 1, reach)]
        covers += [(sites, level, 4.0) for level in range(0, depth - 2, 2)]
        edges = []
        for around, level, widths in covers:
            step, half = rule.width * self.tau / 2.0**level, int(np.ceil(widths / rule.width))
            starts = np.round(around / step)
            starts = starts[np.append(True, starts[1:] != starts[:-1])]
            edges.append(step * (starts[:, None] + np.arange(-half, half + 1)).ravel())
        cuts = np.unique(np.clip(np.concatenate(edges), self.lower, self.upper))
        positions, weights = _gauss_legendre(rule.order)
        halves = np.diff(cuts)[:, None] / 2
        nodes = (cuts[:-1, None] + halves * (1 + positions)).ravel()
        components, log_tallest = self._components(nodes, (halves * weights).ravel())
        values = part.log_density(nodes, self.coordinate) + log_tallest
        return Block(rows, cuts[:-1], cuts[1:], nodes, *_scaled(values), components)

    def _far_posteriors(
        self, data: Likelihood, location: Array, width: Array, among: Mask
    ) -> tuple[Index, Array, Array]:
        """Units whose posterior may lie outside the usual panels, with its places and width.

        There are two places: towards the nearest component below, and the nearest above.
        """
        centres = np.sort(self.centres)
        above = np.searchsorted(centres, location)[:, None]
        beside = centres[np.clip(above + np.array([-1, 0]), 0, len(centres) - 1)]
        gap, resolution = (
            abs(beside - location[:, None]).min(axis=1),
            np.minimum(width, data.curvature_length),
        )
        # A likelihood much narrower than the components is hardly moved by them.
        far = np.flatnonzero(
            among
            & (gap * np.minimum(resolution / self.tau, 1) > 3 * np.hypot(self.tau, resolution))
        )
        if not len(far):
            return far, beside[far], width[far]
        centre, peak = beside[far].ravel(), np.repeat(location[far], 2)
        twice, rows = data.take(np.repeat(far, 2)), np.arange(len(centre))
        low = np.maximum(np.minimum(centre, peak) - COVERED_SDS * self.tau, self.lower)
        high = np.minimum(np.maximum(centre, peak) + COVERED_SDS * self.tau, self.upper)
        # The integrand is log-concave on the working scale, so zooming in cannot go astray.
        for _ in range(20):
            grid = np.linspace(low, high, 17, axis=1)
            logs = twice.log_density(grid, self.coordinate)
            logs -= ((grid - centre[:, None]) / self.tau) ** 2 / 2
            inside = logs >= logs.max(axis=1, keepdims=True) - DEPTH
            low = grid[rows, np.maximum(inside.argmax(axis=1) - 1, 0)]
            high = grid[rows, np.minimum(17 - inside[:, ::-1].argmax(axis=1), 16)]
            if inside.sum(axis=1).min() > 8:
                break
        likelier = rows[::2] + logs.max(axis=1).reshape(-1, 2).argmax(axis=1)
        sites = ((low + high) / 2)[np.column_stack([likelier, likelier ^ 1])]
        return far, sites, (high - low)[likelier] / (1.4 * COVERED_SDS)

    def _peaks(self, data: Likelihood) -> tuple[Array, Array]:
        location, width = (part[:, self.coordinate].copy() for part in data.location_and_width())
        outside = np.flatnonzero((location < self.lower) | (location > self.upper))
        location = np.clip(location, self.lower, self.upper)
        if len(outside):
            # Inside the bounds such a likelihood is a steep slope rather than a normal curve.
            nudge = 1e-3 * width[outside]
            pair = location[outside, None] + nudge[:, None] * [-0.5, 0.5]
            rise = abs(np.diff(data.take(outside).log_density(pair, self.coordinate))[:, 0])
            width[outside] = np.minimum(width[outside], 3 * nudge / np.maximum(rise, TINY))
        return location, width

    def _step(self, data: Likelihood, width: float, rule: Rule) -> float:
        # At a bound the posterior can be a steep slope, which flat cells follow less well.
        steep = np.isfinite([self.lower, self.upper]).any()
        finer = 1 + 2 * steep if rule is FINE else data.roughness
        return rule.width / finer * self.tau * width / float(np.hypot(self.tau, width))

    def _lay_out(self, panels: Array, step: float, rule: Rule) -> tuple[Array, Array, Array, Array]:
        lower = np.clip(panels * step, self.lower, self.upper)
        upper = np.clip((panels + 1) * step, self.lower, self.upper)
        positions, weights = _gauss_legendre(rule.order)
        whole = (lower > self.lower) & (upper < self.upper)
        half = np.where(whole, step, upper - lower)[:, None] / 2
        nodes = (lower[:, None] + half * (1 + positions)).ravel()
        return lower, upper, nodes, (half * weights).ravel()

    def _components(self, nodes: Array, spacing: Array) -> tuple[Array, Array]:
        """Their masses at the nodes, relative to the tallest there, and the log of that."""
        kept = ndtr((self.upper - self.centres) / self.tau)
        kept -= ndtr((self.lower - self.centres) / self.tau)
        exponent = np.square((nodes[:, None] - self.centres) / (self.tau * np.sqrt(2)))
        masses, log_tallest = _scaled(np.negative(exponent, out=exponent))
        masses /= np.sqrt(2 * np.pi) * kept
        with np.errstate(divide="ignore"):
            return masses, log_tallest[:, 0] + np.log(spacing / self.tau)

    def _narrow_block(
        self,
        data: Likelihood,
        rows: Index,
        sites: Array,
        least: float,
        rule: Rule,
        pinpoint: bool,
    ) -> Block:
        most = least * np.sqrt(2)
        step = self._step(data, least, rule)
        # A skewed or a rough likelihood has tails that fall off more slowly than a normal curve's.
        tails = min(data.roughness, 2) + 0.7 * most / data.curvature_length
        half = int(np.ceil(COVERED_SDS * most * tails / step))
        starts = np.round(sites / step) - half
        panels = covering_panels(starts, 2 * half)
        lower, upper, nodes, spacing = self._lay_out(panels, step, rule)
        first = np.searchsorted(panels, starts) * rule.order
        window = (first[:, :, None] + np.arange(2 * half * rule.order)).reshape(len(rows), -1)
        window = np.minimum(window, len(nodes) - 1)
        # Points that the units share are cheaper, where their windows mostly overlap.
        shared = len(nodes) <= 2 * window.shape[1]
        logs = data.take(rows).log_density(nodes if shared else nodes[window], self.coordinate)
        logs = np.take_along_axis(logs, window, axis=1) if shared else logs
        if pinpoint:
            values, log_scale = _scaled(logs)
            nodes, values = _three_nodes(nodes[window], values * spacing[window])
            logs = np.log(values) + log_scale
            window, spacing = np.arange(len(nodes)).reshape(-1, 3), np.ones(len(nodes))
        components, log_tallest = self._components(nodes, spacing)
        values, log_scale = _scaled(logs + log_tallest[window])
        likelihood = np.zeros((len(rows), len(nodes)))
        np.put_along_axis(likelihood, window, values, axis=1)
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
    return np.exp(np.maximum(log_values, -320, out=log_values), out=log_values), top
