"""One simulated data set, and how each prior did on it."""

from time import process_time
from zlib import crc32

import numpy as np
from scipy.special import softmax

from benchmarks.calibration.truths import simulate
from cbd_core.stats import Adaptive, Smooth, match_distribution
from cbd_core.stats.priors import Sample, fit_model
from cbd_core.stats.priors.uncertainty import intervals, ranks
from cbd_core.stats.priors.whole_set import mean_and_sd, share_above

LEVEL = 0.95
FAMILIES = {"adaptive": Adaptive(), "smooth": Smooth()}


def _oracle(data, population):
    """Posterior means and variances under the true distribution, summed over slices of it."""
    cuts = np.unique(np.round(len(population) * (1 - np.cos(np.linspace(0, np.pi, 300))) / 2))
    atoms = np.add.reduceat(np.sort(population), cuts[:-1].astype(int)) / np.diff(cuts)
    logs = data.log_density(data.scale.to_working(atoms)) + np.log(np.diff(cuts))
    chances = softmax(logs, axis=1)
    mean = chances @ atoms
    return mean, (chances * (atoms - mean[:, None]) ** 2).sum(axis=1)


def trial(shape, noise, count, seed, priors=tuple(FAMILIES)):
    """A record for each prior."""
    rng = np.random.default_rng([seed, count, crc32(f"{shape} {noise}".encode())])
    truth, data, population = simulate(shape, noise, count, rng)
    sample, _, place = Sample(data, np.ones(count)).merged()
    length = np.median(data.standard_error(truth[:, None]))
    # The line is a little off a quantile, and so never exactly on a spike.
    line = np.quantile(population, rng.choice([0.3, 0.85])) + 0.3 * min(population.std(), length)
    oracle, variances = _oracle(data, population)
    # Errors are relative to this, or a few data sets with vast values would swamp the rest.
    scale = max(length, np.sqrt(variances.mean()))
    top = np.argsort(data.raw()[:, 0], kind="stable")[-count // 10 :]
    true_rank = 1 + np.argsort(np.lexsort([rng.random(count), -truth]), kind="stable")
    records = []
    for name in priors:
        start = process_time()
        model = fit_model(sample, FAMILIES[name])
        bayes = model.posterior.mean[place, 0]
        moved = match_distribution(bayes, model.latent).estimates
        seconds = process_time() - start
        lower, upper = (end[place, 0] for end in intervals(model, LEVEL))
        _, best, worst = (end[place, 0] for end in ranks(model, LEVEL))
        missed = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
        ranges = (*mean_and_sd(model, 0, LEVEL), share_above(model, 0, line, LEVEL))
        facts = {"mean": truth.mean(), "sd": truth.std(), "share": np.mean(truth > line)}
        records.append(
            {
                "prior": name,
                "shape": shape,
                "noise": noise,
                "units": count,
                "covered": np.mean(missed == 0),
                "top": np.mean(missed[top] == 0),
                "rank": np.mean((best <= true_rank) & (true_rank <= worst)),
                "score": np.mean(upper - lower + 2 / (1 - LEVEL) * missed) / scale,
                # Its expectation is the squared error above the oracle's, with far less noise.
                "excess": np.mean((bayes - oracle) ** 2) / scale**2,
                "shape_error": np.mean((np.sort(moved) - np.sort(truth)) ** 2) / scale**2,
                **{
                    key: found.lower - 1e-12 <= fact <= found.upper + 1e-12
                    for (key, fact), found in zip(facts.items(), ranges, strict=True)
                },
                "simulation_error": model.fits[0].simulation_error,
                "seconds": seconds,
            }
        )
    return records
