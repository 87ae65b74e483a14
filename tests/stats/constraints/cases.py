"""Simulated data and short cuts shared by the tests of the constraints."""

import numpy as np
import pandas as pd

from cbd_core.analysis import analyse
from cbd_core.data.tables import as_table
from cbd_core.settings import Settings


def run(frame, known=None, **changes):
    """A frame from `measured` needs no settings; `known` is a prior to take as the truth."""
    values = [name for name in frame if name.startswith("value")]
    if values and "columns" not in changes and "own" not in changes:
        errors = [name.replace("value", "se") for name in values]
        changes |= {"likelihood": "normal", "columns": {"value": values, "se": errors}}
    settings = Settings().changed(**changes)
    return analyse(as_table(frame, settings.reading), settings, known)


def estimate(frame, method, known=None, **changes):
    return run(frame, known, methods=["bayes", method], **changes).methods[method]


def measured(latent, se, rng):
    latent = np.reshape(latent, (len(latent), -1))
    se = np.broadcast_to(
        np.reshape(se, (-1, 1)) if np.size(se) == len(latent) else se, latent.shape
    )
    columns = {}
    for j, column in enumerate((latent + se * rng.standard_normal(latent.shape)).T):
        columns |= {f"value{j}": column, f"se{j}": se[:, j]}
    return pd.DataFrame(columns)


def two_groups(count, dimension=1, seed=0):
    """Skewed, with unequal noise."""
    rng = np.random.default_rng(seed)
    group = rng.random((count, 1)) < 0.3
    latent = 2.5 * group + 0.6 * rng.standard_normal((count, dimension))
    return measured(latent, rng.uniform(0.5, 1.2, count), rng)


def covariance(values):
    return np.atleast_2d(np.cov(values.T, bias=True))


def squared_move(values, origin):
    return float(((values - origin) ** 2).sum(axis=1).mean())


def formulas(*entries):
    """Each entry is a formula, or a formula and its typed target."""
    pairs = [(entry, None) if isinstance(entry, str) else entry for entry in entries]
    return [{"function": text, "target": target} for text, target in pairs]
