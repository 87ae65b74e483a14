"""What Poisson and binomial counts share: overdispersion, and counts known only as a range."""

from abc import abstractmethod
from dataclasses import fields
from typing import Self

import numpy as np

from cbd_core.stats.arrays import Array, Index, Mask, distinct_rows
from cbd_core.stats.likelihoods.base import Given, Likelihood
from cbd_core.stats.likelihoods.faults import LARGEST_COUNT, Fault, count_faults

NO_LIMIT = LARGEST_COUNT  # as the top of a range
MOST_DISPERSION = 1e12
MOST_RANGES_IMITATED = 20


class Counts(Likelihood):
    """The first two fields are a count and its size: the exposure, or the trials.

    `dispersion` multiplies the count's variance. It gives a quasi-likelihood, that of the count
    and its size both divided by it. With `up_to`, each count is known only to lie between the
    first field and that, ends included; the two are equal for an exact count.
    """

    dispersion: Given
    up_to: Given

    @abstractmethod
    def _log_exactly(self, count: Array, size: Array, working: Array) -> Array:
        """The log chance of this count."""

    @abstractmethod
    def _tail(self, count: Array, size: Array, working: Array, upper: bool) -> Array:
        """The chance of at least this count, or else of less. Both must be possible."""

    @abstractmethod
    def _peak(self, count: Array, size: Array) -> tuple[Array, Array]:
        """As `location_and_width`, for exact counts with no overdispersion."""

    @abstractmethod
    def _noise_variances(self) -> Array:
        """As `noise_variances`, for exact counts."""

    @abstractmethod
    def _kept_part(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """The count and the size in `kept_share` of each unit."""

    def noise_variances(self) -> Array:
        is_range = self.up_to is not None and self.up_to > self.observed
        return np.where(is_range, np.nan, self._noise_variances())

    def thinned(self, rng: np.random.Generator) -> tuple[Self, Self] | None:
        if (self.inflation > 1).any() or self.up_to is not None:
            return None
        count, size = (field.name for field in fields(self)[:2])
        kept = dict(zip((count, size), self._kept_part(rng), strict=True))
        hidden = {name: getattr(self, name) - part for name, part in kept.items()}
        return self.unchecked(**kept), self.unchecked(**hidden)

    @property
    def size(self) -> Array:
        return getattr(self, fields(self)[1].name)

    @property
    def inflation(self) -> Array:
        """Of each count's variance."""
        return np.ones_like(self.size) if self.dispersion is None else self.dispersion

    @property
    def _top(self) -> Array:
        return np.minimum(self.up_to, self.observation_range()[1])

    @property
    def _is_open(self) -> Mask:
        return self.up_to > NO_LIMIT / 2  # pooling rounds it

    @property
    def _middle(self) -> Array:
        """Of each range; the lower end of one with no limit."""
        if self.up_to is None:
            return self.observed
        return np.where(self._is_open, self.observed, (self.observed + self._top) / 2)

    def _option_faults(self) -> list[Fault]:
        faults = []
        if self.dispersion is not None:
            faults.append(Fault(self.dispersion < 1, "dispersion", "is below 1"))
            large = self.dispersion > MOST_DISPERSION
            faults.append(Fault(large, "dispersion", "is too large to compute with"))
        if self.up_to is not None:
            faults += count_faults("up_to", self.up_to)
            faults.append(Fault(self.up_to < self.observed, "up_to", "is below the count"))
        return faults

    @property
    def known(self) -> list[Array]:
        return [self.size] if self.dispersion is None else [self.size, self.dispersion]

    def raw(self) -> Array:
        return self._middle / self.size

    def location_and_width(self) -> tuple[Array, Array]:
        inflation = self.inflation
        location, width = self._peak(self._middle / inflation, self.size / inflation)
        if self.up_to is None:
            return location, width
        # A range adds the spread of an even distribution, carried to the working scale.
        extra = (self._top - self.observed) / inflation / np.sqrt(12) * width**2
        return location, np.hypot(width, np.where(self._is_open, 1.0, extra))

    @property
    def curvature_length(self) -> float:
        """A range's likelihood is flat inside, and falls at each end as that count's own does."""
        usual = super().curvature_length
        if self.up_to is None:
            return usual
        ends = np.where(self._is_open, self.observed, self._top) / self.inflation
        largest = ends[self.up_to > self.observed].max(initial=1)
        return float(np.clip(largest**-0.5, 0.003, usual))

    def log_density(self, working: Array, coordinate: int = 0) -> Array:
        count, size = self.observed[:, [coordinate]], self.size[:, [coordinate]]
        if self.dispersion is None and self.up_to is None:
            return self._log_exactly(count, size, working)
        inflation = self.inflation[:, [coordinate]]
        count, size = count / inflation, size / inflation
        logs = self._log_exactly(count, size, working) - np.log(inflation)
        if self.up_to is not None:
            rows = np.flatnonzero(self.up_to[:, coordinate] > self.observed[:, coordinate])
            top = np.where(self._is_open, np.inf, self._top)[:, [coordinate]] / inflation
            points = np.broadcast_to(working, logs.shape)[rows]
            logs[rows] = self._log_between(count[rows], top[rows], size[rows], points)
        return logs

    def _log_between(self, low: Array, top: Array, size: Array, working: Array) -> Array:
        end = np.where(np.isinf(top), low, top)
        # Where the chance underflows, nearly all of it is that of the nearer end.
        least = np.maximum(*(self._log_exactly(count, size, working) for count in (low, end)))
        capped = np.isfinite(top) & (top < size * self.scale.upper)
        # The difference is taken between the two small tails, which keeps its digits.
        upper = (low > 0) & (~capped | (self.scale.to_latent(working) * size < low))
        chance = np.where(upper | capped, 0.0, 1.0)
        for count, needed, sign in ((low, low > 0, 1), (top + 1, capped, -1)):
            for side in (True, False):
                at = needed & (upper == side)
                counts, sizes = (np.broadcast_to(part, at.shape)[at] for part in (count, size))
                tail = self._tail(counts, sizes, working[at], side)
                chance[at] += sign * tail if side else -sign * tail
        with np.errstate(divide="ignore"):
            return np.maximum(np.log(np.maximum(chance, 0)), least)

    def draw_quickly(self, latent: Array, rng: np.random.Generator) -> Array:
        """Counts are hidden as the data's were, so that the two can be compared."""
        drawn = self.draw(latent, rng)
        if self.up_to is None:
            return drawn
        shown = drawn.copy()
        for j, (low, top) in enumerate(zip(self.observed.T, self.up_to.T, strict=True)):
            ranges = np.column_stack([low, top])[top > low]
            for start, end in ranges[distinct_rows(ranges)[0][:MOST_RANGES_IMITATED]]:
                if not ((top == low) & (low >= start) & (low <= end)).any():
                    shown[(drawn[:, j] >= start) & (drawn[:, j] <= end), j] = start
        return np.where((drawn >= self.observed) & (drawn <= self.up_to), self.observed, shown)

    def with_observed(self, observed: Array) -> Self:
        """New counts are exact."""
        arrays = {name: values for name, values in self.arrays.items() if name != "up_to"}
        return self.unchecked(**arrays | {fields(self)[0].name: observed})

    def as_rows(self) -> Array:
        rows = super().as_rows()
        return rows if self.up_to is None else np.hstack([rows, self.up_to])

    def pooled(self, weights: Array, cell: Index) -> Self:
        """Exact counts, ranges and open ranges do not average, so a cell takes its commonest."""
        if self.up_to is None:
            return super().pooled(weights, cell)
        kind = ((self.up_to > self.observed).astype(int) + self._is_open)[:, 0]
        commonest = np.argmax([np.bincount(cell, weights * (kind == k)) for k in range(3)], axis=0)
        return super().pooled(weights * (kind == commonest[cell]), cell)
