"""Simulated data whose true values follow a covariate, the noise or small groups."""

from zlib import crc32

import numpy as np
from scipy.special import expit

from cbd_core.stats import Binomial, Normal, Poisson, Table2x2
from cbd_core.stats.priors import Sample, fit_model
from cbd_core.stats.priors.adaptive.family import Adaptive
from cbd_core.stats.priors.uncertainty import intervals
from cbd_core.stats.priors.whole_set import mean_and_sd

PATTERNS = ("line", "curve", "nothing left", "noise", "small groups")


def _normal(scores, size, rng):
    return scores, Normal(rng.normal(scores, size**-0.5), size**-0.5)


def _poisson(scores, size, rng):
    return np.exp(0.5 * scores), Poisson(rng.poisson(4 * size * np.exp(0.5 * scores)), 4 * size)


def _binomial(scores, size, rng):
    chance, trials = expit(0.5 * scores - 1), np.ceil(20 * size).astype(int)
    return chance, Binomial(rng.binomial(trials, chance), trials)


def _tables(scores, size, rng):
    arm = np.ceil(20 + 30 * size).astype(int)
    treated, control = (rng.binomial(arm, expit(each)) for each in (0.5 * scores, 0))
    return 0.5 * scores, Table2x2(treated, arm, control, arm)


LIKELIHOODS = {"normal": _normal, "poisson": _poisson, "binomial": _binomial, "table2x2": _tables}


def structured_trial(pattern, likelihood, count, seed):
    rng = np.random.default_rng([seed, count, crc32(f"{pattern} {likelihood}".encode())])
    log_size, x, rest = (
        rng.normal(0, 0.8, count),
        rng.normal(size=count),
        rng.laplace(0, 0.4, count),
    )
    groups = rng.permutation(count) % max(count // 8, 2)
    scores = {
        "line": 0.8 * x + rest,
        "curve": np.sin(1.5 * x) + rest,
        "nothing left": 0.8 * x,
        "noise": np.tanh(-1.5 * log_size) + rest * np.exp(-0.3 * log_size),
        "small groups": rng.normal(0, 0.8, count)[groups] + rest,
    }[pattern]
    truth, data = LIKELIHOODS[likelihood](scores, np.exp(log_size), rng)
    described = {"covariates": x[:, None]} if pattern in PATTERNS[:3] else {}
    if pattern == "small groups":
        described = {"groups": groups, "group_names": tuple(map(str, range(groups.max() + 1)))}
    sample, _, place = Sample(data, np.ones(count), **described).merged()
    model = fit_model(sample, Adaptive(), pattern == "noise")
    lower, upper = (end[place, 0] for end in intervals(model, 0.95))
    held, spread = (lower <= truth) & (truth <= upper), mean_and_sd(model, 0, 0.95)[1]
    return [
        {
            "pattern": pattern,
            "likelihood": likelihood,
            "units": count,
            "covered": held.mean(),
            "noisiest": held[np.argsort(log_size, kind="stable")[: count // 3]].mean(),
            "sd": spread.lower <= truth.std() <= spread.upper,
        }
    ]
