"""Whether calls are wrong as seldom as promised, and ranges for picks and groups hold the truth."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.calibration.truths import simulate
from cbd_core import Settings
from cbd_core.analysis import analyse
from cbd_core.analysis.groups import difference, groups_of
from cbd_core.analysis.league import calls, pick_top
from cbd_core.data.tables import as_table
from cbd_core.data.units import MEASUREMENTS

RATES = (0.05, 0.2)


def _analysed(shape, noise, count, seed, **settings):
    rng = np.random.default_rng(seed)
    truth, data, population = simulate(shape, noise, count, rng)
    name = "normal" if noise == "precise" else noise
    roles = MEASUREMENTS[name].layouts[name == "table2x2"].roles
    frame = {r.name: data.arrays[r.supplies][:, 0] for r in roles if r.supplies in data.arrays}
    # In turn, the line is in the tail and at the median, where any spike of units lies on it.
    line = float(np.quantile(population, 0.5 if seed % 2 else 0.85))
    chosen = Settings().changed(
        likelihood=name,
        columns={role: role for role in frame},
        methods=["bayes"],
        display={"reference": line},
        **settings,
    )
    # The second group has most of the higher true values.
    second = rng.random(count) < np.where(truth > np.median(population), 0.7, 0.35)
    return truth, second, analyse(as_table(pd.DataFrame(frame | {"second": second})), chosen)


def calls_trial(shape, noise, count, seed):
    truth, _, result = _analysed(shape, noise, count, seed)
    record, line = {"shape": shape, "units": count}, result.reference[0]
    for rate in RATES:
        settings = result.settings.with_value("display.false_discovery_rate", rate)
        made = calls(replace(result, settings=settings))[:, 0]
        wrong = (made != 0) & (made != np.sign(truth - line))
        shares = [wrong[made == side].sum() / max((made == side).sum(), 1) for side in (1, -1)]
        record |= {f"Above, {rate:.0%}": shares[0], f"Below, {rate:.0%}": shares[1]}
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
