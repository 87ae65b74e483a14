"""Simulated tables with known true values, and the paper's studies where they are at hand."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

STUDIES = Path(os.environ.get("CBD_STUDIES", Path(__file__).parents[2] / "shared" / "studies"))
ABUNDANCES = ["n_fe", "o_fe", "mg_fe", "fe_h", "c_fe"]


def simulated(kind: str, count: int, seed: int = 0) -> tuple[pd.DataFrame, np.ndarray]:
    """Two overlapping groups of true values, seen through unequal noise."""
    rng = np.random.default_rng(seed)
    shape = (count, 2 if kind == "bivariate" else 1)
    score = np.where(rng.random((count, 1)) < 0.6, -1.0, 1.5) + 0.4 * rng.standard_normal(shape)
    if kind == "poisson":
        truth, exposure = 3 * np.exp(score / 2), rng.uniform(0.5, 8, count).round(6)
        return pd.DataFrame(
            {"count": rng.poisson(truth[:, 0] * exposure), "exposure": exposure}
        ), truth
    if kind == "binomial":
        truth, trials = 1 / (1 + np.exp(1 - score / 2)), rng.integers(5, 500, count)
        return pd.DataFrame(
            {"successes": rng.binomial(trials, truth[:, 0]), "trials": trials}
        ), truth
    se = rng.uniform(0.5, 1.5, shape).round(6)
    values = (score + se * rng.standard_normal(shape)).round(6)
    names = ["value", "se"] if kind == "normal" else ["a", "b", "a_se", "b_se"]
    return pd.DataFrame(np.hstack([values, se]), columns=names), score


def stars(file: str, coordinates: int) -> pd.DataFrame:
    names = ABUNDANCES[:coordinates]
    return pd.read_csv(STUDIES / file)[[*names, *(f"{name}_se" for name in names)]]
