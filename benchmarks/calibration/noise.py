"""Simulated tables whose noise is not the plain kind, analysed with and without allowing for it."""

from zlib import crc32

import numpy as np
import pandas as pd

from benchmarks.calibration.truths import HELD_OUT
from cbd_core import denoise

PLAIN = {"estimated_errors": False, "test_dispersion": False, "ranges": False}
ROWS = 8  # for each unit


def _replicates(scores, rng):
    size, sd = rng.integers(3, 7, len(scores)), 2 * rng.lognormal(0, 0.4, len(scores))
    table = {
        "mean": rng.normal(scores, sd / np.sqrt(size)),
        "sd": sd * np.sqrt(rng.chisquare(size - 1) / (size - 1)),
        "n": size,
    }
    return scores, table, {"columns": {"value": "mean", "sd": "sd", "size": "n"}}


def _overdispersed(scores, rng):
    """Negative binomial rows, with four times the Poisson variance."""
    rate = 5 * np.exp(0.4 * (scores - np.median(scores)))
    counts = rng.poisson(rng.gamma(np.repeat(rate, ROWS) / 3, 3))
    table = {"unit": np.repeat(np.arange(len(rate)), ROWS), "count": counts}
    return (
        rate,
        table,
        {"likelihood": "poisson", "columns": {"value": "count"}, "grouping": {"by": "unit"}},
    )


def _suppressed(scores, rng):
    rate, exposure = np.exp(0.4 * (scores - np.median(scores))), rng.uniform(1, 15, len(scores))
    counts = rng.poisson(rate * exposure)
    table = {"count": np.where(counts < 5, "<5", counts.astype(str)), "exposure": exposure}
    return (
        rate,
        table,
        {"likelihood": "poisson", "columns": {"value": "count", "exposure": "exposure"}},
    )


KINDS = {
    "3 to 6 replicates": _replicates,
    "overdispersed rows": _overdispersed,
    "counts under 5 hidden": _suppressed,
}


def noise_trial(kind, shape, count, seed):
    rng = np.random.default_rng([seed, count, crc32(f"{kind} {shape}".encode())])
    truth, table, settings = KINDS[kind](HELD_OUT[shape](count, rng), rng)
    record = {"case": f"{kind}, {count} units"}
    for suffix, noise in (("", {}), ("_plain", PLAIN)):
        result = denoise(pd.DataFrame(table), methods=["bayes"], noise=noise, **settings)
        rows, spread = result.estimates, result.summary["latent"][0]["sd"]
        held = (rows.interval_lower <= truth) & (truth <= rows.interval_upper)
        record[f"covered{suffix}"] = held[rows.bayes.notna()].mean()
        record[f"sd{suffix}"] = spread["lower"] <= truth.std() <= spread["upper"]
    return [record]
