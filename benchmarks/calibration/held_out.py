"""Whether the held-out scores lie as near the true ones as their standard errors say."""

from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.calibration.truths import HELD_OUT, NOISES
from cbd_core import Settings
from cbd_core.analysis import analyse
from cbd_core.analysis.checks.follow_up import follow_up
from cbd_core.analysis.checks.splitting import validate
from cbd_core.data.tables import as_table
from cbd_core.data.units import MEASUREMENTS
from cbd_core.stats.held_out import HIDDEN

THINNED = ("normal", "t", "poisson", "binomial", "table2x2")
ROWS = ("rows of measurements", "rows of yes/no", "rows in two arms")
LATER = tuple(f"later {name}" for name in MEASUREMENTS)


def _rows(kind, scores, rng):
    unit = np.repeat(np.arange(len(scores)), rng.integers(8, 30, len(scores)))
    frame, settings = {"name": unit}, {"columns": {"value": "y"}, "grouping": {"by": "name"}}
    if kind == "rows of yes/no":
        truth = 1 / (1 + np.exp(1 - scores / 2))
        frame["y"], settings["likelihood"] = rng.binomial(1, truth[unit]), "binomial"
        return truth, frame, settings
    treated = np.ones(len(unit))
    if kind == "rows in two arms":
        frame["arm"] = treated = np.arange(len(unit)) % 2
        settings["grouping"]["arm"] = {"column": "arm", "treated": "1", "control": "0"}
    frame["y"] = treated * scores[unit] + 3 * (rng.gamma(4, 0.5, len(unit)) - 2)  # skewed
    return scores, frame, settings | {"likelihood": "normal"}


def _units(kind, scores, rng):
    if kind == "t":
        size = rng.integers(3, 9, len(scores))
        sd = 2 * np.sqrt(8 / rng.chisquare(8, len(scores)))
        seen = sd * np.sqrt(rng.chisquare(size - 1) / (size - 1))
        frame, truth = (
            {"value": rng.normal(scores, sd / size**0.5), "sd": seen, "size": size},
            scores,
        )
    else:
        while True:  # until no table is uninformative
            try:
                truth, data = NOISES[kind](scores, rng)
                break
            except ValueError:
                continue
        roles = MEASUREMENTS[kind].layouts[kind == "table2x2"].roles
        frame = {r.name: data.arrays[r.supplies][:, 0] for r in roles if r.supplies in data.arrays}
    settings = {"likelihood": "normal" if kind == "t" else kind, "label": "name"}
    settings["columns"] = {role: role for role in frame}
    return truth, frame | {"name": np.arange(len(scores))}, settings


def scores_and_truths(kind, shape, count, seed, prior="adaptive", rounds=None):
    """Each score beside the true value of what it estimates."""
    rng = np.random.default_rng(seed)
    scores = HELD_OUT[shape](count, rng)
    scores -= np.median(HELD_OUT[shape](1001, np.random.default_rng(0)))
    name = kind.removeprefix("later ")
    truth, frame, settings = (_rows if kind in ROWS else _units)(name, scores, rng)
    settings |= {"methods": ["bayes", "variance"], "prior": {"kind": prior}, "seed": seed}
    result = analyse(as_table(pd.DataFrame(frame)), Settings().changed(**settings))
    if kind in LATER:
        found = follow_up(result, as_table(pd.DataFrame(_units(name, scores, rng)[1])))
    else:
        found = validate(result, rounds=rounds)
    held = found.coordinates[0]
    # The test takes the units in the order of their data.
    names = result.units.frame["name"].to_numpy()[result.units.used].astype(int)
    truth = truth[names][np.argsort(result.place, kind="stable")] + 0 * held.evidence
    errors = {key: np.nanmean((values - truth) ** 2) for key, values in held.estimates.items()}
    exact = replace(held, evidence=truth, is_split=False)
    return {
        "raw error": (held.error({"raw": 1}), errors["raw"]),
        "Bayes error": (held.error({"bayes": 1}), errors["bayes"]),
        "stretched error": (held.error({"variance": 1}), errors["variance"]),
        "gain": (held.error({"raw": 1, "bayes": -1}), errors["raw"] - errors["bayes"]),
        "true variance": (held.true_variance, np.nanvar(truth, axis=1).mean()),
        "top tenth": (held.top_tenth(HIDDEN), exact.top_tenth(HIDDEN).value),
        "coverage": (held.coverage(0.95), 0.95),
    }


def held_out_trial(kind, shape, count, seed):
    found = scores_and_truths(kind, shape, count, seed)
    held = {name: m.ends[0] <= true <= m.ends[1] for name, (m, true) in found.items()}
    return [{"data": kind, "units": count, **held}]
