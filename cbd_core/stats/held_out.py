"""Scores of estimates against data that they never saw, each with its standard error.

Let d be an estimate of the true value t, and y an independent unbiased one with noise variance v.
Then (d - y)^2 - v is unbiased for (d - t)^2. Where y was split off an observation z, its part
s = y - z has mean 0 given z. So any multiple of s that depends on z alone may be added, and the
right one removes most of the luck of the split.

Every score estimates an average over these units' own true values. Its error is its distance from
what the posteriors expect, which the units' scatter shows, and then the posteriors' own doubt.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from cbd_core.cached import cached_property
from cbd_core.stats.arrays import Array, Index
from cbd_core.stats.diagnostics import percentiles_among
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.priors import Model
from cbd_core.stats.priors.uncertainty import posterior_curves

PREDICTIVE_DRAWS = 199
HIDDEN = "hidden"  # in place of a method: what the hidden data say


class Measured(NamedTuple):
    value: float
    se: float
    df: int

    @property
    def ends(self) -> tuple[float, float]:
        """Of its 95% range."""
        margin = float(stdtrit(self.df, 0.975)) * self.se
        return self.value - margin, self.value + margin

    @property
    def root(self) -> tuple[float, float, float]:
        """The square roots of the value and the ends, none of which can truly be below 0."""
        value, lower, upper = np.sqrt(np.maximum([self.value, *self.ends], 0))
        return value, lower, upper


@dataclass(frozen=True, eq=False)
class HeldOut:
    """One coordinate. Arrays are (rounds, units), with NaN where a unit was not scored."""

    estimates: Mapping[str, Array]  # by method, from the kept data
    evidence: Array  # y
    noise: Array  # v
    percentiles: Array  # of the hidden observations among their predictions
    # Of the real fit, each (units,): its estimates, and its posteriors' moments.
    whole: Mapping[str, Array]
    mean: Array
    variance: Array
    is_split: bool  # the hidden data are part of the real fit's
    has_unbiased_raw: bool

    @cached_property
    def _luck(self) -> Array | None:
        """s, where the parts average to the whole."""
        return self.evidence - self.whole["raw"] if self.is_split & self.has_unbiased_raw else None

    @property
    def count(self) -> int:
        return int(np.isfinite(self.evidence).any(axis=0).sum())

    def _measured(self, terms: Array, expected: Array | float, doubt: Array | float) -> Measured:
        """The mean of the terms. A unit's rounds are not independent, so they count as one."""
        gaps = terms - expected
        scored = np.isfinite(gaps)
        rounds = scored.sum(axis=0)
        count, total = int(np.count_nonzero(rounds)), rounds.sum()
        if count < 2:
            return Measured(np.nan, np.nan, 1)
        residuals = np.where(scored, gaps - gaps[scored].mean(), 0).sum(axis=0)
        variance = residuals @ residuals * count / (count - 1)
        # Later data are no part of the posteriors, so their scatter should include that doubt.
        modelled = np.nansum(rounds**2 * doubt)
        variance = variance + modelled if self.is_split else max(variance, modelled)
        return Measured(float(terms[scored].mean()), float(np.sqrt(variance) / total), count - 1)

    def _per_unit(self, values: Array) -> Array:
        return np.ma.masked_invalid(values + 0 * self.evidence).mean(axis=0).filled(np.nan)

    def error(self, multiples: Mapping[str, float]) -> Measured:
        """A sum of multiples of methods' mean squared errors. A difference is thus paired."""
        terms = expected = offsets = np.zeros_like(self.evidence)
        for key, multiple in multiples.items():
            values = self.estimates[key]
            term = (values - self.evidence) ** 2
            if self._luck is None:
                term = term - self.noise
            else:  # The split shows its own noise, so rows need no model of it.
                term = term - self._luck * (self.evidence - self.estimates["raw"])
                term = term + 2 * self._luck * (self.whole[key] - self.whole["raw"])
            terms = terms + multiple * term
            expected = expected + multiple * ((values - self.mean) ** 2 + self.variance)
            offsets = offsets + multiple * (values - self.mean)
        return self._measured(terms, expected, self._doubt(offsets, sum(multiples.values())))

    @cached_property
    def _unknown(self) -> Array:
        """The variance, given the real fit, of the true value or of its later measurement."""
        return self.variance if self.is_split else self.variance + self._per_unit(self.noise)

    def _doubt(self, offsets: Array, multiple: float) -> Array:
        """The variance of a squared distance to that."""
        unknown = self._unknown
        return 4 * unknown * self._per_unit(offsets) ** 2 + 2 * (multiple * unknown) ** 2

    def _centred(self, values: Array) -> Array:
        scored = np.ma.masked_invalid(values + 0 * self.evidence)
        return (scored - scored.mean(axis=1, keepdims=True)).filled(np.nan)

    @cached_property
    def true_variance(self) -> Measured:
        """The covariance of the two parts, whose noises are independent."""
        later, freedom = self._centred(self.evidence), 1 - 1 / max(self.count, 1)
        offsets = self._centred(self.mean)
        doubt = self._doubt(offsets, 1.0)
        if self._luck is not None:
            noise = self._luck * (self.whole["raw"] - self.estimates["raw"])
            terms = self._centred(self.whole["raw"]) ** 2 - freedom * noise
        elif self.has_unbiased_raw:
            earlier = self._centred(self.estimates["raw"])
            terms, doubt = earlier * later, earlier[0] ** 2 * self._unknown
        else:
            terms = later**2 - freedom * self.noise
        return self._measured(terms, offsets**2 + self.variance, doubt)

    def spread(self, method: str) -> Measured:
        """The estimates' standard deviation, whose only error is the luck of the splits."""
        squares = np.ma.masked_invalid(self._centred(self.estimates[method]) ** 2)
        each = np.sqrt(squares.mean(axis=1).compressed())
        df = max(len(each) - 1, 1)
        return Measured(float(each.mean()), float(each.std() / np.sqrt(df)), df)

    def top_tenth(self, method: str) -> Measured:
        """The mean of a method, or of HIDDEN, over the tenth with the highest raw values."""
        weights = self._top_weights(self.estimates["raw"])
        if method != HIDDEN:
            each = np.ma.masked_invalid(weights * self.estimates[method]).mean(axis=1).compressed()
            df = max(len(each) - 1, 1)
            return Measured(float(each.mean()), float(each.std() / np.sqrt(df)), df)
        terms = weights * self.evidence
        if self._luck is not None:
            terms = terms - self._top_weights(self.whole["raw"]) * self._luck
        doubt = self._per_unit(weights) ** 2 * self._unknown
        found = self._measured(terms, weights * self.mean, doubt)
        return found._replace(df=max(self.count // 10 - 1, 2))

    def _top_weights(self, raw: Array) -> Array:
        """They average 1 over the scored units of each round. Ties at the edge share a place."""
        weights = raw + 0 * self.evidence
        for row in weights:
            values = row[scored := np.isfinite(row)]
            if places := -(-len(values) // 10):
                edge = np.sort(values)[-places]
                above, tied = values > edge, values == edge
                inside = above + tied * (places - above.sum()) / tied.sum()
                row[scored] = inside * len(values) / places
        return weights

    def coverage(self, level: float) -> Measured:
        """How often central predictive intervals held the hidden observation."""
        tested = np.isfinite(self.percentiles)
        held = np.where(tested, abs(self.percentiles - 0.5) <= level / 2, np.nan)
        found = self._measured(held, 0.0, 0.0)
        # A few units that all happen to be covered have no scatter, and prove little.
        return found._replace(se=max(found.se, (level * (1 - level) / max(tested.sum(), 1)) ** 0.5))


def predictive_percentiles(
    model: Model, units: Index, hidden: Likelihood, rng: np.random.Generator
) -> Array:
    """Uniform if each hidden observation follows from the posterior of its entry in `units`."""
    found = np.empty(hidden.observed.shape)
    for j in range(hidden.dimension):
        latent = np.empty((PREDICTIVE_DRAWS, len(model.sample.data)))
        for rows, curves in posterior_curves(model, np.unique(units), j):
            values, masses = curves.nodes(21)
            totals = np.cumsum(masses, axis=1)
            # One search serves all the units, each in its own stretch of the line.
            starts = np.arange(len(rows))
            marks = (totals / totals[:, -1:] + starts[:, None]).ravel()
            picked = marks.searchsorted(starts + rng.random((PREDICTIVE_DRAWS, len(rows))), "right")
            every = np.broadcast_to(values, masses.shape).ravel()
            latent[:, rows] = every[np.minimum(picked, len(every) - 1)]
        alone = hidden.one_coordinate(j)
        copies = alone.take(np.tile(np.arange(len(units)), PREDICTIVE_DRAWS))
        drawn = copies.draw_quickly(latent[:, units].reshape(-1, 1), rng)
        found[:, j] = percentiles_among(
            alone.observed[:, 0], drawn.reshape(PREDICTIVE_DRAWS, -1), rng
        )
    return found
