"""Slow, plain answers to check the priors against, and data to check them on."""

import numpy as np
import pandas as pd
from scipy.integrate import cumulative_simpson
from scipy.special import logsumexp, ndtr

from cbd_core import denoise
from cbd_core.analysis.baseline import make_family
from cbd_core.data.units.matching import layouts_with
from cbd_core.data.units.measurements import MEASUREMENTS
from cbd_core.settings import PriorSettings
from cbd_core.stats.priors.family import Known
from cbd_core.stats.priors.model import Sample, fit_model

NAMES = ("normal", "poisson", "binomial", "table2x2", "exponential", "geometric")


def units(name, *arrays):
    """A likelihood from its arrays. A table is given by its treated successes and its margins."""
    arrays = [np.asarray(values, float) for values in arrays]
    if name == "table2x2":
        won, treated, control, successes = arrays
        arrays = [won, treated, successes - won, control]
    return MEASUREMENTS[name].likelihood(*arrays)


def read(name, columns):
    """The data and their faults, from (units, entries) arrays by role."""
    entry = MEASUREMENTS[name]
    layout = layouts_with(entry, {role: (role,) for role in columns})[0]
    return entry.read(layout, {role: np.array(values, float) for role, values in columns.items()})


def fitted(data, weights=None, **prior):
    weights = np.ones(len(data)) if weights is None else weights
    return fit_model(
        Sample(data, weights), make_family(PriorSettings(**{"kind": "smooth"} | prior))
    )


def bayes(likelihood, columns, extra=None, **settings):
    """`denoise` with no constraints, on columns given by role."""
    frame, roles = pd.DataFrame(extra), {}
    for role, values in columns.items():
        values = np.asarray(values, float).reshape(len(values), -1)
        roles[role] = [f"{role}{j}" for j in range(values.shape[1])]
        frame[roles[role]] = values
    return denoise(frame, likelihood=likelihood, columns=roles, methods=["bayes"], **settings)


def simulated(name, count, seed=0):
    """Columns by role, for units in two clusters."""
    rng = np.random.default_rng(seed)
    working = rng.choice([-1.0, 1.0], count) + 0.3 * rng.standard_normal(count)
    size, chance = rng.integers(10, 60, count), 1 / (1 + np.exp(-working))
    return {
        "normal": {"value": rng.normal(working, 3 / size**0.5), "se": 3 / size**0.5},
        "poisson": {"value": rng.poisson(np.exp(working) * size / 5), "exposure": size / 5},
        "binomial": {"value": rng.binomial(size, chance), "trials": size},
        "exponential": {"value": rng.exponential(np.exp(2 * working))},
        "geometric": {"value": rng.geometric(1 / (1 + np.exp(2 + working))) - 1},
        "table2x2": {
            "treated_successes": rng.binomial(size, chance),
            "treated_size": size,
            "control_successes": rng.binomial(np.full(count, 30), 0.5),
            "control_size": np.full(count, 30),
        },
    }[name]


def simulated_units(name, count, seed=0):
    columns = {role: own[:, None] * 1.0 for role, own in simulated(name, count, seed).items()}
    return read(name, columns)[0]


def _component(unit, centre, shape, j):
    """Log mass, grid and distribution function of likelihood times component, by zooming in."""
    tau, lower, upper = shape.tau[j], shape.lower[j], shape.upper[j]
    if tau == 0:
        return unit.log_density(np.array([centre]), j)[0, 0], np.full(2, centre), np.array([0, 1.0])
    peak = unit.location_and_width()[0][0, j]
    low, high = np.clip([min(peak, centre) - 14 * tau, max(peak, centre) + 14 * tau], lower, upper)
    for size in [41] * 12 + [3001]:
        grid = np.linspace(low, high, size)
        logs = unit.log_density(grid, j)[0] - ((grid - centre) / tau) ** 2 / 2
        kept = np.flatnonzero(logs >= logs.max() - 45)
        low, high = grid[max(kept[0] - 1, 0)], grid[min(kept[-1] + 1, size - 1)]
    cdf = cumulative_simpson(np.exp(logs - logs.max()), initial=0)
    inside = ndtr((upper - centre) / tau) - ndtr((lower - centre) / tau)
    mass = cdf[-1] * (grid[-1] - grid[0]) / (size - 1) / (tau * inside * np.sqrt(2 * np.pi))
    return logs.max() + np.log(mass), grid, cdf / cdf[-1]


def exact_posterior(unit, mixture, j=0):
    """One unit's log marginal, and coordinate j's posterior mean, sd and distribution function."""
    parts = [
        [_component(unit, centre, mixture.shape, k) for k, centre in enumerate(row)]
        for row in mixture.centres
    ]
    logs = np.log(mixture.weights) + [sum(part[0] for part in row) for row in parts]
    chances = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    grids, cdfs = (np.array([row[j][k] for row in parts]) for k in (1, 2))
    values = unit.scale.to_latent((grids[:, 1:] + grids[:, :-1]) / 2)
    masses = chances[:, None] * np.diff(cdfs)
    mean = (masses * values).sum()

    def cdf(value):
        working = unit.scale.to_working(np.array(value))
        return chances @ [np.interp(working, *pair) for pair in zip(grids, cdfs, strict=True)]

    return logsumexp(logs), mean, np.sqrt((masses * (values - mean) ** 2).sum()), cdf


def known_model(sample, prior):
    return fit_model(sample, Known(prior))
