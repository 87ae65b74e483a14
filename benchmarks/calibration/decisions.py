"""Whether calls are wrong as seldom as promised, and ranges for picks and groups hold the truth."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.calibration.truths import NOISES, simulate
from cbd_core import Settings
from cbd_core.analysis import analyse
from cbd_core.analysis.groups import difference, groups_of
from cbd_core.analysis.league import calls, pick_top
from cbd_core.data.tables import as_table
from cbd_core.data.units import MEASUREMENTS

RATES = (0.05, 0.2)
NONE_DIFFER = "none differ"


def _result(noise, data, others, **settings):
    name = "normal" if noise == "precise" else noise
    roles = MEASUREMENTS[name].layouts[name == "table2x2"].roles
    frame = {r.name: data.arrays[r.supplies][:, 0] for r in roles if r.supplies in data.arrays}
    chosen = Settings().changed(
        likelihood=name, columns={role: role for role in frame}, methods=["bayes"], **settings
    )
    return analyse(as_table(pd.DataFrame(frame | others)), chosen)


def _analysed(shape, noise, count, seed, **settings):
    rng = np.random.default_rng(seed)
    truth, data, population = simulate(shape, noise, count, rng)
    # In turn, the line is in the tail and at the median, where any spike of units lies on it.
    display = {"reference": float(np.quantile(population, 0.5 if seed % 2 else 0.85))}
    # The second group has most of the higher true values.
    second = rng.random(count) < np.where(truth > np.median(population), 0.7, 0.35)
    return truth, second, _result(noise, data, {"second": second}, display=display, **settings)


def _wrong_shares(result, sides):
    """Of the calls on each side at each rate. `sides` has the true ones, with 0 for on the line."""
    record = {}
    for rate in RATES:
        settings = result.settings.with_value("display.false_discovery_rate", rate)
        made = calls(replace(result, settings=settings))[:, 0]
        for side, name in ((1, "Above"), (-1, "Below")):
            wrong = sides[made == side] != side
            record[f"{name}, {rate:.0%}"] = wrong.sum() / max(len(wrong), 1)
    return record


def average_trial(shape, noise, count, seed):
    """Calls against the estimated average, judged against the average of the true values."""
    rng = np.random.default_rng(seed)
    if shape == NONE_DIFFER:
        truth, data = NOISES[noise](np.full(count, 0.5), rng)
    else:
        truth, data, _ = simulate(shape, noise, count, rng)
    result = _result(noise, data, {}, display={"against_average": True})
    sizes = data.size[:, 0] if noise in ("poisson", "binomial") else None
    sides = np.sign(np.round(truth - np.average(truth, weights=sizes), 9))
    record = {"shape": shape, "units": count, **_wrong_shares(result, sides)}
    return [record | {"Called, 5%": np.mean(calls(result) != 0)}]


def calls_trial(shape, noise, count, seed):
    truth, _, result = _analysed(shape, noise, count, seed)
    record = {"shape": shape, "units": count}
    record |= _wrong_shares(result, np.sign(truth - result.reference[0]))
    for by in ("raw", "bayes"):
        top = pick_top(result, 0, by, True)
        record[f"Top ten by {by}"] = top.true.lower <= truth[top.rows].mean() <= top.true.upper
    return [record]


def groups_trial(shape, noise, count, seed):
    truth, second, result = _analysed(shape, noise, count, seed, prior={"group": "second"})
    first, other = (group.whole[0] for group in groups_of(result))
    line, record = result.reference[0], {"units": count}
    features = {"mean": np.mean, "sd": np.std, "share_above": lambda v: np.mean(v > line)}
    for name, feature in features.items():
        gap = difference(getattr(other, name), getattr(first, name))
        record[name] = gap.lower <= feature(truth[second]) - feature(truth[~second]) <= gap.upper
    return [record]
