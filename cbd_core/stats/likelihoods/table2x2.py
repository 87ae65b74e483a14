"""Treated against control, on a yes/no outcome."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from cbd_core.stats.arrays import Array, Index, blocks, distinct_rows
from cbd_core.stats.likelihoods.base import Effort, Given, Likelihood
from cbd_core.stats.likelihoods.counting import log_factorial_ratio, some_trials
from cbd_core.stats.likelihoods.faults import Fault, count_faults
from cbd_core.stats.likelihoods.scale import LINEAR
from cbd_core.stats.pauses import pause

# Tables with at most this many possible outcomes are summed outright, by one matrix product.
# They come in classes, so that a long table does not slow the short ones.
FULL_SUMS = (48, 384)
# Longer sums are windowed: this many evenly spaced terms either side of the largest.
WINDOW = np.arange(-22.0, 23.0)
QUICK_WINDOW = np.arange(-11.0, 12.0)[:, None]  # outcomes around the mean, for quick draws
# Beyond this standard deviation the sum is an integral of a near-normal curve.
SMOOTH_SD = 12.0
HERMITE_NODES, _HERMITE_WEIGHTS = np.polynomial.hermite_e.hermegauss(8)
HERMITE_SPACING = _HERMITE_WEIGHTS * np.exp(HERMITE_NODES**2 / 2)


def _log_ways(steps: Array, cells: Array) -> Array:
    """Log of the number of tables with `steps` more treated successes, over the observed one's."""
    signs = (1, -1, -1, 1)
    return -np.sum(
        [log_factorial_ratio(c, s * steps) for c, s in zip(cells, signs, strict=True)], 0
    )


