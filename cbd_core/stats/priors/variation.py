"""Do the units differ at all? A likelihood-ratio test against one common value."""

import numpy as np

from cbd_core.stats.arrays import Array, distinct_rows, evenly_spaced, systematic_sample
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.priors.components import Shape, log_kernel
from cbd_core.stats.priors.condense import condense
from cbd_core.stats.priors.npmle import fit_mixture
from cbd_core.stats.priors.single_normal import common_value

# The statistic has no chi-squared law, so its 5% point is simulated. That point lies well inside
# this range, per coordinate, and outside it the answer needs no simulation.
DOUBTFUL = (2.0, 15.0)
REPLICATES, MOST_EXCEEDING = 59, 2
MOST_SIMULATED_UNITS = 1500


def _statistic(data: Likelihood, weights: Array) -> tuple[float, Array]:
    spikes = Shape.unbounded(np.zeros(data.dimension))
    small = condense(data, weights, spikes.tau)
    data, shares = small.data, small.weights / small.weights.sum()
    common = common_value(data, shares)
    null = float(shares @ log_kernel(data, common, spikes)[:, 0])
    best = fit_mixture(
        data, small.weights, spikes, rough_for=small.evidence / 5, known_points=common
    )
    return 2 * small.evidence * (best.mean_log_likelihood - null), common


def varies(data: Likelihood, weights: Array, log_marginal: Array) -> bool:
    """At the 5% level. `log_marginal` is under any fitted prior, and can settle clear cases."""
    if not np.ptp(data.raw(), axis=0).any():
        return False
    spikes = Shape.unbounded(np.zeros(data.dimension))
    lowest, highest = np.multiply(DOUBTFUL, data.dimension)
    # Plain variation shows in a part of the data too, at a fraction of the cost.
    rows = evenly_spaced(len(data), 20_000)
    part = data.take(rows)
    null = log_kernel(part, common_value(part, weights[rows]), spikes)[:, 0]
    if 2 * weights[rows] @ (log_marginal[rows] - null) > highest + 100 * (len(rows) < len(data)):
        return True
    observed, common = _statistic(data, weights)
    if not lowest < observed < highest:
        return bool(observed >= highest)

    template = data.take(systematic_sample(weights, MOST_SIMULATED_UNITS))
    latent = np.repeat(data.scale.to_latent(common), len(template), axis=0)
    # One fixed seed would give all data sets of a size the same, slightly wrong, critical value.
    rng, exceeding = np.random.default_rng(round(100 * observed)), 0
    for _ in range(REPLICATES):
        simulated = template.simulate(latent, rng)
        first, place = distinct_rows(simulated.as_rows())
        exceeding += _statistic(simulated.take(first), np.bincount(place) * 1.0)[0] >= observed
        if exceeding > MOST_EXCEEDING:
            return False
    return True
