"""A Gibbs sampler for mixtures of normal components, with several chains side by side.

In standard units, with d coordinates and slots k = 1..K:

    t_i ~ sum_k w_k N(m_k, S_k),      w ~ Dirichlet(CONCENTRATION / K),
    m_k ~ Student t about c,          c ~ N(0, 9 I),
    S_k ~ inverse Wishart(d + SHAPE_DF, A_k A_k'),  with N(0, s_k^2) entries in A_k,

and s_k^2 is a ratio of gammas, so that a component can be a spike, a thin ridge or very wide. Each
sweep updates the components twice (Yu and Meng's interweaving): given the true values, which mixes
well for precise units, and given A_k^-1 (t_i - m_k), which mixes well for noisy ones.
"""

from itertools import accumulate

import numpy as np

from cbd_core.stats.arrays import Array, Index
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.priors.joint.update import Update, diagonal, log_densities, settled_sites, sites

CONCENTRATION = 1.0
CENTRE_DF, CENTRE_SCALE = 3.0, 1.0
SHAPE_DF = 4.0
LEAST_EXPECTED = 0.03  # units in an empty slot, for it to count
TYPICAL_WIDTH, NARROW_TAIL, WIDE_TAIL = 0.9, 1.0, 1.0  # smaller tail numbers give heavier tails


def _root(matrices: Array) -> Array:
    """Cholesky factors, with a ridge that keeps them clear of rounding."""
    return np.linalg.cholesky(matrices * (1 + 1e-11 * np.eye(matrices.shape[-1])))


def _square(roots: Array) -> Array:
    return roots @ roots.mT


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("ij...,j...->i...", matrices, vectors)


def _by_unit(values: Array, labels: Index) -> Array:
    """From (slots, ...) to (..., chains, units)."""
    return values.transpose(*range(1, values.ndim), 0).take(labels, axis=-1)


