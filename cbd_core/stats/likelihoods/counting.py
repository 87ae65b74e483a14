"""Chances and draws of counts, accurate however large the counts are. Arguments broadcast."""

import numpy as np
from scipy.special import betaln, gammaln, log_expit, xlogy

from cbd_core.stats.arrays import Array

# From here on the textbook formulas are small differences of huge terms, and Stirling's is exact.
LARGE = 1e6


def _stirling(count: Array) -> Array:
    """log(count!) - count * (log(count) - 1)."""
    return np.log(2 * np.pi * count) / 2 + 1 / (12 * count)


def log_poisson(count: Array, exposure: Array, log_rate: Array) -> Array:
    large = count > LARGE
    if not large.all():
        plain = count * log_rate
        plain -= exposure * np.exp(log_rate)
        plain += xlogy(count, exposure) - gammaln(count + 1)
        if not large.any():
            return plain
    count = np.maximum(count, LARGE)
    gap = log_rate - np.log(count / exposure)
    careful = count * (gap - np.expm1(gap)) - _stirling(count)
    return careful if large.all() else np.where(large, careful, plain)


def log_binomial(successes: Array, failures: Array, log_odds: Array) -> Array:
    trials, log_chance, log_miss = successes + failures, log_expit(log_odds), log_expit(-log_odds)
    plain = successes * log_chance
    plain += failures * log_miss
    plain -= betaln(successes + 1, failures + 1) + np.log1p(trials)
    if trials.max(initial=0) <= LARGE:
        return plain
    # Two Poisson counts, given their total.
    careful = log_poisson(successes, trials, log_chance) + log_poisson(failures, trials, log_miss)
    return np.where(trials > LARGE, careful + _stirling(trials), plain)


def log_factorial_ratio(count: Array, step: Array) -> Array:
    """log((count + step)! / count!); infinite where count + step is a negative whole number."""
    moved = np.maximum(count + step, -1)
    plain = gammaln(moved + 1) - gammaln(count + 1)
    if count.max(initial=0) <= 10 * LARGE:
        return plain
    start, end = np.maximum(count, LARGE), np.maximum(moved, LARGE)
    rise = np.where(np.minimum(count, moved) > LARGE, step, 0.0)
    careful = rise * (np.log(end) - 1) + (start + 0.5) * np.log1p(rise / start)
    return np.where(np.minimum(count, moved) > LARGE, careful + (1 / end - 1 / start) / 12, plain)


def some_trials(
    successes: Array, trials: Array, share: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The successes in a random share of the trials, and how many trials that is: at least one."""
    kept = np.maximum(np.minimum(np.round(share * trials), trials - 1), 1)
    failures, huge = trials - successes, trials >= 1e9  # beyond NumPy's exact draws
    urn = (np.where(huge, 1, part).astype(np.int64) for part in (successes, failures, kept))
    # There the trials of the rarer outcome are as good as independent.
    rarer = rng.binomial(np.minimum(successes, failures).astype(np.int64), kept / trials)
    roughly = np.where(successes <= failures, rarer, kept - rarer)
    return np.where(huge, roughly, rng.hypergeometric(*urn)).astype(float), kept
