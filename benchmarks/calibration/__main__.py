"""python -m benchmarks.calibration [PART ...] prints Markdown tables."""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from itertools import product

os.environ.setdefault("OMP_NUM_THREADS", "1")  # each process gets one core

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402

from benchmarks.calibration.alarms import alarms, unlike  # noqa: E402
from benchmarks.calibration.decisions import NONE_DIFFER, average_trial, calls_trial, groups_trial  # noqa: E402
from benchmarks.calibration.held_out import LATER, ROWS, THINNED, held_out_trial  # noqa: E402
from benchmarks.calibration.joint import SHAPES, joint_trial, table_trial  # noqa: E402
from benchmarks.calibration.noise import KINDS, noise_trial  # noqa: E402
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
    by_prior, columns = dict(list(records.groupby("prior"))), HELD | RANGES
    for prior, own in by_prior.items():
        by_size = own.groupby("units")[list(columns)].mean()
        by_size.loc["All"] = by_size.mean()
        show(by_size.rename(columns=columns).rename_axis(f"{prior}: units"))
    ours = by_prior["adaptive"]
    by_shape = ours.pivot_table("covered", "shape", "units")
    show(by_shape.join(ours.groupby("shape")[["sd", "share"]].mean().rename(columns=RANGES)))
    show(ours.groupby("noise")[list(columns)].mean().rename(columns=columns))
    for key, total in (("units", "Mean"), ("noise", None)):
        means = {name: own.groupby(key)[list(ERRORS)].mean() for name, own in by_prior.items()}
        ratios = means["adaptive"] / means["smooth"] - 1
        if total:
            ratios.loc[total] = ratios.mean()
        show(ratios.rename(columns=ERRORS).rename_axis(f"Against smooth: {key}"), "{:+.0%}")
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


def noise(options):
    sets = {30: 6, 200: 2}
    cases = [
        (kind, shape, count, seed)
        for kind, shape, count in product(KINDS, HELD_OUT, sets)
        for seed in range(round(sets[count] * options.effort))
    ]
    table = run(noise_trial, cases).groupby("case", sort=False).mean()
    show(table.set_axis(["Intervals", "Spread", "Intervals, plain", "Spread, plain"], axis=1))


def joint(options):
    # By likelihood, units and coordinates.
    sets = {
        ("normal", 10, 2): 8,
        ("normal", 30, 2): 6,
        ("normal", 100, 2): 3,
        ("normal", 500, 2): 1,
    }
    sets |= {
        ("Poisson", 60, 2): 2,
        ("binomial", 60, 2): 2,
        ("normal", 30, 5): 2,
        ("normal", 300, 5): 1,
    }
    cases = [
        (shape, *case, seed)
        for case, shape in product(sets, SHAPES)
        for seed in range(1, 1 + round(sets[case] * options.effort))
    ]
    records = run(joint_trial, cases)
    for key in ("case", "shape"):
        table = records.groupby(key, sort=False)[["covered", "sd", "smooth", "log_ratio"]].mean()
        table["log_ratio"] = np.expm1(table.log_ratio)
        show(
            table.set_axis(
                ["Intervals", "Spread", "Smooth's intervals", "Error against smooth"], axis=1
            )
        )


def table(options):
    records = run(table_trial, [(seed,) for seed in range(round(10 * options.effort))])
    show(records.agg(["mean", "sem"]).T.rename_axis("Error"), "{:.4f}")


def held_out(options):
    sets = product((*THINNED, *ROWS, *LATER), HELD_OUT, (30, 300), range(round(2 * options.effort)))
    records = run(held_out_trial, [(*case[:3], seed) for seed, case in enumerate(sets)])
    for key in ("data", "units"):
        show(records.groupby(key, sort=False)[records.columns[2:]].mean(), "{:.0%}")


def decisions(options):
    for trial_of, counts, each in (
        (calls_trial, (30, 100, 1000), 20),
        (groups_trial, (40, 400), 10),
    ):
        sets = product(HELD_OUT, counts, range(round(each * options.effort)))
        cases = [(s, NOISES[i // 2 % 10], n, seed) for seed, (s, n, i) in enumerate(sets, 1000)]
        records = run(trial_of, cases)
        for key in records.columns.intersection(["units", "shape"]):
            show(
                records.groupby(key, sort=False)
                .mean(numeric_only=True)
                .drop(columns="units", errors="ignore")
            )


def average(options):
    counts = {10: 20, 30: 20, 100: 10, 1000: 10}  # data sets of each shape
    for names, times in ((HELD_OUT, 1), ([NONE_DIFFER], 5)):
        cases = [
            (shape, NOISES[i % 10], count)
            for shape, (count, sets) in product(names, counts.items())
            for i in range(round(times * sets * options.effort))
        ]
        records = run(average_trial, [(*case, seed) for seed, case in enumerate(cases, 5000)])
        show(records.drop(columns="shape").groupby("units").mean())
        show(records.drop(columns="units").groupby("shape", sort=False).mean())


PARTS = {
    part.__name__: part
    for part in (
        *(shapes, structure, noise, joint, table),
        *(alarms, unlike, held_out, decisions, average),
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["shapes"], help=", ".join(PARTS))
    parser.add_argument("--effort", type=float, default=1.0, help="times as many data sets")
    parser.add_argument("--tuning", action="store_true", help="the shapes that chose the constants")
    parser.add_argument("--records", help="also write every data set's record to this CSV file")
    chosen = parser.parse_args()
    for part in chosen.parts:
        PARTS[part](chosen)
