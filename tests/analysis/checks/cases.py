"""Small simulated analyses of every kind that the Units and Checks pages must handle."""

from functools import cache

import numpy as np
import pandas as pd

from benchmarks.calibration.truths import NOISES
from cbd_core.analysis import analyse
from cbd_core.data.tables import as_table
from cbd_core.data.units import MEASUREMENTS
from cbd_core.settings import Settings

NORMAL = {"likelihood": "normal", "columns": {"value": "value", "se": "se"}}


def result_of(table, **settings):
    chosen = Settings.parse({**NORMAL, "methods": ["bayes", "variance"], **settings})
    return analyse(as_table(pd.DataFrame(table)), chosen)


def measurements(count=300, seed=0, truth=None):
    """True values from a standard normal, unless `truth(se, rng)` gives others."""
    rng = np.random.default_rng(seed)
    se = rng.uniform(0.4, 1.2, count)
    latent = rng.normal(size=count) if truth is None else truth(se, rng)
    return {"value": rng.normal(latent, se), "se": se}


def two_groups(se, rng):
    return rng.choice([-2.5, 2.5], len(se))


def _table():
    rng, table = np.random.default_rng(1), pd.DataFrame(measurements(80))
    return table.assign(
        name=[f"<b>Unit</b> {index}" for index in range(80)],
        second=table["value"] + rng.normal(0, 1.5, 80),
        times=rng.integers(1, 4, 80),
        side=np.where(rng.random(80) < 0.5, "east", "west"),
        age=table["value"] + rng.normal(0, 3, 80),
        shrunk=0.6 * table["value"],
        flat=1.0,
        patchy=table["se"].mask(table.index == 0).mask(table.index == 1, 0.0),
    )


KINDS = {
    "named": {"label": "name"},
    "adaptive": {"prior": {"kind": "adaptive"}},
    "adaptive with groups": {"prior": {"kind": "adaptive", "group": "side", "covariates": "age"}},
    "discrete": {"prior": {"kind": "npmle"}},
    "conjugate": {"prior": {"kind": "conjugate"}},
    "f-model": {"prior": {"kind": "f-model"}, "columns": {"value": "value", "se": 0.5}},
    "bounded": {"prior": {"lower": -1.0, "tau": 0.3}},
    "frequencies": {"frequency": "times"},
    "groups": {"prior": {"group": "side", "tau": 0.5}},
    "covariates": {"prior": {"covariates": "age", "depends_on_noise": True, "tau": 0.5}},
    "outcome": {"outcome": "age", "prior": {"kind": "conjugate"}},
    "set aside": {"columns": {"value": "value", "se": "patchy"}},
    "own and raw": {"own": {"columns": "shrunk", "sd": "se"}},
    "own alone": {"own": {"columns": "shrunk", "sd": "se"}, "columns": {}, "likelihood": None},
    "failed method": {"methods": ["bayes", "general"], "general": {"support": "x <"}},
    "no variation": {"columns": {"value": "flat", "se": "se"}},
    "two coordinates": {
        "columns": {"value": ["value", "second"], "se": ["se", "se"], "correlation": 0.3},
        "prior": {"tau": [0.5, 0.8]},
        "standardise": True,
    },
}
FAMILIES = [name for name in MEASUREMENTS if name != "normal"]
NAMES = [*KINDS, *FAMILIES, "poisson conjugate", "binomial adaptive"]


@cache
def case(name):
    if name in KINDS:
        return result_of(_table(), **KINDS[name])
    family, *kind = name.split()
    rng = np.random.default_rng(2)
    data = NOISES[family](2 * rng.normal(size=60), rng)[1]
    roles = MEASUREMENTS[family].layouts[family == "table2x2"].roles
    columns = {r.name: data.arrays[r.supplies][:, 0] for r in roles if r.supplies in data.arrays}
    prior = {"kind": kind[0]} if kind else {"tau": 0.4}
    return result_of(
        columns, likelihood=family, columns={role: role for role in columns}, prior=prior
    )
