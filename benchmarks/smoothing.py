"""Two simulations behind the smooth prior.

python -m benchmarks.smoothing [COORDINATES [SEEDS]]: does automatic smoothing help? Latent values
are seen through normal noise, and estimated under the discrete prior and under multiples of the
allowed loss of likelihood. "Distance" is the squared Wasserstein distance from the estimates to the
true values, and "error" their mean squared error. "Constrained" is distribution-constrained.

python -m benchmarks.smoothing noise: how often does pure noise pass for variation?
"""

import sys
from collections.abc import Callable
from unittest.mock import patch

import numpy as np
import ot

from cbd_core.data.units.measurements import MEASUREMENTS
from cbd_core.stats import Discrete, Smooth
from cbd_core.stats.arrays import Array, distinct_rows
from cbd_core.stats.likelihoods.normal import Normal
from cbd_core.stats.priors import Model, Sample, fit_model, smoothing
from cbd_core.stats.priors.variation import varies

SIZES = (200, 1000)
NOISES = (1.0, 0.4)
MULTIPLES = (0.25, 0.5, 1.0, 2.0)  # of the allowed loss


def _ring(normal: Array, rng: np.random.Generator) -> Array:
    return 3 * normal / np.linalg.norm(normal, axis=1, keepdims=True)


def _corners(normal: Array, rng: np.random.Generator) -> Array:
    return 3.5 * np.eye(3, normal.shape[1], -1)[rng.integers(3, size=len(normal))]


# Each turns standard normal draws into latent values.
PRIORS: dict[str, Callable[[Array, np.random.Generator], Array]] = {
    "normal": lambda normal, rng: 1.5 * normal,
    "correlated": lambda normal, rng: 0.6 * normal + 1.5 * rng.standard_normal((len(normal), 1)),
    "clusters": lambda normal, rng: 0.6 * normal + _corners(normal, rng),
    "skewed": lambda normal, rng: rng.gamma(2.0, size=normal.shape),
    "ring": _ring,
    "spikes": _corners,
}


def _transport(source: Array, target: Array, masses: Array) -> tuple[Array, float]:
    equal = np.full(len(source), 1 / len(source))
    plan, log = ot.emd(equal, masses, ot.dist(source, target), numItermax=10**7, log=True)
    if log["result_code"] != 1:
        sys.exit("A transport problem did not converge.")
    return plan @ target * len(source), log["cost"]


def _errors(model: Model, latent: Array) -> list[float]:
    """Distances to the true values' distribution, then mean squared errors; Bayes second."""
    bayes = model.posterior.mean
    matched, _ = _transport(bayes, *model.latent.points(1000))
    equal = np.full(len(latent), 1 / len(latent))
    distances = [_transport(values, latent, equal)[1] for values in (matched, bayes)]
    return distances + [((values - latent) ** 2).sum(axis=1).mean() for values in (matched, bayes)]


def trial(prior: str, count: int, dimension: int, noise: float, seed: int) -> Array:
    """(the discrete prior and each multiple, errors)."""
    rng = np.random.default_rng([seed, count])
    latent = PRIORS[prior](rng.standard_normal((count, dimension)), rng)
    sample = Sample(Normal(rng.normal(latent, noise), noise), np.ones(count))
    models = [fit_model(sample, Discrete())]
    usual = smoothing.allowed_loss
    for multiple in MULTIPLES:
        with patch.object(smoothing, "allowed_loss", lambda *a, by=multiple: by * usual(*a)):
            models.append(fit_model(sample, Smooth()))
    return np.array([_errors(model, latent) for model in models])


def compare(dimension: int = 2, seeds: int = 4) -> None:
    for noise in NOISES:
        print(f"\nNoise {noise:g}")
        _compare_at(noise, dimension, seeds)


def _compare_at(noise: float, dimension: int, seeds: int) -> None:
    found = {
        f"{prior}, {count}": np.mean(
            # Seeds from 10 on, which had no part in choosing the rule.
            [trial(prior, count, dimension, noise, 10 + seed) for seed in range(seeds)],
            0,
        )
        for prior in PRIORS
        for count in SIZES
    }
    heads = ["Discrete", *(f"Loss × {multiple:g}" for multiple in MULTIPLES)]
    titles = ("Distance, constrained", "Distance, Bayes", "Error, constrained", "Error, Bayes")
    for column, title in enumerate(titles):
        table = np.array([errors[:, column] for errors in found.values()])
        rows = [*zip(found, table, strict=True), ("Geometric mean", np.exp(np.log(table).mean(0)))]
        print(f"\n| {title} | {' | '.join(heads)} |\n{'|---' * (len(heads) + 1)}|")
        for name, row in rows:
            print(f"| {name} | {' | '.join(f'{value:.3f}' for value in row)} |")


def false_alarms() -> None:
    print("| Likelihood | Coordinates | Units | False alarms |\n|---|---|---|---|")
    for name, dimension, count, seeds in (
        ("normal", 1, 200, 1000),
        ("poisson", 1, 200, 1000),
        ("binomial", 1, 20, 500),
        ("normal", 2, 100, 200),
    ):
        alarms, ones = 0, np.ones((count, dimension))
        for rng in map(np.random.default_rng, range(1, seeds + 1)):
            template = MEASUREMENTS[name].blank(ones * rng.integers(5, 20, ones.shape))
            data = template.simulate(0.3 * ones, rng)
            first, place = distinct_rows(data.as_rows())
            sample = Sample(data.take(first), np.bincount(place) * 1.0)
            posterior = fit_model(sample, Discrete()).posterior
            alarms += varies(sample.data, sample.weights, posterior.log_marginal)
        print(f"| {name} | {dimension} | {count} | {alarms} of {seeds} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["noise"]:
        false_alarms()
    else:
        compare(*map(int, sys.argv[1:3]))
