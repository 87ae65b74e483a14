"""Cells on the working scale, within which priors are flat, and likelihoods integrated on them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

from cbd_core.cached import cached_property
from cbd_core.stats.arrays import Array, Index, Mask, Ranked
from cbd_core.stats.likelihoods import LINEAR, LOG, Likelihood
from cbd_core.stats.plain import PlainData
from cbd_core.stats.priors.lattice import covering_panels

CORE = 6.0  # spreads on each side with fine cells
MOST_TAIL_CELLS = 20
PANELS_PER_WIDTH = 4  # at least; they divide the cells that are too coarse for a unit
BLOCK_UNITS, BLOCK_PANELS = 384, 1200


@dataclass(frozen=True, eq=False)
class Block:
    """Units of like precision and place, on panels that divide the grid's cells."""

    rows: Index
    lower: Array  # (panels,)
    upper: Array
    cell: Index  # of each panel
    likelihood: Array  # (rows, panels), times the panel's share of its cell, over exp(log_scale)
    log_scale: Array  # (rows,)

    def by_cell(self) -> Array:
        """(rows, cells): the mean likelihood in each."""
        if self.cell[-1] + 1 == len(self.cell):
            return self.likelihood
        starts = np.flatnonzero(np.diff(self.cell, prepend=-1))
        return np.add.reduceat(self.likelihood, starts, axis=1)


@dataclass(frozen=True, eq=False)
class Grid(PlainData):
    edges: Array  # an edge given twice is an atom. The two outermost cells stand for all beyond.

    @classmethod
    def about(
        cls, centre: float, spread: float, step: float, data: Likelihood, weights: Array
    ) -> Self:
        """Cells that widen away from the centre, with more where precise units lie."""
        location, width = (part[:, 0] for part in data.location_and_width())
        steps = np.sinh(np.arange(0.5, np.arcsinh(2 * CORE) / step) * step) * spread / 2
        sides = []
        for sign in (-1, 1):
            away = sign * (location - centre)
            reach = (away + np.minimum(4 * width, width + 4 * data.curvature_length))[
                away > 2 * width
            ].max(initial=0.0)
            # Rates may be 0, whose likelihood has no peak. Large ones must be seen to be believed.
            if data.scale is LOG and sign > 0:
                reach = max(reach, 3.5 * spread)
            else:
                reach = max(reach, 8.0 * (data.scale is not LINEAR), 1.3 * CORE * spread)
            core = steps[steps < reach / 1.05]
            count = min(np.log(reach / core[-1]) / (2 * step), MOST_TAIL_CELLS)
            tail = np.geomspace(core[-1], reach, int(count) + 2)[1:]
            sides.append(centre + sign * np.concatenate([core, tail, [1.05 * reach]]))
        edges = np.unique(np.concatenate(sides))
        order = np.argsort(location, kind="stable")
        chances = ndtr(np.arange(-3.01, 3.1, 1.5 * step))
        picked = Ranked(order, np.append(0.0, np.cumsum(weights[order]))).quantile(chances)
        at, own = location[np.unique(picked)], width[np.unique(picked)]
        coarse = cls(edges).width_at(at) / own
        far = (coarse > 3) & (abs(at - centre) > CORE * spread)
        extra = [at[coarse > 0.3], at[far] - 1.5 * own[far], at[far] + 1.5 * own[far]]
        return cls(np.unique(np.append(edges, np.clip(np.concatenate(extra), edges[1], edges[-2]))))

    def with_atom(self, value: float) -> Self:
        return type(self)(np.sort(np.append(self.edges[self.edges != value], [value, value])))

    @cached_property
    def middles(self) -> Array:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.edges)

    @property
    def atoms(self) -> Mask:
        return self.widths == 0

    def width_at(self, values: Array) -> Array:
        """Of the cells that hold these values; infinite beyond the grid."""
        padded = np.concatenate([[np.inf], self.widths, [np.inf]])
        return padded[np.searchsorted(self.edges, values, side="right")]

    def blocks(self, data: Likelihood, apart: Mask | None = None) -> Iterator[Block]:
        """Units marked `apart` share no block with the others."""
        location, width = (part[:, 0] for part in data.location_and_width())
        origin = self.edges[len(self.edges) // 2]
        length = self.widths.max()
        # Any narrower, and the panels' ends would round to the same number.
        width = np.maximum(width, 1e-14 * (abs(location) + abs(origin)))
        level = np.floor(np.log2(width / length)).astype(np.int16)
        kind = 2 * level + (False if apart is None else apart)
        order = np.argsort(location, kind="stable")
        order = order[np.argsort(kind[order], kind="stable")]
        for rows in np.split(order, np.flatnonzero(np.diff(kind[order])) + 1)[: len(order)]:
            least = length * 2.0 ** level[rows[0]]
            step = min(least / PANELS_PER_WIDTH, data.curvature_length / 2)
            # Only a normal curve can be trusted to have died away within seven widths.
            half = int(np.ceil((7 if data.closed_form else 12) * width[rows].max() / step))
            starts = np.round((location[rows] - origin) / step) - half
            covered = np.cumsum(np.minimum(np.diff(starts, prepend=starts[0]), 2 * half))
            part = np.arange(len(rows)) // BLOCK_UNITS + covered // BLOCK_PANELS
            for among in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(part)) + 1):
                cuts = origin + step * covering_panels(starts[among], 2 * half + 1)
                cuts = cuts[self.width_at(cuts) > 1.5 * step]
                yield self._block(data, rows[among], cuts)

    def _block(self, data: Likelihood, rows: Index, cuts: Array) -> Block:
        """The outermost cells' densities carry on beyond the grid, for units that lie there."""
        ends = np.concatenate([self.edges, cuts])
        order = np.argsort(ends, kind="stable")
        lower, upper = ends[order[:-1]], ends[order[1:]]
        cell = np.clip(np.cumsum(order[:-1] < len(self.edges)) - 1, 0, len(self.widths) - 1)
        kept = (upper > lower) | self.atoms[cell]
        lower, upper, cell = lower[kept], upper[kept], cell[kept]
        whole = self.widths[cell]
        share = np.divide(upper - lower, whole, out=np.ones(len(cell)), where=whole > 0)
        with np.errstate(over="ignore"):
            logs = data.take(rows).log_density((lower + upper) / 2)
        logs += np.log(share)
        top = logs.max(axis=1)
        logs -= top[:, None]
        # Denormal numbers would slow the products that follow a hundredfold.
        likelihood = np.exp(np.maximum(logs, -450, out=logs), out=logs)
        return Block(rows, lower, upper, cell, likelihood, top)

    def likelihoods(self, data: Likelihood) -> Array:
        """(units, cells), each row up to a factor."""
        found = np.empty((len(data), len(self.widths)))
        for block in self.blocks(data):
            found[block.rows] = block.by_cell()
        return found
