"""A Gibbs sampler for mixtures of normal components, with several chains side by side.

In standard units, with d coordinates and slots k = 1..K:

    t_i ~ sum_k w_k N(m_k, S_k),      w ~ Dirichlet(CONCENTRATION / K),
    m_k ~ Student t about c,          c ~ N(0, 9 I),
    S_k ~ inverse Wishart(d + SHAPE_DF, A_k A_k'),  with N(0, s_k^2) entries in A_k,

and s_k^2 is a ratio of gammas, so that a component can be a spike, a thin ridge or very wide. Each
sweep updates the components twice (Yu and Meng's interweaving): given the true values, which mixes
well for precise units, and given A_k^-1 (t_i - m_k), which mixes well for noisy ones.
"""

import numpy as np

from cbd_core.stats.arrays import Array, Index
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.priors.joint.update import Update, diagonal, log_densities, settled_sites, sites

CONCENTRATION = 1.0
CENTRE_DF, CENTRE_SCALE = 3.0, 0.8
SHAPE_DF = 4.0
TYPICAL_WIDTH, NARROW_TAIL, WIDE_TAIL = 0.7, 1.0, 1.0  # smaller tail numbers give heavier tails


def _root(matrices: Array) -> Array:
    """Cholesky factors, with a ridge that keeps them clear of rounding."""
    return np.linalg.cholesky(matrices * (1 + 1e-11 * np.eye(matrices.shape[-1])))


def _square(roots: Array) -> Array:
    return roots @ roots.mT


def _by_unit(values: Array, labels: Index) -> Array:
    """From (slots, ...) to (..., units, chains)."""
    return np.moveaxis(values, 0, -1).take(labels, axis=-1)


