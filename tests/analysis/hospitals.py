"""Simulated deaths and admissions, where the larger hospitals do better."""

from functools import cache

import numpy as np
import pandas as pd

from cbd_core import denoise

COUNTS = {"likelihood": "binomial", "columns": {"value": "deaths", "trials": "admissions"}}


def hospitals(count=60, spread=0.3):
    rng = np.random.default_rng(1)
    admissions = np.round(np.exp(rng.uniform(5, 8.5, count))).astype(int)
    rates = 0.05 * np.exp(spread * (rng.normal(size=count) - 0.2 * np.log(admissions / 800)))
    return pd.DataFrame(
        {
            "hospital": [f"Hospital {i + 1:03}" for i in range(count)],
            "deaths": rng.binomial(admissions, rates),
            "admissions": admissions,
        }
    )


OVERALL = hospitals().deaths.sum() / hospitals().admissions.sum()


@cache
def fitted(confirmed=None, **display):
    chosen = {"label": "hospital", "methods": ["bayes", "variance"], "confirmed": confirmed}
    return denoise(hospitals(), display=display, **COUNTS, **chosen)
