"""How often the checks on every fit raise an alarm."""

from collections import defaultdict
from itertools import product

import numpy as np
import pandas as pd

from benchmarks.calibration.truths import HELD_OUT, NOISES, normal, simulate
from cbd_core import denoise
from cbd_core.analysis.new_units import OF_FIT
from cbd_core.stats import Adaptive, Conjugate, Normal
from cbd_core.stats.diagnostics import diagnose
from cbd_core.stats.priors import Sample, fit_model

SHAPES = ("bell", "two groups", "gamma")


def _count(name, data_sets, family=None):
    samples = (Sample(data, np.ones(len(data))).merged()[0] for data in data_sets)
    found = [diagnose(fit_model(sample, family or Adaptive()))[0] for sample in samples]
    poor, linked = sum(one.fits_poorly for one in found), sum(one.depends_on_noise for one in found)
    print(f"| {name} | {len(found)} | {poor} | {linked} |", flush=True)


def linked_with_noise(rng):
    se = rng.uniform(0.5, 1.5, 500)
    truth = 0.3 * (se - 1) * np.sqrt(12) + rng.normal(0, np.sqrt(0.91), 500)
    return Normal(rng.normal(truth, se), se)


def alarms(options):
    rng = np.random.default_rng(0)
    print("| Data | Data sets | Poor fit | Link with noise |\n|---|---|---|---|")
    for noise in NOISES:
        cases = [(shape, count) for shape in SHAPES for count in [30, 200, 1500] * 2]
        _count(f"Well specified, {noise}", (simulate(s, noise, n, rng)[1] for s, n in cases))
    groups = (simulate("two groups", "normal", 500, rng)[0] for _ in range(20))
    _count("Two groups, conjugate prior", (normal(t, rng, 0.4)[1] for t in groups), Conjugate())
    _count("Values correlate 0.3 with the noise", (linked_with_noise(rng) for _ in range(20)))


def unlike(options):
    """New units under a saved fit: from the same source, and half a standard deviation higher."""
    rng, warned = np.random.default_rng(0), defaultdict(list)

    def table(shape, count, shift=0.0):
        data = simulate(shape, "normal", count, rng)[1]
        return pd.DataFrame({"value": data.value[:, 0] + shift, "se": data.se[:, 0]})

    for shape, fitted, _ in product(HELD_OUT, (30, 300), range(3)):
        fit = denoise(table(shape, fitted), methods="bayes")
        for count, shift in product((1, 20, 300), (0.0, 0.5)):
            said = denoise(table(shape, count, shift), apply=fit).summary["warnings"]
            warned[count, shift].append(any(not text.startswith(OF_FIT) for text in said))
    print("| New units | Shift | Data sets | Warned |\n|---|---|---|---|")
    for (count, shift), each in warned.items():
        print(f"| {count} | {shift} | {len(each)} | {sum(each)} |")
