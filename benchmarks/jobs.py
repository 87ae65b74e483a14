"""Timed work. Each job runs in a process of its own, so that its peak memory is its own."""

import json
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.datasets import STUDIES, simulated, stars
from cbd_core import denoise
from cbd_core.analysis import Result, analyse
from cbd_core.data.tables import as_table
from cbd_core.settings import Settings
from cbd_core.stats.arrays import mean_and_covariance

Figures = dict[str, Any]
ROOKIES = {"prior": {"kind": "npmle"}, "general": {"support": "0 <= y <= x"}}


def run(job: str, *arguments: Any) -> Figures:
    command = [sys.executable, "-m", "benchmarks.jobs", job, json.dumps(arguments)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def _analysed(frame: pd.DataFrame, settings: dict, repeats: int = 1) -> tuple[Result, Figures]:
    if len(frame.columns) > 2:
        for slow in ("ot", "scipy.stats"):
            import_module(slow)
    seconds = []
    for _ in range(repeats):
        result = None  # or the previous run's memory would count
        started = perf_counter()
        result = analyse(as_table(frame), Settings().changed(**settings))
        seconds.append(perf_counter() - started)
    assert result is not None and result.model is not None
    prior, figures = result.latent.covariance, {}
    if "distribution" in result.estimates:
        reached = mean_and_covariance(result.estimates["distribution"], result.weights)[1]
        figures["covariance_miss"] = np.max(
            abs(reached - prior) / np.outer(*[result.latent.sd] * 2)
        )
    return result, figures | {
        "seconds": float(np.median(seconds)),
        "complete": len(result.estimates) == len(result.methods),
        "met": all(row.met for own in result.methods.values() for row in own.attainments),
        "converged": not any(fit.stopped_early for fit in result.model.fits),
        "log_likelihood": result.model.mean_log_likelihood,
    }


def simulation(kind: str, count: int, settings: dict | None = None) -> Figures:
    frame, truth = simulated(kind, count)
    repeats = 3 if count <= 10**6 and kind != "bivariate" else 1
    result, figures = _analysed(frame, settings or {}, repeats)
    assert result.model is not None
    # If the posteriors are right, the actual squared error is the one that they predict.
    actual = np.mean((result.estimates["bayes"] - truth) ** 2)
    return figures | {"calibration": actual / result.model.posterior.variance[result.place].mean()}


def star_catalogue(file: str, coordinates: int, settings: dict) -> Figures:
    result, figures = _analysed(stars(file, coordinates), settings)
    if settings:
        expected = pd.read_csv(STUDIES / "stars.expected.csv").to_numpy().reshape(-1, 3, 2)
        for index, key in enumerate(("bayes", "variance", "distribution")):
            misses = np.sqrt(((result.estimates[key] - expected[:, index]) ** 2).mean(axis=0))
            figures[key] = np.max(misses / result.latent.sd)
    return figures


def rookies(settings: dict) -> Figures:
    result, figures = _analysed(pd.read_csv(STUDIES / "rookies.csv"), settings, 3)
    moves = result.estimates["general"] - result.estimates["bayes"]
    return figures | {"cost": (moves**2).sum(axis=1).mean()}


def read_csv(path: str) -> Figures:
    seconds = []
    for _ in range(5):
        started = perf_counter()
        pd.read_csv(path)
        seconds.append(perf_counter() - started)
    return {"seconds": float(np.median(seconds))}


def dense_transport() -> Figures:
    import ot

    result, _ = _analysed(stars("stars.csv", 2), {"prior": {"tau": 0.05}, "methods": "bayes"})
    # Unsorted points, on which the solver is at its fastest.
    targets = result.latent.sample(20_000, np.random.default_rng(0))
    costs = ot.dist(result.estimates["bayes"], targets)
    started = perf_counter()
    _, log = ot.emd([], [], costs / costs.mean(), numItermax=10**9, log=True)
    assert log["result_code"] == 1
    return {"seconds": perf_counter() - started}


def gridded_program() -> Figures:
    """The general constraint as one linear program: a mass for each unit and grid point."""
    import cvxpy as cp

    result, _ = _analysed(pd.read_csv(STUDIES / "rookies.csv"), ROOKIES)
    bayes, raw, prior = result.estimates["bayes"], result.estimates["raw"], result.latent
    axis = np.linspace(0, raw.max(), 100)
    grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    grid = grid[grid[:, 1] <= grid[:, 0]]
    started = perf_counter()
    x, y = ((grid - prior.mean) / prior.sd).T
    correlation = prior.covariance[0, 1] / prior.sd.prod()
    plan = cp.Variable((len(bayes), len(grid)), nonneg=True)
    averages = np.array([x, y, x * x, x * y, y * y]) @ cp.sum(plan, axis=0) / len(bayes)
    costs = ((bayes[:, None] - grid) ** 2).sum(axis=2) / len(bayes)
    program = cp.Problem(
        cp.Minimize(cp.sum(cp.multiply(costs, plan))),
        [cp.sum(plan, axis=1) == 1, averages == np.array([0, 0, 1, correlation, 1])],
    )
    program.solve(solver="CLARABEL")
    assert program.status == cp.OPTIMAL, program.status
    return {"seconds": perf_counter() - started, "cost": program.value}


def sampled_model() -> Figures:
    """A normal hierarchy, by four chains of NUTS at NumPyro's usual length. Compiling counts."""
    import jax
    import numpyro
    from numpyro.distributions import HalfNormal, Normal

    def hierarchy(values: np.ndarray, se: np.ndarray) -> None:
        mean, sd = numpyro.sample("mean", Normal(0, 10)), numpyro.sample("sd", HalfNormal(10))
        truth = numpyro.sample("truth", Normal(mean, sd).expand([len(se)]))
        numpyro.sample("value", Normal(truth, se), obs=values)

    records = []
    for seed in range(5):
        frame, truth = simulated("normal", 1000, seed)
        started = perf_counter()
        found = denoise(frame).estimates
        ours, between = found[["interval_lower", "interval_upper"]].to_numpy().T, perf_counter()
        sampler = numpyro.infer.MCMC(
            numpyro.infer.NUTS(hierarchy),
            num_warmup=1000,
            num_samples=1000,
            num_chains=4,
            chain_method="sequential",
            progress_bar=False,
        )
        sampler.run(jax.random.key(seed), frame.value.to_numpy(), frame.se.to_numpy())
        theirs = np.quantile(sampler.get_samples()["truth"], [0.025, 0.975], axis=0)
        held = [
            np.mean((low <= truth[:, 0]) & (truth[:, 0] <= high)) for low, high in (ours, theirs)
        ]
        records.append([between - started, perf_counter() - between, *held])
    seconds, held = np.median(records, axis=0)[:2], np.mean(records, axis=0)[2:]
    return dict(zip(("seconds", "theirs", "held", "their_held"), [*seconds, *held], strict=True))


def peak_megabytes() -> float:
    """Linux only. `ru_maxrss` would include the parent's memory at the time of the fork."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


if __name__ == "__main__":
    figures = globals()[sys.argv[1]](*json.loads(sys.argv[2]))
    print(json.dumps(figures | {"megabytes": peak_megabytes()}))
