"""How often intervals hold the truth, and how often the checks raise an alarm, by simulation.

Run as `python -m benchmarks.coverage [intervals] [alarms] [shape]`; the default is the intervals.
"""

import sys
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import expit

from cbd_core.analysis import Result, analyse
from cbd_core.analysis.checks.bootstrap import bootstrap
from cbd_core.analysis.checks.smoothing import Origin, sensitivity
from cbd_core.analysis.outputs import uncertainty
from cbd_core.data.tables import as_table
from cbd_core.settings import Settings
from cbd_core.stats.arrays import Array
from cbd_core.stats.diagnostics import diagnose

Rng = np.random.Generator
Study = tuple[Array, dict, str]  # true values, columns named after their roles, likelihood

# Each has mean 0 and standard deviation 1.
SHAPES: dict[str, Callable[[int, Rng], Array]] = {
    "bell": lambda n, rng: rng.normal(size=n),
    "two groups": lambda n, rng: 0.92 * rng.choice([-1, 1], n) + rng.normal(0, 0.392, n),
    "skewed": lambda n, rng: (rng.gamma(2, size=n) - 2) / np.sqrt(2),
}


def normal(scores: Array, rng: Rng, noise: float = 1.0) -> Study:
    se = noise * rng.uniform(0.5, 1.5, len(scores))
    return scores, {"value": rng.normal(scores, se), "se": se}, "normal"


def poisson(scores: Array, rng: Rng) -> Study:
    rate, exposure = np.exp(0.4 * scores), rng.uniform(2, 20, len(scores))
    return rate, {"value": rng.poisson(rate * exposure), "exposure": exposure}, "poisson"


def binomial(scores: Array, rng: Rng) -> Study:
    chance, trials = expit(0.5 * scores - 1), rng.integers(10, 60, len(scores))
    return chance, {"value": rng.binomial(trials, chance), "trials": trials}, "binomial"


def table2x2(scores: Array, rng: Rng) -> Study:
    effect, baseline = 0.3 + 0.5 * scores, rng.normal(-1, 0.3, len(scores))
    size = rng.integers(30, 90, len(scores))
    columns = {
        "treated_successes": rng.binomial(size, expit(baseline + effect)),
        "treated_size": size,
        "control_successes": rng.binomial(size, expit(baseline)),
        "control_size": size,
    }
    return effect, columns, "table2x2"


def exponential(scores: Array, rng: Rng) -> Study:
    return np.exp(0.7 * scores), {"value": rng.exponential(np.exp(0.7 * scores))}, "exponential"


def geometric(scores: Array, rng: Rng) -> Study:
    mean = np.exp(1 + 0.7 * scores)
    return mean, {"value": rng.geometric(1 / (1 + mean)) - 1}, "geometric"


LIKELIHOODS = (normal, poisson, binomial, table2x2, exponential, geometric)


def analysed(study: Study, kind: str = "smooth") -> Result:
    _, columns, likelihood = study
    roles = {role: role for role in columns}
    chosen = {"likelihood": likelihood, "columns": roles, "prior": {"kind": kind}}
    return analyse(as_table(pd.DataFrame(columns)), Settings.parse({**chosen, "methods": "bayes"}))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def intervals() -> None:
    """Each cell pools the three shapes, and gives the standard error across data sets."""
    sizes = {50: 30, 300: 12, 2000: 3}  # units: data sets of each shape
    row("Likelihood", "Prior", *(f"{size:,} units" for size in sizes), "Highest tenth")
    cases = [(normal, "npmle"), (normal, "conjugate"), *((make, "smooth") for make in LIKELIHOODS)]
    for make, kind in cases:
        rng, cells, highest = np.random.default_rng(0), [], []
        for size, repeats in sizes.items():
            rates = []
            for shape in [*SHAPES.values()] * (repeats if make is normal else max(repeats // 3, 1)):
                study = make(shape(size, rng), rng)
                found = uncertainty(analysed(study, kind))
                low, high = (found[f"interval_{end}"][:, 0] for end in ("lower", "upper"))
                held = (low <= study[0]) & (study[0] <= high)
                rates.append(100 * held.mean())
                highest.append(held[np.argsort(study[0])[-size // 10 :]].mean())
            error = np.std(rates, ddof=1) / np.sqrt(len(rates))
            cells.append(f"{np.mean(rates):.1f}% ± {error:.1f}")
        row(make.__name__, kind, *cells, f"{np.mean(highest):.0%}")


def _alarms(name: str, results: list[Result]) -> None:
    found = [diagnose(result.model)[0] for result in results if result.model]
    poor, linked = sum(own.fits_poorly for own in found), sum(own.depends_on_noise for own in found)
    row(name, len(found), poor, linked)


def alarms() -> None:
    row("Data", "Data sets", "Poor fit", "Link with noise")
    rng = np.random.default_rng(0)
    for make in LIKELIHOODS:
        sizes = [200, 1500] * (30 if make is normal else 3 if make is table2x2 else 8)
        studies = (make(shape(size, rng), rng) for shape in SHAPES.values() for size in sizes)
        _alarms(f"Well specified, {make.__name__}", [analysed(study) for study in studies])
    grouped = [normal(SHAPES["two groups"](500, rng), rng, 0.4) for _ in range(40)]
    _alarms("Two groups, conjugate prior", [analysed(study, "conjugate") for study in grouped])
    linked = []
    for _ in range(40):
        se = rng.uniform(0.5, 1.5, 500)
        truth = 0.3 * (se - 1) * np.sqrt(12) + rng.normal(0, np.sqrt(0.91), 500)
        linked.append(analysed((truth, {"value": rng.normal(truth, se), "se": se}, "normal")))
    _alarms("Values correlate 0.3 with the noise", linked)


def shape() -> None:
    rng = np.random.default_rng(0)
    row("Truth", "Noise", "Data sets", "One bell curve ruled out")
    for name, noise in [("bell", 2), ("bell", 1), ("bell", 0.3), ("two groups", 0.5)]:
        ruled_out = 0
        for _ in range(50):
            found = sensitivity(analysed(normal(SHAPES[name](500, rng), rng, noise)))
            ruled_out += not any(shape.origin is Origin.ONE_NORMAL for shape in found.plausible)
        row(name, noise, 50, ruled_out)
    row("Truth", "Data sets", "Range holds the SD", "Band holds the distribution function")
    x = np.array([-1.5, -0.75, 0.0, 0.75, 1.5])
    for name, draw in SHAPES.items():
        true = 100 * np.searchsorted(np.sort(draw(10**6, rng)), x) / 10**6
        spreads, points = [], []
        for _ in range(20):
            refits = bootstrap(analysed(normal(draw(300, rng), rng)), refits=30)
            (least, most), (lower, upper) = refits.sd_range, refits.band(lambda m: 100 * m.cdf(x))
            spreads.append(least <= 1 <= most)
            points.append((lower <= true + 1e-3) & (true <= upper))
        row(name, 20, f"{np.mean(spreads):.0%}", f"{np.mean(points):.0%}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["intervals"]:
        {"intervals": intervals, "alarms": alarms, "shape": shape}[part]()
