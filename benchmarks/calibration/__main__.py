"""python -m benchmarks.calibration [shapes] [structure] prints Markdown tables."""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from itertools import product

os.environ.setdefault("OMP_NUM_THREADS", "1")  # each process gets one core

import pandas as pd  # noqa: E402

from benchmarks.calibration.structure import LIKELIHOODS, PATTERNS, structured_trial  # noqa: E402
from benchmarks.calibration.trial import trial  # noqa: E402
from benchmarks.calibration.truths import HELD_OUT, TUNING  # noqa: E402

SETS = {10: 60, 30: 60, 100: 30, 500: 10, 3000: 10}  # of each shape, by the number of units
# Data sets take these in turn.
NOISES = (
    *("normal", "precise", "poisson", "binomial", "normal"),
    *("precise", "table2x2", "exponential", "normal", "geometric"),
)
HELD = {"covered": "Intervals", "top": "Top tenth", "rank": "Ranks"}
RANGES = {"mean": "Mean", "sd": "Spread", "share": "Share"}
ERRORS = {"score": "Interval score", "excess": "Bayes excess", "shape_error": "Shape error"}


def run(work, cases):
    with ProcessPoolExecutor() as pool:
        found = pool.map(work, *zip(*cases, strict=True), chunksize=4)
        return pd.DataFrame([record for records in found for record in records])


def show(table, style="{:.1%}"):
    print("|", " | ".join(map(str, [table.index.name, *table.columns])), "|")
    print("|---" * (len(table.columns) + 1) + "|")
    for name, row in table.iterrows():
        print("|", name, "|", " | ".join(map(style.format, row)), "|")
    print(flush=True)


def shapes(options):
    cases = [
        (shape, NOISES[seed % len(NOISES)], count, seed + 1000 * options.tuning)
        for shape, (count, sets) in product(TUNING if options.tuning else HELD_OUT, SETS.items())
        for seed in range(round(sets * options.effort))
    ]
    records = run(trial, cases)
    if options.records:
        records.to_csv(options.records, index=False)
    records["excess"] = records.error - records.oracle
    by_prior, columns = dict(list(records.groupby("prior"))), HELD | RANGES
    for prior, own in by_prior.items():
        by_size = own.groupby("units")[list(columns)].mean()
        by_size.loc["All"] = by_size.mean()
        show(by_size.rename(columns=columns).rename_axis(f"{prior}: units"))
    ours = by_prior["adaptive"]
    by_shape = ours.pivot_table("covered", "shape", "units")
    show(by_shape.join(ours.groupby("shape")[["sd", "share"]].mean().rename(columns=RANGES)))
    show(ours.groupby("noise")[list(columns)].mean().rename(columns=columns))
    # Each likelihood counts alike, whatever the size of its errors.
    sums = {k: own.groupby(["units", "noise"])[list(ERRORS)].sum() for k, own in by_prior.items()}
    scale = by_prior["smooth"].groupby(["units", "noise"])[["score", "error", "shape_error"]].mean()
    totals = {k: (own / scale.to_numpy()).groupby("units").sum() for k, own in sums.items()}
    ratios = totals["adaptive"] / totals["smooth"] - 1
    ratios.loc["Mean"] = ratios.mean()
    show(ratios.rename(columns=ERRORS).rename_axis("Against smooth: units"), "{:+.0%}")
    errors = ours.groupby("units").simulation_error.agg(["median", "max"])
    show(errors.rename_axis("Simulation error: units"))


def structure(options):
    sets = {30: 16, 300: 4}
    cases = [
        (pattern, likelihood, count, seed)
        for pattern, likelihood, count in product(PATTERNS, LIKELIHOODS, sets)
        for seed in range(round(sets[count] * options.effort))
    ]
    records = run(structured_trial, cases)
    table = records.pivot_table("covered", "pattern", "units")
    others = records.groupby("pattern")[["noisiest", "sd"]].mean()
    show(table.join(others.rename(columns={"noisiest": "Noisiest third", **RANGES})))
    show(records.pivot_table("covered", "likelihood", "units"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["shapes"], help="shapes, structure")
    parser.add_argument("--effort", type=float, default=1.0, help="times as many data sets")
    parser.add_argument("--tuning", action="store_true", help="the shapes that chose the constants")
    parser.add_argument("--records", help="also write every data set's record to this CSV file")
    chosen = parser.parse_args()
    for part in chosen.parts:
        {"shapes": shapes, "structure": structure}[part](chosen)
