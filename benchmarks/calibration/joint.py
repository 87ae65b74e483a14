"""Simulated data in several coordinates, and the paper's table in two."""

from collections.abc import Callable
from zlib import crc32

import numpy as np
from numpy.random import Generator

from cbd_core.stats import (
    Adaptive,
    Binomial,
    Likelihood,
    Normal,
    Poisson,
    fit_prior,
    match_distribution,
)
from cbd_core.stats.arrays import Array
from cbd_core.stats.priors import Mixture, Sample, Shape, fit_model
from cbd_core.stats.priors.uncertainty import intervals
from cbd_core.stats.priors.whole_set import mean_and_sd
from cbd_core.teaching.scores import deconvolution_error


def _curve(e: Array, rng: Generator) -> Array:
    along = rng.uniform(-1.7, 1.7, len(e))
    return np.column_stack([along, *[along**2] * (e.shape[1] - 1)]) + 0.05 * e


def _ring(e: Array, rng: Generator) -> Array:
    return 2 * e / np.linalg.norm(e, axis=1, keepdims=True)


# Each turns standard normal values, (units, coordinates), into true values. The sampler's constants
# were chosen on the first six, with seed 0, and on the paper's table, with seed 0.
SHAPES: dict[str, Callable[[Array, Generator], Array]] = {
    "bell": lambda e, rng: e,
    "correlated": lambda e, rng: 3 + 0.95 * rng.normal(size=(len(e), 1)) + 0.3 * e,
    "heavy tails": lambda e, rng: 0.7 * e / np.sqrt(rng.chisquare(3, (len(e), 1)) / 3),
    "humps": lambda e, rng: 0.4 * e + rng.choice([-1.2, 1.2], (len(e), 1)),
    "curve": _curve,
    "mostly null": lambda e, rng: 2.5 * e * (rng.random((len(e), 1)) < 0.15),
    "skewed": lambda e, rng: np.exp(0.5 * (e + rng.normal(size=(len(e), 1)))),
    "ring": _ring,
    "outliers": lambda e, rng: 0.6 * e + 8 * (rng.random((len(e), 1)) < 0.03),
    "faint": lambda e, rng: 0.3 * e - 2,
}


def simulate(
    kind: str, shape: str, size: tuple[int, int], rng: Generator
) -> tuple[Likelihood, Array]:
    """The data and the true values. Noise is unequal, and about as large as the spread."""
    working = SHAPES[shape](rng.normal(size=size), rng)
    if kind == "normal":
        se = np.exp(rng.uniform(np.log(0.4), np.log(1.6), size))
        return Normal(rng.normal(working, se), se), working
    working = np.clip(0.7 * (working - np.median(working)), -8, 8)
    if kind == "Poisson":
        exposure, truth = np.exp(rng.uniform(-1, 2.5, size)), np.exp(working)
        return Poisson(rng.poisson(truth * exposure), exposure), truth
    trials, truth = rng.integers(1, 25, size), 1 / (1 + np.exp(1 - working))
    return Binomial(rng.binomial(trials, truth), trials), truth


def joint_trial(shape, likelihood, count, dimension, seed):
    rng = np.random.default_rng([seed, count, dimension, crc32(f"{shape} {likelihood}".encode())])
    data, truth = simulate(likelihood, shape, (count, dimension), rng)
    sample, _, place = Sample(data, np.ones(count)).merged()
    model, smooth = fit_model(sample, Adaptive()), fit_prior(data, "smooth").posterior(data)
    lower, upper = (end[place] for end in intervals(model, 0.95))
    spreads = (mean_and_sd(model, j, 0.95)[1] for j in range(dimension))
    errors = [np.mean((mean - truth) ** 2) for mean in (model.posterior.mean[place], smooth.mean)]
    ends = smooth.interval(0.95)
    return [
        {
            "shape": shape,
            "case": f"{likelihood}, {dimension} coordinates, {count} units",
            "covered": np.mean((lower <= truth) & (truth <= upper)),
            "sd": np.mean(
                [r.lower <= sd <= r.upper for r, sd in zip(spreads, truth.std(axis=0), strict=True)]
            ),
            "smooth": np.mean((ends[0] <= truth) & (truth <= ends[1])),
            "log_ratio": np.log(errors[0] / errors[1]),
        }
    ]


def table_trial(seed):
    """The design of the paper's Table 1, with no box and no smoothing given."""
    centres = np.array([[-0.5, -0.5], [0.5, 0.5]])
    truth = Mixture(centres, np.full(2, 0.5), Shape.unbounded(np.full(2, np.sqrt(0.1))))
    rng = np.random.default_rng([1, seed])
    latent = truth.sample(2500, rng)
    data = Normal(rng.normal(latent), 1.0)
    prior = fit_prior(data, "adaptive")
    bayes = prior.posterior(data).mean
    matched = match_distribution(bayes, prior).estimates
    return [
        {
            "Bayes, denoising": ((bayes - latent) ** 2).sum(axis=1).mean(),
            "Distribution, denoising": ((matched - latent) ** 2).sum(axis=1).mean(),
            "Distribution, deconvolution": deconvolution_error(matched, truth),
        }
    ]
