from functools import cache

import numpy as np
import pandas as pd

from cbd_core.analysis import analyse
from cbd_core.data.tables import as_table
from cbd_core.settings import Settings

AWKWARD = '=1+1 <b>bold</b> $\\frac$ & {{7*7}} "q"'
QUICK = {"prior": {"kind": "conjugate"}, "methods": ["bayes", "variance"]}


def simulated(count=60):
    rng = np.random.default_rng(3)
    truth = rng.normal(size=(count, 2)) @ [[2, 1], [0, 2]]
    a, b = (truth + rng.normal(size=(count, 2))).T
    return pd.DataFrame(
        {
            "name": [f"Unit {i + 1}" for i in range(count)],
            "a": a,
            "b": b,
            "se": rng.uniform(0.7, 1.3, count),
            "own": 0.8 * a,
            "own_sd": 0.9,
            "count": rng.poisson(np.exp(1.5 + truth[:, 0] / 4)),
            "side": np.resize(["north", "south"], count),
            "ill": 1 * (truth[:, 0] + rng.normal(size=count) > 0),
        }
    )


def run(frame=None, **changes):
    base = {"likelihood": "normal", "columns": {"value": "a", "se": 1.0}, **QUICK}
    table = as_table(simulated() if frame is None else frame)
    return analyse(table, Settings.parse(base | changes))


def pair(frame=None, **changes):
    return run(frame, columns={"value": ["a", "b"], "se": [1.0, 1.0]}, **changes)


@cache
def awkward():
    """Markup in every text the user controls, a split, a row set aside and a failed method."""
    frame = simulated().rename(columns={"a": AWKWARD})
    frame.loc[4, ["name", AWKWARD]] = [f"<script>{AWKWARD}", np.nan]
    frame["side"] = frame["side"].replace("north", "<i>\x07north")
    return run(
        frame,
        columns={"value": AWKWARD, "se": 1.0},
        label="name",
        variance={"targets": "posterior_sd"},
        display={"title": AWKWARD, "unit_name": "<u>units", "split": "side"},
    )
