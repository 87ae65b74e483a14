"""The components from which priors are mixed, and how likely each is before the data are seen."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr, softmax

from cbd_core.cached import cached_property
from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.priors.adaptive.grid import Grid
from cbd_core.stats.priors.condense import bulk_centre_and_spread

FINE, COARSE = 0.08, 0.2  # steps of the grid
ANYWHERE = 0.05  # the chance of a centre or a width chosen with no regard to the spread
NO_EFFECT = 0.3  # the chance that the shared centre is exactly 0, where 0 is plausible
HIGH_SIDE = 0.7  # the spread is this quantile of what the data allow, so that it is never 0
BACKGROUND = 1e-9  # mass spread everywhere, so that a unit that no component suits keeps its value
# On a log or logit scale, more than this only chases units whose likelihood has no peak.
WIDEST_CURVED = 2.0


@dataclass(frozen=True, eq=False)
class Dictionary:
    """A normal curve for each cell of the grid and each width. Width 0 fills just that cell."""

    grid: Grid
    widths: Array
    centre: float  # of the bulk of the latent values
    spread: float
    overall: float  # the spread with outliers counted, as the few real effects among many nulls

    @classmethod
    def of(cls, data: Likelihood, weights: Array, has_null: bool) -> Self:
        """With `has_null`, 0 means no effect, and gets an atom if it lies among the values."""
        centre, spread = (float(part[0]) for part in bulk_centre_and_spread(data, weights))
        for _ in range(4):
            rough = cls._about(centre, spread, COARSE, data, weights)
            centre, spread, overall = rough._best_single(data, weights)
            if spread > rough.spread / 5:
                break
        found = cls._about(centre, spread, FINE, data, weights)
        found = replace(found, overall=min(max(overall, found.spread), found.widths[-1]))
        if (
            has_null
            and abs(centre) < 3 * found.spread
            and found.grid.edges[1] < 0 < found.grid.edges[-2]
        ):
            return replace(found, grid=found.grid.with_atom(0.0))
        return found

    @classmethod
    def _about(
        cls, centre: float, spread: float, step: float, data: Likelihood, weights: Array
    ) -> Self:
        widest = np.inf if data.additive else WIDEST_CURVED
        spread = max(min(spread, widest), 1e-12 * abs(centre))
        grid = Grid.about(centre, spread, step, data, weights)
        ends = [grid.widths.min() / 2, min(np.ptp(grid.edges) / 4, 1.5 * widest)]
        first, last = np.arcsinh(np.log(np.maximum(ends, 1e-6 * spread) / spread))
        steps = np.arange(np.floor(first / (2 * step)), last / (2 * step))
        widths = np.append(0.0, spread * np.exp(np.sinh(2 * step * steps)))
        return cls(grid, widths, centre, spread, spread)

    def _best_single(self, data: Likelihood, weights: Array) -> tuple[float, float, float]:
        """One normal curve's centre and width with far units discounted, and its width without."""
        kernel, steps = self.kernel(data), np.gradient(self.widths)
        flat, found = np.log(np.outer(self.grid.widths, steps)), []
        for allowance in (0.01, 0.0):
            total = weights @ np.log(kernel + allowance * kernel.mean(axis=1, keepdims=True))
            chances = softmax(total.reshape(flat.shape) + flat)
            by_width, by_centre = (np.append(0.0, np.cumsum(chances.sum(axis=k))) for k in (0, 1))
            centre = np.interp(0.5, by_centre, self.grid.edges)
            spread = np.interp(HIGH_SIDE, by_width, np.append(0.0, self.widths + steps / 2))
            found.append(
                (float(centre), float(max(spread, self.grid.width_at(np.array([centre]))[0] / 2)))
            )
        return *found[0], found[1][1]

    @cached_property
    def masses(self) -> Array:
        """(centres * widths, cells), each row summing to 1."""
        grid, count = self.grid, len(self.grid.widths)
        inner = np.clip(np.arange(count), 1, count - 2)
        edges = np.clip(grid.edges, grid.edges[1], grid.edges[-2])
        scores = (edges - grid.middles[inner, None, None]) / self.widths[1:, None]
        curves = np.diff(ndtr(np.clip(scores, -9, 9)), axis=2)
        masses = np.concatenate([np.eye(count)[inner, None], curves], axis=1)
        masses /= masses.sum(axis=2, keepdims=True)
        return masses.reshape(-1, len(grid.widths)) + BACKGROUND * self._student(self.spread, 1)

    def kernel(self, data: Likelihood) -> Array:
        """(units, components): how well each explains each unit, the best being 1."""
        kernel = self.grid.likelihoods(data) @ self.masses.T
        kernel /= kernel.max(axis=1, keepdims=True)
        return np.maximum(kernel, 1e-30, out=kernel)

    def _student(self, scale: float, degrees: int) -> Array:
        """Each cell's mass under a t curve about the centre."""
        scores = np.minimum(abs(self.grid.middles - self.centre) / scale, 1e30)
        masses = self.grid.widths * (1 + scores**2 / degrees) ** (-(degrees + 1) / 2)
        return masses / masses.sum()

    def centre_chances(self, scale: float, on_atom: float) -> Array:
        """`scale` is in spreads."""
        atoms = self.grid.atoms
        reach = self.grid.widths / (self.spread + abs(self.grid.middles - self.centre))
        usual = sum(self._student(scale * each, 4) for each in (self.spread, self.overall)) / 2
        chances = (1 - ANYWHERE) * usual + ANYWHERE * reach / reach.sum()
        return (1 - on_atom * atoms.any()) * chances + on_atom * atoms

    def width_chances(self, on_zero: float, median: float, doubt: float) -> Array:
        """Log-normal, with a median in spreads and that standard deviation of the logarithm."""
        logs = np.log(self.widths[1:] / (median * np.array([[self.spread], [self.overall]])))
        scores = np.log(np.gradient(logs[0])) - 0.5 * (logs / doubt) ** 2
        usual = softmax(scores, axis=1).mean(axis=0)
        chances = (1 - ANYWHERE) * usual + ANYWHERE / len(usual)
        return np.append(on_zero, (1 - on_zero) * chances)
