"""python -m benchmarks.paper_table prints the paper's two-dimensional table in full, and its time.

With --quick it times the quick version of every preset instead.
"""

import argparse
import time

import numpy as np
from scipy.stats import norm

from cbd_core.teaching import paper
from cbd_core.teaching.experiment import NO_VALUE, complete, summarise, with_error
from cbd_core.teaching.scores import DECONVOLUTION, DENOISING, EMPIRICAL, ORACLE

# Denoising and deconvolution errors from a separate NumPy implementation: 10 trials of 2,500.
REPRODUCED = {
    (paper.RAW, ORACLE): (1.998, 0.838),
    (paper.BAYES, ORACLE): (0.463, 0.144),
    (paper.VARIANCE, ORACLE): (0.598, 0.013),
    (paper.DISTRIBUTION, ORACLE): (0.606, 0.000),
    (paper.BAYES, EMPIRICAL): (0.472, 0.148),
    (paper.VARIANCE, EMPIRICAL): (0.608, 0.048),
    (paper.DISTRIBUTION, EMPIRICAL): (0.631, 0.030),
    (paper.CUT_DISTRIBUTION, EMPIRICAL): (0.602, 0.017),
}


def line_limits(offset, narrowing=1.0):
    """The oracle's two errors with unlimited units, for groups at ±offset on a line.

    This is plain quadrature, and shares no code with the app. `narrowing` scales the prior that
    the distribution constraint aims at and that deconvolution errors are measured against.
    """
    within, chances = 0.1, (np.arange(200_000) + 0.5) / 200_000
    grid = np.linspace(-9, 9, 200_001)

    def quantiles(variance):
        sd = np.sqrt(variance)
        cdf = (norm.cdf(grid, -offset, sd) + norm.cdf(grid, offset, sd)) / 2
        return np.interp(chances, cdf, grid)

    raw, truth = quantiles(1 + within), quantiles(within)
    bayes = (within * raw + offset * np.tanh(offset * raw / (1 + within))) / (1 + within)
    bayes_risk, target = truth.var() - bayes.var(), narrowing * truth
    estimates = {
        paper.RAW: raw,
        paper.BAYES: bayes,
        paper.VARIANCE: bayes * truth.std() / bayes.std(),
        paper.DISTRIBUTION: target,
    }
    return {
        title: np.array([bayes_risk + np.mean((own - bayes) ** 2), np.mean((own - target) ** 2)])
        for title, own in estimates.items()
    }


def plane_limits(narrowing=1.0):
    """Along and across the diagonal the problem is two independent ones, whose errors add."""
    along, across = line_limits(np.sqrt(0.5), narrowing), line_limits(0.0, narrowing)
    return {title: along[title] + across[title] for title in along}


def timed(experiment):
    wall, processor = time.perf_counter(), time.process_time()
    run = complete(experiment)
    seconds = time.perf_counter() - wall, time.process_time() - processor
    return run, "{:.1f} s elapsed, {:.1f} s of processor time".format(*seconds)


def print_table():
    run, took = timed(paper.PRESETS["table"].experiment(True))
    summary, limits = summarise(run.records()), plane_limits()
    for index, measure in enumerate((DENOISING, DECONVOLUTION)):
        print(f"| {measure} | Computed | Published | Reproduced | Limit |\n|---|---|---|---|---|")
        for row in summary[summary.measure == measure].itertuples():
            key = (row.estimate, row.version)
            if key == (paper.RAW, EMPIRICAL):
                continue
            beside = [
                paper.PUBLISHED.get(key, {}).get(measure),
                REPRODUCED.get(key, (None, None))[index],
                limits[row.estimate][index] if row.version == ORACLE else None,
            ]
            cells = [NO_VALUE if value is None else f"{value:.3f}" for value in beside]
            name = row.estimate if row.estimate == paper.RAW else f"{row.estimate} ({row.version})"
            print(f"| {name} | {with_error(row.mean, row.standard_error)} | {' | '.join(cells)} |")
        print()
    print(took)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    if parser.parse_args().quick:
        for preset in paper.PRESETS.values():
            print(f"{preset.name}: {timed(preset.experiment(False))[1]}", flush=True)
    else:
        print_table()
