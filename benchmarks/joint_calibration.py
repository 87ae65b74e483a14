"""The averaged prior in several coordinates, beside the smooth one, by simulation.

Run as `python -m benchmarks.joint_calibration [coverage] [counts] [five] [table] [times]`; the
default is the coverage. `--seed` and `--effort` change the data sets and their number.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from time import process_time

import numpy as np

from cbd_core.stats import Binomial, Likelihood, Normal, Poisson, Smooth, fit_prior
from cbd_core.stats.arrays import Array
from cbd_core.stats.constraints.distribution import match_distribution
from cbd_core.stats.priors import Family, Fit, Mixture, Shape
from cbd_core.stats.priors.joint import fit_joint
from cbd_core.teaching.scores import deconvolution_error

Generator = np.random.Generator


@dataclass(frozen=True)
class Joint(Family):
    def fit(self, data: Likelihood, weights: Array) -> Fit:
        return fit_joint(data, weights)


def _curve(e: Array, rng: Generator) -> Array:
    along = rng.uniform(-1.7, 1.7, len(e))
    return np.column_stack([along, *[along**2] * (e.shape[1] - 1)]) + 0.05 * e


def _ring(e: Array, rng: Generator) -> Array:
    return 2 * e / np.linalg.norm(e, axis=1, keepdims=True)


# Each turns standard normal values, (units, coordinates), into true values. The sampler's constants
# were chosen on the first six, with seed 0, and on the paper's table, with seed 0.
SHAPES: dict[str, Callable[[Array, Generator], Array]] = {
    "bell": lambda e, rng: e,
    "correlated": lambda e, rng: 3 + 0.95 * rng.normal(size=(len(e), 1)) + 0.3 * e,
    "heavy tails": lambda e, rng: 0.7 * e / np.sqrt(rng.chisquare(3, (len(e), 1)) / 3),
    "humps": lambda e, rng: 0.4 * e + rng.choice([-1.2, 1.2], (len(e), 1)),
    "curve": _curve,
    "mostly null": lambda e, rng: 2.5 * e * (rng.random((len(e), 1)) < 0.15),
    "skewed": lambda e, rng: np.exp(0.5 * (e + rng.normal(size=(len(e), 1)))),
    "ring": _ring,
    "outliers": lambda e, rng: 0.6 * e + 8 * (rng.random((len(e), 1)) < 0.03),
    "faint": lambda e, rng: 0.3 * e - 2,
}


def simulate(
    kind: str, shape: str, size: tuple[int, int], rng: Generator
) -> tuple[Likelihood, Array]:
    """The data and the true values. Noise is unequal, and about as large as the spread."""
    working = SHAPES[shape](rng.normal(size=size), rng)
    if kind == "normal":
        se = np.exp(rng.uniform(np.log(0.4), np.log(1.6), size))
        return Normal(rng.normal(working, se), se), working
    working = np.clip(0.7 * (working - np.median(working)), -8, 8)
    if kind == "Poisson":
        exposure, truth = np.exp(rng.uniform(-1, 2.5, size)), np.exp(working)
        return Poisson(rng.poisson(truth * exposure), exposure), truth
    trials, truth = rng.integers(1, 25, size), 1 / (1 + np.exp(1 - working))
    return Binomial(rng.binomial(trials, truth), trials), truth


def calibration(kinds: list[str], dimension: int, trials: dict[int, int], seed: int) -> None:
    print(
        "| Noise | Units | Shape | Coverage | Error / smooth's | Simulation error, mean and most |"
    )
    print("|---|---|---|---|---|---|")
    for kind in kinds:
        for units, count in trials.items():
            rows = {}
            for index, shape in enumerate(SHAPES):
                found = []
                for trial in range(count):
                    rng = np.random.default_rng([seed, units, index, trial])
                    data, truth = simulate(kind, shape, (units, dimension), rng)
                    prior = fit_prior(data, Joint())
                    ours, smooth = prior.posterior(data), fit_prior(data, Smooth()).posterior(data)
                    lower, upper = ours.interval(0.95)
                    scale = data.scale.to_working if kind == "Poisson" else np.asarray
                    errors = [((scale(p.mean) - scale(truth)) ** 2).mean() for p in (ours, smooth)]
                    covered = ((lower <= truth) & (truth <= upper)).mean()
                    found.append([covered, *errors, prior.fits[0].simulation_error])
                covered, error, beside, noise = np.mean(found, axis=0)
                rows[shape] = [covered, error / beside, noise, np.max(found, axis=0)[3]]
            table = np.array(list(rows.values()))
            rows["**all**"] = [*table.mean(axis=0)[:3], table[:, 3].max()]
            for shape, (covered, ratio, noise, most) in rows.items():
                cells = f"{covered:.1%} | {ratio:.3f} | {noise:.3f}, {most:.3f}"
                print(f"| {kind} | {units} | {shape} | {cells} |", flush=True)


def paper_table(trials: int, seed: int) -> None:
    centres = np.array([[-0.5, -0.5], [0.5, 0.5]])
    truth = Mixture(centres, np.full(2, 0.5), Shape.unbounded(np.full(2, np.sqrt(0.1))))
    found = []
    for trial in range(trials):
        rng = np.random.default_rng([seed, trial])
        latent = truth.sample(2500, rng)
        data = Normal(rng.normal(latent), 1.0)
        prior = fit_prior(data, Joint())
        bayes = prior.posterior(data).mean
        matched = match_distribution(bayes, prior).estimates
        errors = [((values - latent) ** 2).sum(axis=1).mean() for values in (bayes, matched)]
        found.append([*errors, deconvolution_error(matched, truth)])
    names = "Bayes, denoising", "Distribution, denoising", "Distribution, deconvolution"
    for name, values in zip(names, np.transpose(found), strict=True):
        print(f"{name}: {values.mean():.4f} ± {values.std(ddof=1) / np.sqrt(trials):.4f}")


def times(seed: int) -> None:
    print("| Noise | Units | Coordinates | Fit | Means | Intervals and ranks | 1,000 draws |")
    print("|---|---|---|---|---|---|---|")
    rng = np.random.default_rng(seed)
    fit_prior(simulate("normal", "bell", (3, 2), rng)[0], Joint())  # imports are not timed
    sizes = [(30, 2), (300, 2), (2500, 2)]
    for kind, size in [
        *(("normal", s) for s in [*sizes, (30_000, 5)]),
        *(("Poisson", s) for s in sizes),
    ]:
        data, marks = simulate(kind, "humps", size, rng)[0], [process_time()]
        prior = fit_prior(data, Joint())
        marks.append(process_time())
        posterior = prior.posterior(data)
        assert np.isfinite(posterior.mean).all()
        marks.append(process_time())
        posterior.interval()
        marks.append(process_time())
        few = data.take(slice(1500))
        prior.fits[0].prior.posterior_draws(few, 0, rng.random((1000, len(few))))
        cells = " | ".join(f"{lap:.2f} s" for lap in np.diff([*marks, process_time()]))
        print(f"| {kind} | {size[0]:,} | {size[1]} | {cells} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["coverage"])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--effort", type=float, default=1.0)
    given = parser.parse_args()

    def trials(counts: dict[int, int]) -> dict[int, int]:
        return {units: max(round(count * given.effort), 1) for units, count in counts.items()}

    parts = {
        "coverage": lambda: calibration(
            ["normal"], 2, trials({10: 12, 30: 8, 100: 3, 500: 1}), given.seed
        ),
        "counts": lambda: calibration(["Poisson", "binomial"], 2, trials({60: 2}), given.seed),
        "five": lambda: calibration(["normal"], 5, trials({30: 2, 300: 1}), given.seed),
        "table": lambda: paper_table(max(round(10 * given.effort), 2), given.seed),
        "times": lambda: times(given.seed),
    }
    for part in given.parts:
        parts[part]()


if __name__ == "__main__":
    main()
