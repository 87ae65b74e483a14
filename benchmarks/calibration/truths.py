"""Simulated true values of many shapes, and noisy data from them."""

import numpy as np
from scipy.special import expit

from cbd_core.stats import Binomial, Exponential, Geometric, Normal, Poisson, Table2x2


def _mixture(*parts):
    """Each part is a weight, a centre and a standard deviation."""
    weights, centres, sds = np.transpose(parts)

    def draw(count, rng):
        picked = rng.choice(len(parts), count, p=weights)
        return rng.normal(centres[picked], sds[picked])

    return draw


# The prior's constants were chosen on these, with other seeds than the ones reported.
TUNING = {
    "bell": _mixture((1, 0, 1)),
    "t4, shifted": lambda n, rng: 20 + rng.standard_t(4, n) / np.sqrt(2),
    "gamma": lambda n, rng: rng.gamma(2, size=n) / np.sqrt(2),
    "two groups": _mixture((0.5, -0.92, 0.39), (0.5, 0.92, 0.39)),
    "90% null": _mixture((0.9, 0, 0), (0.1, 0, 3)),
    "spike at 7": _mixture((0.6, 7, 0), (0.4, 7.5, 1.4)),
    "faint": _mixture((1, 3, 0.25)),
}
# None of these had a say in the constants.
HELD_OUT = {
    "bell, shifted": _mixture((1, 50, 1)),
    "flat": lambda n, rng: rng.uniform(-1.2, 2.3, n),
    "Laplace": lambda n, rng: rng.laplace(0, 0.7, n),
    "lognormal, shifted": lambda n, rng: 10 + rng.lognormal(0, 0.7, n),
    "left-skewed": lambda n, rng: -8 - rng.exponential(1, n),
    "unequal groups": _mixture((0.75, 4.5, 0.35), (0.25, 6.6, 0.5)),
    "three groups": _mixture((0.3, -1.3, 0.2), (0.4, 0, 0.2), (0.3, 1.3, 0.2)),
    "80% null, one-sided": _mixture((0.8, 0, 0), (0.2, 2, 0.8)),
    "half null": _mixture((0.5, 0, 0), (0.5, 0, 1.4)),
    "spike at -30": _mixture((0.85, -30, 0), (0.15, -30, 2.5)),
    "3% outliers": _mixture((0.97, 1, 0.7), (0.03, 9, 1.5)),
    "nearly alike": _mixture((1, 12, 0.1)),
}


def normal(scores, rng, noise=1.0):
    se = noise * rng.uniform(0.5, 1.5, len(scores))
    return scores, Normal(rng.normal(scores, se), se)


def precise(scores, rng):
    se = np.exp(rng.uniform(np.log(0.1), np.log(1.0), len(scores)))
    return scores, Normal(rng.normal(scores, se), se)


def poisson(scores, rng):
    rate, exposure = np.exp(0.4 * scores), rng.uniform(1, 20, len(scores))
    return rate, Poisson(rng.poisson(rate * exposure), exposure)


def binomial(scores, rng):
    chance, trials = expit(0.5 * scores - 1), rng.integers(5, 60, len(scores))
    return chance, Binomial(rng.binomial(trials, chance), trials)


def table2x2(scores, rng):
    effect, baseline = 0.5 * scores, rng.normal(-0.7, 0.3, len(scores))
    size = rng.integers(30, 90, len(scores))
    treated, control = (rng.binomial(size, expit(baseline + e)) for e in (effect, 0))
    return effect, Table2x2(treated, size, control, size)


def exponential(scores, rng):
    mean = np.exp(0.7 * scores)
    return mean, Exponential(rng.exponential(mean))


def geometric(scores, rng):
    mean = np.exp(1 + 0.7 * scores)
    return mean, Geometric(rng.geometric(1 / (1 + mean)) - 1)


NOISES = {
    make.__name__: make
    for make in (normal, precise, poisson, binomial, table2x2, exponential, geometric)
}


def simulate(shape, noise, count, rng):
    """True values and data, and many more true values. Only normal noise keeps a shape's shift."""
    draw, many = (TUNING | HELD_OUT)[shape], 30_000
    scores = draw(count + many, rng)
    if noise not in ("normal", "precise"):
        scores = scores - np.median(draw(10_001, np.random.default_rng(0)))
    population = NOISES[noise](scores[count:], rng)[0]
    return *NOISES[noise](scores[:count], rng), population