class Chains:
    """Parameters are (chains * slots, ...), and true values (coordinates, chains, units).

    No unit's weight is above 1. `origin` and `spread` take standard units to the working scale.
    """

    def __init__(
        self,
        data: Likelihood,
        weights: Array,
        origin: Array,
        spread: Array,
        chains: int,
        slots: int,
    ) -> None:
        self.data, self.weights, self.chains, self.slots = data, weights, chains, slots
        self.origin, self.spread = origin[:, None, None], spread[:, None, None]
        self.rng, self.d = np.random.default_rng(0), data.dimension
        self.eye, self.size = np.eye(self.d), chains * slots
        self.entry_variance = TYPICAL_WIDTH**2 * (SHAPE_DF + 0.3) / self.d
        self.firsts = slots * np.arange(chains)[:, None]
        # Each distinct entry of a symmetric matrix, and every entry's place among them.
        upper, place = (
            np.triu_indices(self.d + 1),
            np.zeros((self.d + 1, self.d + 1), dtype=np.intp),
        )
        place[upper] = place[upper[::-1]] = np.arange(len(upper[0]))
        self.upper = upper, place
        self._start()

    def _observe(self, value: Array, noise: Array) -> None:
        """Both come on the working scale, with (units, 1) as their last axes."""
        self.value = np.ascontiguousarray((value.mT - self.origin) / self.spread)
        self.noise = np.ascontiguousarray(noise.mT / (self.spread * self.spread[:, None]))
        # Finer noise than this would be lost in the rounding of the true values.
        self.noise += diagonal(1e-14 + (1e-12 * self.value) ** 2)
        self.noise_root = np.linalg.cholesky(self.noise[:, :, 0].T).transpose(1, 2, 0)[:, :, None]
        self.noise_root = self.noise_root.copy()
        self.precision = np.linalg.inv(self.noise[:, :, 0].T).T.copy()

    def _start(self) -> None:
        """Every slot gets a cluster, as chains empty a slot more readily than they find a hump."""
        location, width = (part.T[:, :, None] for part in self.data.location_and_width())
        gaps = (location - self.origin) ** 2
        wide = diagonal(np.where(gaps > 16 * (self.spread**2 + width**2), gaps, self.spread**2))
        if self.data.closed_form:
            self._observe(location, self.data.covariances().T[..., None])
        else:
            value, variance = settled_sites(self.data, self.origin + 0 * location, wide)
            self._observe(value, diagonal(variance))
        self.truths = self._drawn(np.zeros((self.d, 1, 1)), np.sqrt(wide.mT) / self.spread)
        nearest, chains = np.full(self.truths.shape[1:], np.inf), np.arange(self.chains)
        self.labels = np.zeros(nearest.shape, dtype=np.intp)
        self.centres = np.zeros((self.size, self.d))
        for slot in range(self.slots):
            # As in k-means++, seeds tend to lie far from the earlier ones.
            chances = self.weights * (nearest + 1e-300 if slot else np.ones(nearest.shape))
            seeds = self.truths[:, chains, self._pick(chances.T)]
            distance = ((self.truths - seeds[..., None]) ** 2).sum(axis=0)
            self.labels = np.where(distance < nearest, self.firsts + slot, self.labels)
            nearest, self.centres[slot :: self.slots] = np.minimum(nearest, distance), seeds.T
        self.middle = np.zeros((self.size, self.d))
        self.entries = np.full(self.size, self.entry_variance)
        self.factors = np.sqrt(self.entry_variance * self.d) * np.tile(self.eye, (self.size, 1, 1))
        self.seen: list[Array] = []

    def _pick(self, chances: Array) -> Index:
        """Along the first axis."""
        running = (
            np.cumsum(chances, axis=0)
            if len(chances) > self.slots
            else np.array(list(accumulate(chances)))
        )
        return (running < self.rng.random(running.shape[1:]) * running[-1]).sum(axis=0)

    def _drawn(self, centres: Array, roots: Array, covariances: Array | None = None) -> Array:
        """True values given their components: the posterior mean, once the centre and the value
        have each been jogged by its own noise."""
        first, second = self.rng.standard_normal((2, self.d, self.chains, len(self.weights)))
        centres, value = (
            centres + _times(roots, first),
            self.value + _times(self.noise_root, second),
        )
        covariances = roots**2 if covariances is None else covariances
        return Update(centres, covariances, value, self.noise).means()

    def _bartlett(self, df: Array) -> Array:
        """Roots of Wishart(df, I) matrices."""
        pivots = np.sqrt(self.rng.chisquare(df[:, None] - np.arange(self.d)))
        below = self.rng.standard_normal((self.size, self.d, self.d)) * np.tri(self.d, k=-1)
        return below + pivots[:, None] * self.eye

    def _misfit(self, truths: Array) -> Array:
        """The log of the likelihood over its sites, (chains, units)."""
        exact = log_densities(self.data, self.origin + self.spread * truths.mT).mT
        variance = np.einsum("ii...->i...", self.noise)
        return (exact + (truths - self.value) ** 2 / (2 * variance)).sum(axis=0)

    def sweep(self, warming: bool) -> None:
        """Sites only propose: a Metropolis step corrects for them, and they are fixed once warm."""
        self._tally()
        self._scales()
        self._given_truths()
        self._given_scores()
        self._units()
        if warming and not self.data.closed_form:
            self.seen.append(self.truths)
            if len(self.seen) == 8:
                seen, self.seen = self.origin + self.spread * np.hstack(self.seen).mT, []
                mean, sd = seen.mean(axis=2, keepdims=True), seen.std(axis=2, keepdims=True)
                value, variance = sites(self.data, mean, sd + 1e-7 * self.spread)
                self._observe(value, diagonal(variance))

    def _tally(self) -> None:
        flat = self.labels.ravel()
        weights = np.tile(self.weights, self.chains)
        counts = np.bincount(flat, weights, self.size)
        # An outlier that stands for a sliver of a unit must still hold its own component in place.
        self.counts = np.where(counts > 0, np.maximum(counts, 0.5), 0.0)
        self.order = np.argsort(flat.astype(np.uint8), kind="stable")
        self.sorted_weights = (weights * (self.counts / (counts + 1e-300))[flat])[self.order]
        self.ends = np.cumsum(np.bincount(flat, minlength=self.size)).tolist()
        shares = self.rng.gamma(CONCENTRATION / self.slots + self.counts).reshape(self.chains, -1)
        self.shares = (shares / shares.sum(axis=1, keepdims=True)).ravel() + 1e-300

    def _sorted(self, values: Array) -> Array:
        """From (features, chains, units) to (features, units of each slot in turn)."""
        return values.reshape(len(values), -1).take(self.order, axis=1)

    def _products(self, first: Array, second: Array) -> Array:
        """Weighted sums of outer products of sorted features, for each slot."""
        first, sums = first * self.sorted_weights, np.zeros((self.size, len(first), len(second)))
        for slot, (start, end) in enumerate(zip([0, *self.ends], self.ends, strict=False)):
            if end > start:
                sums[slot] = first[:, start:end] @ second[:, start:end].T
        return sums

    def _scales(self) -> None:
        """The parameters above the components. Empty slots are drawn afresh from the prior."""
        rng, d, used = self.rng, self.d, self.counts > 0
        gaps = ((self.centres - self.middle) ** 2).sum(axis=1)
        self.pulls = rng.chisquare(CENTRE_DF + d * used) / (
            CENTRE_DF * CENTRE_SCALE**2 + gaps * used
        )
        pulls = (self.pulls * used).reshape(self.chains, -1, 1)
        total = pulls.sum(axis=1) + 1 / 9
        middle = (pulls * self.centres.reshape(self.chains, -1, d)).sum(axis=1) / total
        middle += rng.standard_normal(middle.shape) / np.sqrt(total)
        self.middle = np.repeat(middle, self.slots, axis=0)
        rate = rng.gamma(NARROW_TAIL + WIDE_TAIL * used) / (
            NARROW_TAIL / (WIDE_TAIL * self.entry_variance) + used / self.entries
        )
        squares = (self.factors**2).sum(axis=(1, 2))
        self.entries = (rate + used * squares / 2) / rng.gamma(WIDE_TAIL + used * d * d / 2)
        fresh = rng.standard_normal(self.factors.shape) * np.sqrt(self.entries)[:, None, None]
        self.factors = np.where(used[:, None, None], self.factors, fresh)

    def _normal(self, precision: Array, slope: Array) -> Array:
        """A draw from N(precision^-1 slope, precision^-1), for each slot."""
        root = _root(precision)
        moved = slope[..., None] + root @ self.rng.standard_normal((*slope.shape, 1))
        lengths = np.sqrt(np.einsum("kii->ki", precision))[..., None]
        return (np.linalg.solve(_square(root / lengths), moved / lengths) / lengths)[..., 0]

    def _given_truths(self) -> None:
        gaps = self._sorted(self.truths - _by_unit(self.centres, self.labels))
        sums = self._products(gaps, np.vstack([gaps, np.ones(gaps.shape[1])]))
        scatter = _root(_square(self.factors) + sums[..., :-1] + 1e-16 * self.eye)
        inverse_root = np.linalg.inv(scatter).mT @ self._bartlett(self.d + SHAPE_DF + self.counts)
        self.roots, inverse = np.linalg.inv(inverse_root).mT, _square(inverse_root)
        pulls = self.pulls[:, None]
        self.centres = self.centres + self._normal(
            self.counts[:, None, None] * inverse + pulls[..., None] * self.eye,
            (inverse @ sums[..., -1:])[..., 0] + pulls * (self.middle - self.centres),
        )
        root = np.linalg.inv(_root(inverse + self.eye / self.entries[:, None, None])).mT
        self.factors = root @ self._bartlett(np.full(self.size, 2 * self.d + SHAPE_DF))

    def _given_scores(self) -> None:
        """A regression of the data on the scores gives the change in (m_k, A_k)."""
        d, whiten = self.d, np.linalg.inv(self.factors)
        gaps = self.truths - _by_unit(self.centres, self.labels)
        scores = _times(_by_unit(whiten, self.labels), gaps)
        design = np.concatenate([np.ones_like(scores[:1]), scores])
        x = self._sorted(design)
        noise = self.precision.reshape(d * d, -1).take(self.order % len(self.weights), axis=1)
        (rows, columns), place = self.upper
        sums = self._products(x[rows] * x[columns], noise)[:, place]
        precision = sums.reshape(-1, d + 1, d + 1, d, d).swapaxes(2, 3)
        misses = _times(self.precision[:, :, None], self.value - self.truths)
        now = np.concatenate([(self.centres - self.middle)[:, None], self.factors.mT], axis=1)
        pulls = np.column_stack([self.pulls, *[1 / self.entries] * d]).repeat(d, axis=1)
        change = self._normal(
            precision.reshape(self.size, d * (d + 1), -1) + pulls[:, None] * np.eye(d * (d + 1)),
            self._products(x, self._sorted(misses)).reshape(self.size, -1)
            - pulls * now.reshape(self.size, -1),
        ).reshape(now.shape)
        if not self.data.closed_form:
            moved = self.truths + np.einsum(
                "aj...,a...->j...", _by_unit(change, self.labels), design
            )
            gain = self._sorted((self._misfit(moved) - self._misfit(self.truths))[None])
            gains = np.bincount(
                self.labels.ravel()[self.order], gain[0] * self.sorted_weights, self.size
            )
            taken = gains > -self.rng.standard_exponential(self.size)
            change *= taken[:, None, None]
            self.truths = np.where(taken[self.labels], moved, self.truths)
        self.centres, self.factors = self.centres + change[:, 0], self.factors + change[:, 1:].mT
        self.roots = self.factors @ (whiten @ self.roots)
        self.covariances = _square(self.roots) * (1 + 1e-10 * self.eye)

    def _units(self) -> None:
        """Each unit's slot with its true value integrated out, then its true value."""
        # An empty slot that is most unlikely to get a unit would only cost time.
        self.live = (self.counts > 0) | (self.shares * self.weights.sum() > LEAST_EXPECTED)
        live, logs = np.flatnonzero(self.live), np.full((self.size, len(self.weights)), -np.inf)
        # Few slots at a time, so that the arrays stay in the cache.
        for part in np.array_split(live, min(len(live), -(-len(live) * len(self.weights) // 8000))):
            centres, covariances = self.centres[part].T, self.covariances[part].T
            update = Update(centres[..., None], covariances[..., None], self.value, self.noise)
            logs[part] = update.log_density() + np.log(self.shares[part, None])
        chances = logs.reshape(self.chains, self.slots, -1).swapaxes(0, 1)
        chances -= chances.max(axis=0)
        np.exp(np.maximum(logs, -60, out=logs), out=logs)
        labels = self.firsts + self._pick(chances)
        truths = self._drawn(
            *(_by_unit(v, labels) for v in (self.centres, self.roots, self.covariances))
        )
        if not self.data.closed_form:
            gain = self._misfit(truths) - self._misfit(self.truths)
            taken = gain > -self.rng.standard_exponential(gain.shape)
            labels, truths = (
                np.where(taken, labels, self.labels),
                np.where(taken, truths, self.truths),
            )
        self.labels, self.truths = labels, truths
