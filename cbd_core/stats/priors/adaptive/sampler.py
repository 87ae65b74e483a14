"""Draws of a mixture from its posterior, by sequential Monte Carlo (Del Moral and others, 2006).

Many mixtures are drawn from the hyperprior, and the likelihood is brought in by steps. After each
step they are resampled, then moved by Metropolis-Hastings. The two halves never mix, so that their
disagreement measures the simulation error.

Single precision would be quicker, but its rounding differs between processors by enough to turn
some acceptance, and every later draw then differs.
"""

import numpy as np
from scipy.special import betaln, softmax

from cbd_core.stats.arrays import Array, Index, Mask
from cbd_core.stats.pauses import pause
from cbd_core.stats.priors.adaptive.dictionary import NO_EFFECT, Dictionary

# Slots that share a centre give peaks and heavy tails. The free ones give skew and humps.
SLOTS, SHARED = 8, 4
SHARED_SCALE, FREE_SCALE = 0.6, 1.2  # of their centres about the bulk's, in spreads
CONCENTRATION = 0.3  # of the Dirichlet weights: a few slots take nearly everything
# With this chance the first slot leads, and its weight has these beta shapes instead. That gives
# the commonest shapes their due: one bell curve, and a spike with a few exceptions.
LEAD_CHANCE, LEAD_SHAPES = 0.5, (3.0, 0.6)
SHAPES = (CONCENTRATION, (SLOTS - 1) * CONCENTRATION)  # of any one weight otherwise
# By slot, the chance of width 0, and otherwise the median width and its logarithm's spread.
WIDTHS = (
    (0.35, 0.8, 0.45),
    *[(0.02, 1.0, 0.8)] * (SHARED - 1),
    *[(0.03, 0.55, 0.6)] * (SLOTS - SHARED),
)
LOG_LEAD = np.log(LEAD_CHANCE) + betaln(*SHAPES) - betaln(*LEAD_SHAPES)
LEAST_WEIGHT, ONES = 1e-12, np.ones(SLOTS)
WORK, FEWEST, MOST = 16_000, 80, 160  # mixtures times units, and the limits on mixtures
SWEEPS_PER_STEP, ROUNDS_KEPT, SWEEPS_PER_ROUND = 3, 4, 2
# A proposal takes one of these sizes at random, so that none needs tuning to the data.
CELL_STEPS, WEIGHT_STEPS = np.array([0, 0, 1, 1, 3, 8]), np.array([0, 0, 0.05, 0.2, 0.7, 2.0])

# For cross products, nudged so that equal components still give a line.
NEXT, LAST, NUDGE = np.array([1, 2, 0]), np.array([2, 0, 1]), np.array([[1e-9], [-2e-9], [3e-9]])


class Choice:
    """A distribution on positions, and proposals that also try its unlikely ones."""

    def __init__(self, chances: Array) -> None:
        proposal = 0.7 * chances + 0.3 / len(chances)
        self.chances, self.cumulative = chances, np.cumsum(proposal)[:-1]
        self.logs = np.log(np.maximum(chances, 1e-300))
        self.odds = self.logs - np.log(proposal)

    def propose(
        self, old: Index, fresh: Mask, steps: Index, uniforms: Array
    ) -> tuple[Index, Array]:
        """New positions, and the log of the prior ratio over the proposal ratio."""
        moved = old + steps
        moved = np.where((moved < 0) | (moved >= len(self.logs)), old, moved)
        new = np.where(fresh, self.cumulative.searchsorted(uniforms), moved)
        return new, np.where(
            fresh, self.odds[new] - self.odds[old], self.logs[new] - self.logs[old]
        )


def _log_lead(weights: Array) -> Array:
    """The log of the weights' hyperprior over a plain Dirichlet one."""
    (a, b), first = np.subtract(LEAD_SHAPES, SHAPES), weights[:, 0]
    logs = a * np.log(first) + b * np.log(weights[:, 1:] @ ONES[1:])
    return np.logaddexp(np.log1p(-LEAD_CHANCE), logs + LOG_LEAD)