def _peak(log_odds: Array, treated: Array, control: Array, successes: Array) -> tuple[Array, Array]:
    """Approximate mean and standard deviation of the treated successes (Cornfield's quadratic)."""
    odds = np.exp(np.clip(log_odds, -100, 100))
    linear = odds * (treated + successes) + control - successes
    # The discriminant as a sum of nonnegative terms, so that nothing cancels.
    cross = treated * control + successes * (treated + control - successes)
    root = np.sqrt(
        (odds * (treated - successes)) ** 2 + 2 * odds * cross + (control - successes) ** 2
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.where(
            linear >= 0,
            2 * odds * treated * successes / (linear + root),
            (linear - root) / (2 * (odds - 1)),
        )
    cells = (mean, treated - mean, successes - mean, control - successes + mean)
    return mean, np.sum([1 / np.maximum(cell, 1e-3) for cell in cells], axis=0) ** -0.5


@dataclass(frozen=True, eq=False)
class Table2x2(Likelihood):
    """treated successes | margins ~ Fisher's noncentral hypergeometric(latent log-odds ratio)."""

    treated_successes: Given
    treated_size: Given
    control_successes: Given
    control_size: Given

    scale = LINEAR
    whole = ("treated_successes", "treated_size", "control_successes", "control_size")
    effort = Effort.NESTED_SUMS
    kept_share = 2 / 3  # a smaller hidden table would too often say nothing
    has_unbiased_raw = False

    def faults(self) -> list[Fault]:
        faults = [fault for pair in self.arrays.items() for fault in count_faults(*pair)]
        tables = self._each(np.round)
        for arm in ("treated", "control"):
            name, size = f"{arm}_successes", tables.arrays[f"{arm}_size"]
            faults.append(Fault(tables.arrays[name] > size, name, "is above the arm's size"))
            faults.append(Fault(size == 0, name, "is in an empty arm: uninformative table"))
        treated, control, successes = tables.known
        for rows, lack in (
            (successes == 0, "successes"),
            (successes == treated + control, "failures"),
        ):
            reason = f"is in a table with no {lack} in either arm: uninformative table"
            faults.append(Fault(rows, "treated_successes", reason))
        return faults

    @property
    def known(self) -> list[Array]:
        """The margins: the two arms' sizes, and the successes in both."""
        successes = self.treated_successes + self.control_successes
        return [self.treated_size, self.control_size, successes]

    def with_observed(self, observed: Array) -> Self:
        arms = {"treated_successes": observed, "control_successes": self.known[2] - observed}
        return self.unchecked(**self.arrays | arms)

    def _cells(self) -> Array:
        treated, control = self.treated_successes, self.control_successes
        return np.array(
            [treated, self.treated_size - treated, control, self.control_size - control]
        )

    def raw(self) -> Array:
        a, b, c, d = self._cells() + 0.5
        return np.log(a * d / (b * c))

    def location_and_width(self) -> tuple[Array, Array]:
        return self.raw(), np.sqrt((1 / (self._cells() + 0.5)).sum(axis=0))

    def observation_range(self) -> tuple[Array, Array]:
        treated, control, successes = self.known
        return np.maximum(successes - control, 0), np.minimum(treated, successes)

    def log_density(self, working: Array, coordinate: int = 0) -> Array:
        result = np.empty((len(self), working.shape[-1]))
        lowest, highest = self.observation_range()
        # The matrix product needs exp(outcome * point) to stay in range.
        longest = 600 / max(abs(working).max(initial=0), 1e-9) * (working.ndim == 1)
        short = np.zeros(len(self), dtype=bool)
        for most in FULL_SUMS:
            among = ((highest - lowest)[:, 0] < min(most, longest)) & ~short
            if among.any():
                result[among] = self.take(among)._summed_outright(working)
                short |= among
        for rows in _batches(np.flatnonzero(~short), working.shape[-1]):
            points = working if working.ndim == 1 else working[rows]
            result[rows] = self.take(rows)._summed_in_window(points)
        return result

    def _summed_outright(self, points: Array) -> Array:
        lowest, highest = self.observation_range()
        steps = np.arange((highest - lowest).max() + 1)
        ways = _log_ways(lowest + steps - self.observed, self._cells())
        top = ways.max(axis=1, keepdims=True)
        middle = steps[-1] / 2
        total = np.exp(ways - top) @ np.exp(np.outer(steps - middle, points))
        return (self.observed - lowest - middle) * points - np.log(total) - top

    def _summed_in_window(self, points: Array) -> Array:
        points = np.broadcast_to(points, (len(self), points.shape[-1]))
        mean, sd = _peak(points, *self.known)
        cells, log_total = self._cells(), np.empty(points.shape)
        for smooth, where in ((True, sd > SMOOTH_SD), (False, sd <= SMOOTH_SD)):
            centre, spread, point = (part[where][:, None] for part in (mean, sd, points))
            table = np.nonzero(where)[0]
            if smooth:
                steps = centre - self.observed[table] + spread * HERMITE_NODES
                spacing = spread * HERMITE_SPACING
            else:
                # A normal curve sampled every 0.8 sd or closer sums to its integral within 1e-8.
                spacing = np.where(spread > 3.2, np.floor(0.8 * spread), 1.0)
                steps = np.round(centre) - self.observed[table] + spacing * WINDOW
            terms = _log_ways(steps, cells[:, table]) + steps * point
            top = terms.max(axis=1, keepdims=True)
            log_total[where] = top[:, 0] + np.log((np.exp(terms - top) * spacing).sum(axis=1))
        return -log_total

    def observation_moments(self, latent: Array) -> tuple[Array, Array]:
        return _peak(latent, *self.known)

    def _draw_in_window(self, latent: Array, rng: np.random.Generator) -> Array:
        """Picks a run of outcomes, at most a tenth of a standard deviation long, then one of it."""
        mean, sd = _peak(latent, *self.known)
        run = np.maximum(np.floor(sd / 10), 1)
        steps = np.round(mean) - self.observed + run * np.arange(-150, 151)
        scores = _log_ways(steps, self._cells()) + steps * latent + rng.gumbel(size=steps.shape)
        picked = np.take_along_axis(steps, scores.argmax(axis=1)[:, None], axis=1)
        return self.observed + picked + np.round(run * (rng.random(run.shape) - 0.5))

    def draw(self, latent: Array, rng: np.random.Generator) -> Array:
        if np.max(self.known, initial=0) >= 2**30:  # SciPy counts in 32 bits
            parts = [self.take(r)._draw_in_window(latent[r], rng) for r in blocks(len(self), 301)]
            return np.vstack(parts)
        # Imported here because scipy.stats is slow to load and the fit does not need it.
        from scipy.stats import nchypergeom_fisher

        treated, control, successes = (margin.astype(np.int64) for margin in self.known)
        odds = np.exp(latent)
        drawn = nchypergeom_fisher.rvs(
            treated + control, treated, successes, odds, random_state=rng
        )
        return np.asarray(drawn, dtype=float).reshape(latent.shape)

    def draw_quickly(self, latent: Array, rng: np.random.Generator) -> Array:
        """SciPy draws one table at a time, which is slow."""
        mean, sd = (part[:, 0] for part in self.observation_moments(latent))
        lowest, highest = (part[:, 0] for part in self.observation_range())
        drawn = np.round(rng.normal(mean, sd))
        small = sd < 3  # wider ones are as good as normal
        treated, control, successes = (margin[small, 0] for margin in self.known)
        outcomes = np.maximum(np.round(mean[small]), lowest[small] - QUICK_WINDOW[0]) + QUICK_WINDOW
        # Each outcome's chance over that of the one before it.
        steps = np.maximum(treated - outcomes + 1, 0) * np.maximum(successes - outcomes + 1, 0)
        steps[1:] /= outcomes[1:] * (control - successes + outcomes[1:])
        steps *= np.exp(np.clip(latent[small, 0], -15, 15))
        steps[0] = 1.0
        cumulative = np.cumsum(np.cumprod(steps, axis=0), axis=0)
        drawn[small] = outcomes[0] + (cumulative < rng.random(small.sum()) * cumulative[-1]).sum(
            axis=0
        )
        return np.clip(drawn, lowest, highest)[:, None]

    def thinned(self, rng: np.random.Generator) -> tuple[Self, Self]:
        arms = (
            *some_trials(self.treated_successes, self.treated_size, self.kept_share, rng),
            *some_trials(self.control_successes, self.control_size, self.kept_share, rng),
        )
        kept = dict(zip(self.arrays, arms, strict=True))
        hidden = {name: self.arrays[name] - part for name, part in kept.items()}
        return self.unchecked(**kept), self.unchecked(**hidden)

    def evidence(self, mean: Array, variance: Array) -> tuple[Array, Array]:
        """One scoring step from `mean`. The raw log-odds ratio of a small table is biased.

        The steps are so long that each difference averages over values with that variance.
        """
        step = np.sqrt(3 * np.maximum(variance, 1e-4))
        logs = self.log_density(mean + step * np.array([-(2**0.5), -1, 0, 1, 2**0.5]))
        score = (logs[:, [3]] - logs[:, [1]]) / (2 * step)
        information = (2 * logs[:, [2]] - logs[:, [0]] - logs[:, [4]]) / (2 * step**2)
        information = np.where(information > 1e-6, information, np.nan)
        return mean + score / information, 1 / information

    def noisiness(self) -> Array:
        # By arm sizes alone: the number of successes itself grows with the effect.
        treated, control, _ = self.known
        return np.sqrt(1 / treated + 1 / control)[:, 0]

    def noise_levels(self) -> Array:
        treated, control, successes = self.known
        return np.log(np.hstack([treated / control, successes, treated + control - successes]))

    def pooled(self, weights: Array, cell: Index) -> Self:
        """A table must stay whole, so each cell is its member with the middle log-odds ratio."""
        first, _ = distinct_rows(np.column_stack([cell, self.raw()[:, 0]]))
        sizes = np.bincount(cell[first])
        return self.take(first[np.cumsum(sizes) - sizes + sizes // 2])


def _batches(rows: Index, points: int) -> Iterator[Index]:
    size = max(1, 4000 // max(points, 1))
    for start in range(0, len(rows), size):
        pause()
        yield rows[start : start + size]
