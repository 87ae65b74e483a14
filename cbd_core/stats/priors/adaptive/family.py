"""The adaptive family, and how many units are pooled for its sampler."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from cbd_core.stats.arrays import Array, Index, group_means, weighted_quantile
from cbd_core.stats.likelihoods import LINEAR, Likelihood
from cbd_core.stats.priors.adaptive.averaged import Averaged
from cbd_core.stats.priors.adaptive.dictionary import Dictionary
from cbd_core.stats.priors.adaptive.sampler import SLOTS, sample_mixtures
from cbd_core.stats.priors.family import Estimation, Family, Fit
from cbd_core.stats.priors.joint import fit_joint

# Units whose likelihoods are computed, and cells of them that the sampler sees; each with the most
# bands of noise.
REPRESENTATIVES, CELLS = (1200, 24), (256, 6)
MOST_EVIDENCE = 50_000  # units; more would make the posterior finer than the dictionary
CROWD = 1000  # units on each side of one for which the members' mean will do


@dataclass(frozen=True)
class Adaptive(Family):
    """The average over mixtures of normal curves of different widths, each as likely as it fits.

        t_i ~ G = sum_k w_k N(m_k, s_k^2) on the working scale,  (w, m, s) ~ a hyperprior
        p(t_i | all data) = ∫ p(t_i | z_i, G) dp(G | all data)

    So posteriors include the doubt about G, which the paper's priors take as known.
    """

    name = "adaptive"
    borrows = True
    lower: Any = field(default=None, init=False)
    upper: Any = field(default=None, init=False)

    def fit(self, data: Likelihood, weights: Array) -> Fit:
        if data.dimension > 1:
            return fit_joint(data, weights)
        return self._fit(data, weights, has_null=data.scale is LINEAR)

    def fit_residuals(self, data: Likelihood, weights: Array) -> Fit:
        return self._fit(data, weights, has_null=False)

    def _fit(self, data: Likelihood, weights: Array, has_null: bool) -> Fit:
        notes, crowded = [], (0.0, 0.0)
        if weights.sum() > 5 * CROWD:
            ends = [CROWD / weights.sum(), 1 - CROWD / weights.sum()]
            crowded = tuple(weighted_quantile(data.location_and_width()[0][:, 0], weights, ends))
        data, weights = _representatives(data, weights, *REPRESENTATIVES)
        if weights.sum() > MOST_EVIDENCE:
            weights = weights * MOST_EVIDENCE / weights.sum()
            notes.append(
                f"The prior is taken to be no better known than from {MOST_EVIDENCE:,} units, so "
                "ranges for the whole set are on the wide side."
            )
        few, counts = _representatives(data, weights, *CELLS)
        dictionary = Dictionary.of(few, counts, has_null)
        # Averaging logarithms bounds the likelihood from below, so pooling cannot invent a spike.
        cell = _cells(data, weights, *CELLS)
        pooling = csr_array((weights / counts[cell], (cell, np.arange(len(cell)))))
        logs = pooling @ np.log(dictionary.kernel(data))
        components, shares = sample_mixtures(dictionary, logs, counts)
        masses = np.einsum("mk,mkc->mc", shares, dictionary.masses[components])
        if len(counts) < len(data):
            notes.insert(
                0,
                f"The prior was fitted on {len(counts):,} cells of near-equal units. Each unit's "
                "posterior uses its own data.",
            )
        widths = dictionary.widths[components % len(dictionary.widths)]
        likelihood = dictionary.grid.likelihoods(few)
        ratios = counts @ (likelihood / (likelihood @ masses.mean(axis=0))[:, None]) / counts.sum()
        return Fit(
            Averaged(dictionary.grid, masses, data.scale, crowded, SLOTS),
            Estimation.AVERAGED,
            tau=np.array([np.median((shares * widths).sum(axis=1))]),
            optimality_gap=max(float(np.log(ratios.max())), 0.0),
            approximations=tuple(notes),
            simulation_error=_simulation_error(likelihood, counts, masses, dictionary.grid.middles),
        )


def _simulation_error(likelihood: Array, counts: Array, masses: Array, values: Array) -> float:
    """From the two independent halves of the members."""
    halves = [
        likelihood * (1 / (likelihood @ half.T) @ half) / len(half)
        for half in (masses[::2], masses[1::2])
    ]
    means = [half @ values for half in halves]
    gaps = values - (means[0] + means[1])[:, None] / 2
    variance = ((halves[0] + halves[1]) / 2 * gaps**2).sum(axis=1)
    # A unit that lies within one cell has the same answer under every member.
    floor = (halves[0] @ np.gradient(values)) ** 2 / 12
    return float(
        np.sqrt(counts @ ((means[0] - means[1]) ** 2 / 4 / (variance + floor)) / counts.sum())
    )


def _cells(data: Likelihood, weights: Array, most: int, bands: int) -> Index:
    """Numbers about `most` cells of units with like noise and location."""
    if len(data) <= most:
        return np.arange(len(data))
    location, width = (part[:, 0] for part in data.location_and_width())
    logs = np.log(width / width.min())
    band = (logs / max(logs.max() / (bands - 0.51), 0.0371)).astype(np.int8)
    order = np.argsort(location, kind="stable")
    order = order[np.argsort(band[order], kind="stable")]
    # Cells are then as dense as the root of the units' density: tails and peaks both keep detail.
    gaps = np.sqrt(abs(np.diff(location[order])) / width[order[1:]] * weights[order[1:]])
    gaps[np.diff(band[order]) > 0] = np.inf
    rate = most / np.minimum(gaps, np.median(gaps) * 10 + 1e-100).sum()
    for _ in range(6):
        steps = np.minimum(rate * gaps, 1.0)
        rate *= most / steps.sum()
    cell = np.empty(len(order), dtype=np.intp)
    cell[order] = np.append(0.0, np.cumsum(steps) + 0.371).astype(np.intp)
    return (np.cumsum(np.bincount(cell) > 0) - 1)[cell]


def _representatives(
    data: Likelihood, weights: Array, most: int, bands: int
) -> tuple[Likelihood, Array]:
    """The most central unit of each cell, with the whole cell's weight."""
    cell = _cells(data, weights, most, bands)
    location, width = data.location_and_width()
    points = np.hstack([location, width])
    means, totals = group_means(points, weights, cell)
    gaps = points - means[cell]
    # The last term settles ties alike, whatever the units of measure.
    misses = np.hypot(*gaps.T) * (1 + 1e-3 * np.sign(gaps[:, 0] + 0.371 * gaps[:, 1]))
    least = np.full(len(totals), np.inf)
    np.minimum.at(least, cell, misses)
    central = np.flatnonzero(misses == least[cell])
    return data.take(central[np.unique(cell[central], return_index=True)[1]]), totals