class Mixtures:
    """Arrays are (mixtures, slots). `log_kernel` is (units, components), and `counts` (units,)."""

    def __init__(self, dictionary: Dictionary, log_kernel: Array, counts: Array) -> None:
        self.rng = rng = np.random.default_rng(0)
        self.size = size = 2 * int(np.clip(WORK / len(counts), FEWEST, MOST) // 2)
        self.kernel = np.exp(np.ascontiguousarray(log_kernel.T))
        self.counts, self.stride = counts, len(dictionary.widths)
        scores = np.clip((dictionary.grid.middles - dictionary.centre) / dictionary.spread, -5, 5)
        self.moments = np.round([dictionary.masses @ scores, dictionary.masses @ scores**2], 6)
        self.shared = Choice(dictionary.centre_chances(SHARED_SCALE, NO_EFFECT))
        self.free = Choice(dictionary.centre_chances(FREE_SCALE, NO_EFFECT / 10))
        self.by_width = [Choice(dictionary.width_chances(*each)) for each in WIDTHS]

        def drawn(choice: Choice) -> Index:
            return rng.choice(len(choice.chances), size, p=choice.chances)

        free = [drawn(self.free) for _ in range(SLOTS - SHARED)]
        self.centres = np.column_stack([drawn(self.shared)] * SHARED + free)
        self.widths = np.column_stack([drawn(choice) for choice in self.by_width])
        leads = rng.random(size) < LEAD_CHANCE
        first = np.where(leads, rng.beta(*LEAD_SHAPES, size), rng.beta(*SHAPES, size))
        others = rng.dirichlet([CONCENTRATION] * (SLOTS - 1), size) * (1 - first[:, None])
        self.weights = np.column_stack([first, others]) + 2 * LEAST_WEIGHT
        self.log_lead = _log_lead(self.weights)
        self.rows = self.kernel[self.components]  # (mixtures, slots, units)
        self.log_likelihood, self.power = self._score(self._mixed(self.weights)), 0.0

    @property
    def components(self) -> Index:
        return self.centres * self.stride + self.widths

    def _mixed(self, weights: Array, rows: Array | None = None) -> Array:
        return (weights[:, None] @ (self.rows if rows is None else rows))[:, 0]

    def _score(self, density: Array) -> Array:
        density += 1e-36
        return np.log(density, out=density) @ self.counts

    def _accepted(self, density: Array, weights: Array, log_ratio: Array) -> Index:
        """Decides, and takes on the accepted weights."""
        score, log_lead = self._score(density), _log_lead(weights)
        gain = self.power * (score - self.log_likelihood) + log_lead - self.log_lead + log_ratio
        kept = (gain + self.rng.standard_exponential(self.size) > 0).nonzero()[0]
        if weights.min() <= LEAST_WEIGHT:
            kept = kept[weights[kept].min(axis=1) > LEAST_WEIGHT]
        self.log_likelihood[kept], self.weights[kept] = score[kept], weights[kept]
        self.log_lead[kept] = log_lead[kept]
        return kept

    def _steps(self, sizes: Array, count: int = 1) -> Array:
        shape = (count, self.size)
        picked = (len(sizes) * self.rng.random(shape)).astype(np.intp)
        return sizes[picked] * self.rng.standard_normal(shape)

    def _move_slot(self, slot: int) -> None:
        """Its width, its weight and, if it is free, its centre: afresh, or by a small step."""
        uniforms, steps = self.rng.random((3, self.size)), self._steps(CELL_STEPS, 2)
        fresh, steps = uniforms[0] < 0.3, np.rint(steps + np.sign(steps) / 2).astype(np.intp)
        widths, ratio = self.by_width[slot].propose(
            self.widths[:, slot], fresh, steps[0], uniforms[1]
        )
        centres = self.centres[:, slot]
        if slot >= SHARED:
            centres, more = self.free.propose(centres, fresh, steps[1], uniforms[2])
            ratio += more
        weights = self.weights.copy()
        weights[:, slot] = 0.0
        rest = weights @ ONES
        odds = self.weights[:, slot] / rest
        gammas = [self.rng.standard_gamma(shape, self.size) + 1e-100 for shape in SHAPES]
        new = np.where(fresh, gammas[0] / gammas[1], odds * np.exp(self._steps(WEIGHT_STEPS)[0]))
        beta = SHAPES[0] * np.log(new / odds) - sum(SHAPES) * np.log((1 + new) / (1 + odds))
        weights /= (rest * (1 + new))[:, None]
        density, rows = self._mixed(weights), self.kernel[centres * self.stride + widths]
        weights[:, slot] = new / (1 + new)
        density += weights[:, slot, None] * rows
        kept = self._accepted(density, weights, ratio + beta * ~fresh)
        self.centres[kept, slot], self.widths[kept, slot] = centres[kept], widths[kept]
        self.rows[kept, slot] = rows[kept]

    def _move_shared_centre(self) -> None:
        uniforms, steps = self.rng.random((2, self.size)), self._steps(CELL_STEPS[2:])[0]
        steps = np.rint(steps + np.sign(steps) / 2).astype(np.intp)
        new, ratio = self.shared.propose(self.centres[:, 0], uniforms[0] < 0.3, steps, uniforms[1])
        rows = self.kernel[new[:, None] * self.stride + self.widths[:, :SHARED]]
        density = self._mixed(self.weights[:, :SHARED], rows)
        density += self._mixed(self.weights[:, SHARED:], self.rows[:, SHARED:])
        kept = self._accepted(density, self.weights, ratio)
        self.centres[kept, :SHARED], self.rows[kept, :SHARED] = new[kept, None], rows[kept]

    def _move_weights(self, keeping_moments: bool) -> None:
        """Along a line: between two slots, or among four so that the mean and variance stay.

        The data fix those two far better than the shape, so other moves must be tiny.
        """
        slots = self.rng.permutation(SLOTS)[: 4 if keeping_moments else 2]
        way = np.array([[1.0], [-1.0]])
        if keeping_moments:
            moments = self.moments[:, self.components.T[slots]]
            first, second = moments[:, 1:] - moments[:, :1]
            way = first[NEXT] * second[LAST] - first[LAST] * second[NEXT] + NUDGE
            way = np.concatenate([-way.sum(axis=0, keepdims=True), way])
        old = self.weights.T[slots]
        rates = way / old
        back, forth = 1 / rates.max(axis=0), -1 / rates.min(axis=0)
        # A step in the log-odds of the position between the line's ends.
        factor = np.exp(2 * self._steps(WEIGHT_STEPS[2:])[0])
        change = (back + forth) / (factor * back + forth)
        weights, new = self.weights.copy(), old + way * back * (factor * change - 1)
        weights.T[slots] = new = np.maximum(new, 1e-30)
        ratio = (CONCENTRATION - 1) * np.log(new / old).sum(axis=0) + np.log(factor * change**2)
        self._accepted(self._mixed(weights), weights, ratio)

    def sweep(self, count: int) -> None:
        for _ in range(count):
            pause()
            for slot in range(SLOTS):
                self._move_slot(slot)
                if slot % 2:
                    self._move_weights(keeping_moments=slot > 1)
            self._move_shared_centre()

    def raise_power(self) -> None:
        """As far towards 1 as leaves about half of the mixtures effective, then resamples."""
        halves = self.log_likelihood.reshape(2, -1)
        rises = (1 - self.power) * 0.8 ** np.arange(80)
        chances = softmax(rises[:, None, None] * halves, axis=2)
        effective = 2 / (chances**2).sum(axis=(1, 2)) / halves.shape[1]
        chosen = int(np.argmax(effective >= min(0.5, effective[-1])))
        self.power = 1.0 if chosen == 0 else self.power + rises[chosen]
        marks = (np.arange(self.size) + self.rng.random()) / halves.shape[1]
        picked = np.minimum(np.cumsum(chances[chosen]).searchsorted(marks), self.size - 1)
        for name in ("centres", "widths", "weights", "rows", "log_likelihood", "log_lead"):
            setattr(self, name, getattr(self, name)[picked])


def sample_mixtures(
    dictionary: Dictionary, log_kernel: Array, counts: Array
) -> tuple[Index, Array]:
    """Components and their weights, each (draws, slots). Even and odd draws are independent."""
    mixtures, kept = Mixtures(dictionary, log_kernel, counts), []
    while mixtures.power < 1:
        mixtures.raise_power()
        mixtures.sweep(SWEEPS_PER_STEP)
    order = np.arange(mixtures.size).reshape(2, -1).T.ravel()
    for _ in range(ROUNDS_KEPT):
        mixtures.sweep(SWEEPS_PER_ROUND)
        kept.append((mixtures.components[order], mixtures.weights[order]))
    components, weights = map(np.concatenate, zip(*kept, strict=True))
    return components, weights