class Chains:
    """Parameters are (chains * slots, ...), and true values (coordinates, units, chains).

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
        self._start()

    def _observe(self, value: Array, noise: Array) -> None:
        self.value = (value - self.origin) / self.spread
        self.noise = noise / (self.spread * self.spread[:, None])
        # Finer noise than this would be lost in the rounding of the true values.
        self.noise += diagonal(1e-14 + (1e-12 * self.value) ** 2)
        self.precision = np.linalg.inv(self.noise[..., 0].T)

    def _start(self) -> None:
        """Every slot gets a cluster, as chains empty a slot more readily than they find a hump."""
        location, width = (part.T[:, :, None] for part in self.data.location_and_width())
        gaps = (location - self.origin) ** 2
        wide = diagonal(np.where(gaps > 16 * (self.spread**2 + width**2), gaps, self.spread**2))
        if self.data.closed_form:
            self._observe(location, np.ascontiguousarray(self.data.covariances().T)[..., None])
        else:
            value, variance = settled_sites(self.data, self.origin + 0 * location, wide)
            self._observe(value, diagonal(variance))
        wide /= self.spread**2
        self.truths = self._drawn(Update(0 * self.value, wide, self.value, self.noise))
        nearest, chains = np.full(self.truths.shape[1:], np.inf), np.arange(self.chains)
        self.labels = np.zeros(nearest.shape, dtype=np.intp)
        self.centres = np.zeros((self.size, self.d))
        for slot in range(self.slots):
            # As in k-means++, seeds tend to lie far from the earlier ones.
            chances = (nearest + 1e-300 if slot else 1) * self.weights[:, None] + 0 * chains
            seeds = self.truths[:, self._pick(chances), chains]
            distance = ((self.truths - seeds[:, None]) ** 2).sum(axis=0)
            self.labels = np.where(distance < nearest, chains * self.slots + slot, self.labels)
            nearest, self.centres[slot :: self.slots] = np.minimum(nearest, distance), seeds.T
        self.middle = np.zeros((self.size, self.d))
        self.entries = np.full(self.size, self.entry_variance)
        self.factors = np.sqrt(self.entry_variance * self.d) * np.tile(self.eye, (self.size, 1, 1))
        self.seen: list[Array] = []

    def _pick(self, chances: Array) -> Index:
        """Along the first axis."""
        running = np.cumsum(chances, axis=0)
        return (running < self.rng.random(running.shape[1:]) * running[-1]).sum(axis=0)

    def _drawn(self, update: Update) -> Array:
        mean, root = update.joint()
        scores = self.rng.standard_normal((self.d, len(self.weights), self.chains))
        return mean + np.einsum("ij...,j...->i...", root, scores)

    def _bartlett(self, df: Array) -> Array:
        """Roots of Wishart(df, I) matrices."""
        pivots = np.sqrt(self.rng.chisquare(df[:, None] - np.arange(self.d)))
        below = self.rng.standard_normal((self.size, self.d, self.d)) * np.tri(self.d, k=-1)
        return below + pivots[:, None] * self.eye

    def _misfit(self, truths: Array) -> Array:
        """The log of the likelihood over its sites, (units, chains)."""
        exact = log_densities(self.data, self.origin + self.spread * truths)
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
            if len(self.seen) == 10:
                seen, self.seen = self.origin + self.spread * np.concatenate(self.seen, axis=2), []
                least = 1e-3 * np.minimum(
                    self.spread, self.data.location_and_width()[1].T[..., None]
                )
                mean, sd = seen.mean(axis=2, keepdims=True), seen.std(axis=2, keepdims=True)
                value, variance = sites(self.data, mean, sd + least)
                self._observe(value, diagonal(variance))

    def _tally(self) -> None:
        flat = self.labels.ravel()
        weights = np.repeat(self.weights, self.chains)
        counts = np.bincount(flat, weights, self.size)
        # An outlier that stands for a sliver of a unit must still hold its own component in place.
        self.counts = np.where(counts > 0, np.maximum(counts, 0.5), 0.0)
        self.order = np.argsort(flat.astype(np.uint8), kind="stable")
        self.sorted_weights = (weights * (self.counts / (counts + 1e-300))[flat])[self.order]
        self.ends = np.cumsum(np.bincount(flat, minlength=self.size)).tolist()
        shares = self.rng.gamma(CONCENTRATION / self.slots + self.counts).reshape(self.chains, -1)
        self.shares = (shares / shares.sum(axis=1, keepdims=True)).ravel() + 1e-300

    def _sorted(self, values: Array) -> Array:
        """From (features, units, chains) to (features, units of each slot in turn)."""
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
        scores = np.einsum("ij...,j...->i...", _by_unit(whiten, self.labels), gaps)
        design = np.concatenate([np.ones_like(scores[:1]), scores])
        x = self._sorted(design)
        noise = self.precision.reshape(-1, d * d).take(self.order // self.chains, axis=0).T
        sums = self._products((x[:, None] * x).reshape(-1, x.shape[1]), noise)
        precision = sums.reshape(-1, d + 1, d + 1, d, d).swapaxes(2, 3)
        misses = (self.precision @ (self.value - self.truths).swapaxes(0, 1)).swapaxes(0, 1)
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
        self.covariances = _square(self.factors @ (whiten @ self.roots)) * (1 + 1e-10 * self.eye)

    def _units(self) -> None:
        """Each unit's slot with its true value integrated out, then its true value."""
        value, noise = self.value.mT, self.noise.mT
        # Few slots at a time, so that the arrays stay in the cache.
        flat, step = np.empty((self.size, len(self.weights))), max(1, 8000 // len(self.weights))
        for start in range(0, self.size, step):
            part = slice(start, start + step)
            centres, covariances = self.centres[part].T, self.covariances[part].T
            flat[part] = Update(
                centres[..., None], covariances[..., None], value, noise
            ).log_density()
        flat += np.log(self.shares)[:, None]
        chances = flat.reshape(self.chains, self.slots, -1).swapaxes(0, 1)
        chances = np.exp(np.maximum(chances - chances.max(axis=0), -60))
        labels = np.ascontiguousarray(self._pick(chances).T) + self.slots * np.arange(self.chains)
        centres, covariances = (_by_unit(v, labels) for v in (self.centres, self.covariances))
        truths = self._drawn(Update(centres, covariances, self.value, self.noise))
        if not self.data.closed_form:
            gain = self._misfit(truths) - self._misfit(self.truths)
            taken = gain > -self.rng.standard_exponential(gain.shape)
            labels, truths = (
                np.where(taken, labels, self.labels),
                np.where(taken, truths, self.truths),
            )
        self.labels, self.truths = labels, truths
