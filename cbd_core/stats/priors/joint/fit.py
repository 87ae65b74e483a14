"""From data to an average of priors: standard units, the run of the chains, and its checks."""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax

from cbd_core.stats.arrays import Array, evenly_spaced, weighted_quantile
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.pauses import pause
from cbd_core.stats.priors.components import Shape, log_kernel
from cbd_core.stats.priors.condense import bulk_centre_and_spread, condense
from cbd_core.stats.priors.family import Estimation, Fit
from cbd_core.stats.priors.joint.average import JointAverage
from cbd_core.stats.priors.joint.sampler import Chains
from cbd_core.stats.priors.joint.update import highest_supported

MOST_FITTED, MOST_JUDGES = 2500, 10_000
SLOTS, CHAINS = 8, 4
WARM_UP, KEPT = 40, 64
CANDIDATES = 200


def fit_joint(data: Likelihood, weights: Array) -> Fit:
    """Draw mixtures G of normal components from their posterior, given

        z_i ~ p(. | t_i),   t_i ~ G on the working scale,

    and the prior on G in `sampler.py`. `data` holds distinct units with 2 to 5 coordinates, and
    `weights`, (units,), says how many each stands for.
    """
    sample = condense(data, weights, np.zeros(data.dimension), MOST_FITTED)
    notes = [sample.note] if sample.note else []
    counts = sample.weights * min(1.0, MOST_FITTED / sample.weights.sum())
    if not notes and weights.sum() > MOST_FITTED:
        notes.append(
            f"The prior was fitted as if there were {MOST_FITTED:,} units in the same proportions, "
            "which overstates its uncertainty."
        )
    prior = _draw_members(sample.data, counts, data)
    if (size := min(len(data) // 10, MOST_JUDGES)) >= 2 * MOST_FITTED:
        judges = condense(data, weights, np.zeros(data.dimension), size)
        prior = _likeliest_first(prior, judges.data, judges.weights)
        notes.append(f"Posteriors use the draws of the prior that best fit {size:,} units.")
    error, gap = _checks(prior, sample.data, counts)
    sds = np.sqrt(np.einsum("kii->ik", prior.covariances))
    return Fit(
        replace(prior, ensemble=prior.pooled_posteriors(data, weights)),
        Estimation.AVERAGED,
        tau=np.array([weighted_quantile(sd, prior.weights, [0.5])[0] for sd in sds]),
        optimality_gap=gap,
        approximations=tuple(notes),
        simulation_error=error,
    )


def _standard_units(data: Likelihood, counts: Array) -> tuple[Array, Array]:
    """A rough centre and spread of the true values. The spread is never 0, and ignores outliers."""
    origin, bulk = bulk_centre_and_spread(data, counts)
    location, width = data.location_and_width()
    reach = 4 * np.maximum(bulk, width)
    gaps = np.clip(location - origin, -reach, reach)
    # A spread below this cannot be told from none.
    least = bulk * (counts @ (bulk / width).clip(max=1e60) ** 4 / min(counts.sum(), 1)) ** -0.25
    shift, spread = np.empty((2, data.dimension))
    for j, (gap, noise) in enumerate(zip(gaps.T, width.T, strict=True)):
        # Posterior means for one normal curve, with flat priors on its mean and its sd.
        logs = np.linspace(np.log(max(least[j], 1e-8 * bulk[j]) / 10), np.log(5 * bulk[j]), 100)
        precision = 1 / (noise**2 + np.exp(2 * logs[:, None]))
        means = (precision * gap) @ counts / (precision @ counts)
        deviance = (precision * (gap - means[:, None]) ** 2 - np.log(precision)) @ counts
        chances = softmax(logs - (deviance + np.log(precision @ counts)) / 2)
        shift[j], spread[j] = chances @ means, np.exp(chances @ logs)
    # Small counts hide much of their spread from a normal curve.
    return origin + shift, np.maximum(
        spread, least if data.additive else np.median(width, axis=0) / 2
    )


def _draw_members(data: Likelihood, counts: Array, whole: Likelihood) -> JointAverage:
    """`data` is a sample of `whole`, all of whose units will need posteriors."""
    origin, spread = _standard_units(data, counts)
    # Equal units need not share a component, so each has a row of its own.
    copies = np.maximum(np.ceil(counts - 1e-9), 1).astype(np.intp)
    rows = np.repeat(np.arange(len(data)), copies)
    count = 2 * CHAINS if len(rows) <= 150 else CHAINS
    chains = Chains(data.take(rows), (counts / copies)[rows], origin, spread, count, SLOTS)
    states = []
    for sweep in range(WARM_UP + KEPT):
        pause()
        chains.sweep(warming=sweep < WARM_UP)
        if sweep >= WARM_UP and sweep % 2:
            states.append((chains.live, chains.shares, chains.centres, chains.covariances))
    # In this order, any run of members is spread over the whole length of every chain.
    order = np.argsort(np.arange(len(states)) * (np.sqrt(5) - 1) / 2 % 1, kind="stable")
    kept, shares, centres, covariances = (
        np.concatenate(part) for part in zip(*(states[at] for at in order), strict=True)
    )
    shares = (shares * kept).reshape(-1, SLOTS)
    sizes = tuple(kept.reshape(-1, SLOTS).sum(axis=1).tolist())
    units = len(whole)
    affordable = (30_000 if data.closed_form else 10_000) // units
    return JointAverage(
        sizes,
        (shares / shares.sum(axis=1, keepdims=True)).ravel()[kept],
        origin + spread * centres[kept],
        covariances[kept] * np.outer(spread, spread),
        data.scale,
        np.maximum(highest_supported(whole).max(axis=1), origin + 3 * spread),
        min(max(affordable // 8 * 8, 16 if units < 10_000 else 8), 128),
    )


def _likeliest_first(prior: JointAverage, data: Likelihood, weights: Array) -> JointAverage:
    """Many units can afford few members, so a larger sample picks them, from each chain alike."""
    scores = (weights @ prior.log_marginals(data)).reshape(-1, CHAINS)
    order = CHAINS * np.argsort(-scores, axis=0, kind="stable") + np.arange(CHAINS)
    return replace(prior.among(order.ravel().tolist()), averaged=prior.averaged)


def _checks(prior: JointAverage, data: Likelihood, counts: Array) -> tuple[float, float]:
    """The simulation error and the optimality gap. Odd and even members share no chain."""
    first, second = (prior.among(range(half, prior.averaged, 2)).posterior(data) for half in (0, 1))
    squares = ((first.mean - second.mean) / 2) ** 2
    variance = (first.variance + second.variance) / 2 + squares + 1e-300
    error = np.sqrt(np.average(squares / variance, axis=0, weights=counts).mean())
    log_marginal = np.logaddexp(first.log_marginal, second.log_marginal) - np.log(2)
    candidates = data.scale.to_working(first.mean[evenly_spaced(len(data), CANDIDATES)])
    ratios = log_kernel(data, candidates, Shape.unbounded(np.zeros(data.dimension)))
    ratios += (np.log(counts / counts.sum()) - log_marginal)[:, None]
    return float(error), max(float(logsumexp(ratios, axis=0).max()), 0.0)
