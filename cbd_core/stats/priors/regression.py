"""A smooth model of the latent values' level and spread, for any one-dimensional likelihood.

    working value = curves in the predictors + group's level + stretch * (a draw from the prior)
    log stretch = power * log noise + group's term

Bends in the curves and the groups' terms are random effects, so they are shrunk as far as the data
suggest. Likelihoods other than additive ones enter by expectation propagation (Minka, 2001).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array, Index, evenly_spaced, weighted_quantile
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.plain import PlainData
from cbd_core.stats.priors.base import normal_nodes
from cbd_core.stats.priors.condense import bulk_centre_and_spread
from cbd_core.stats.priors.pooled import Placement

MOST_UNITS = 12_000
KNOTS, UNITS_PER_CURVE = np.linspace(0.1, 0.9, 6), 30
ROUNDS, ROUNDS_PER_SITE = 48, 6
OUTLIER = 3.5  # residuals beyond this many standard deviations count for less
LOG_VARIANCE_DOUBT = 4.0  # the prior variance of each term of the log variance, at most


@dataclass(frozen=True, eq=False)
class SmoothTrend(PlainData):
    """For one group. The predictors are the covariates, then the log of the noise."""

    centre: Array
    sd: Array  # infinite for a predictor that is not used
    knots: Array  # (bends, 2): a predictor's position, and a standardised value of it
    coefficients: Array  # of the constant, the predictors and the bends
    errors: Array  # (coefficients, any): times standard normal values, gives their errors
    log_stretch: Array  # its constant, and its slope on the standardised noise

    @property
    def follows_noise(self) -> bool:
        return bool(np.isfinite(self.sd[-1]))

    def terms(self, data: Likelihood, covariates: Array | None) -> Array:
        return _terms((_predictors(data, covariates) - self.centre) / self.sd, self.knots)

    def placement(self, data: Likelihood, covariates: Array | None) -> Placement:
        terms = self.terms(data, covariates)
        logs = np.clip(terms[:, [0, len(self.centre)]] @ self.log_stretch, -7, 7)
        return Placement((terms @ self.coefficients)[:, None], np.exp(logs)[:, None], data.scale)


def _predictors(data: Likelihood, covariates: Array | None) -> Array:
    log_noise = np.log(data.noisiness())[:, None]
    return log_noise if covariates is None else np.hstack([covariates, log_noise])


def _terms(scores: Array, knots: Array) -> Array:
    bends = np.hypot(scores[:, knots[:, 0].astype(np.intp)] - knots[:, 1], 0.3)
    return np.column_stack([np.ones(len(scores)), scores, bends])


class _Ridge:
    """Weighted least squares in which each block of terms has a variance that is estimated."""

    def __init__(self, design: Array, block: Index, variance: float, most: float) -> None:
        """Terms of block 0 keep the variance `most`."""
        self.design, self.block, self.most = design, block, most
        self.variances = np.where(block > 0, variance, most)

    def solve(self, response: Array, precision: Array) -> Array:
        information = self.design.T @ (self.design * precision[:, None])
        information += np.diag(1 / self.variances + 1e-11 * np.diag(information))
        self.covariance = np.linalg.inv(information)
        self.coefficients = self.covariance @ (self.design.T @ (precision * response))
        squares = np.bincount(self.block, self.coefficients**2 + np.diag(self.covariance))
        # One less than the count keeps a variance from 0, where it would claim that all are alike.
        found = np.minimum(squares / np.maximum(np.bincount(self.block) - 1, 1), self.most)
        self.variances = np.where(self.block > 0, found[self.block], self.most)
        return self.design @ self.coefficients

    def leverages(self, precision: Array) -> Array:
        spread = ((self.design @ self.covariance) * self.design).sum(axis=1)
        return np.clip(precision * spread, 0, 0.9)


def _sites(data: Likelihood, mean: Array, variance: Array, sites: Array) -> Array:
    """Values and variances of normal likelihoods that would give the same posterior moments."""
    value, noise = sites
    pull, scores = variance / (variance + noise), 1.4 * normal_nodes(19)[0]
    points = (mean + pull * (value - mean))[:, None] + np.sqrt(pull * noise)[:, None] * scores
    logs = data.log_density(points) - (points - mean[:, None]) ** 2 / (2 * variance[:, None])
    masses = softmax(logs, axis=1)
    centre = (masses * points).sum(axis=1)
    spread = np.maximum((masses * (points - centre[:, None]) ** 2).sum(axis=1), pull * noise / 9)
    noise = 1 / np.maximum(1 / spread - 1 / variance, 1e-6 / variance)
    return np.array([mean + (centre - mean) * (variance + noise) / variance, noise])


def fit_smooth_trends(
    data: Likelihood, weights: Array, covariates: Array | None, groups: Index, by_noise: bool
) -> tuple[list[SmoothTrend], Index, Placement]:
    """A trend for each group. With them come the rows used, and where to place these to fit the
    prior: residuals are smaller than the errors that they estimate, so it restores their size."""
    count = groups.max() + 1
    members = (np.flatnonzero(groups == group) for group in range(count))
    rows = np.concatenate([each[evenly_spaced(len(each), MOST_UNITS // count)] for each in members])
    data, weights, groups = data.take(rows), weights[rows], groups[rows]
    covariates = None if covariates is None else covariates[rows]
    predictors, shares = _predictors(data, covariates), weights / weights.sum()
    centre, used = shares @ predictors, np.ptp(predictors, axis=0) > 0
    used[-1] = by_noise and np.ptp(predictors[:, -1]) > 1e-9
    if weights.sum() < used.sum() + 4 * used.any():
        raise InputError(
            f"{weights.sum():,.0f} units are too few for a prior with {used.sum()} predictors. "
            "Choose fewer covariates, or larger groups."
        )
    sd = np.where(used, np.sqrt(shares @ (predictors - centre) ** 2), np.inf)
    scores = (predictors - centre) / sd
    curved = [j for j, column in enumerate(scores.T) if len(np.unique(column)) > 3]
    curved = curved if weights.sum() >= UNITS_PER_CURVE * len(curved) else []
    places = [
        (j, at) for j in curved for at in weighted_quantile(scores[:, j], weights, KNOTS + 1e-7)
    ]
    knots = np.array(places).reshape(-1, 2)
    terms, levels = _terms(scores, knots), np.eye(count)[groups] * (count > 1)

    origin, length = (float(part[0]) for part in bulk_centre_and_spread(data, weights))
    block = np.concatenate([np.zeros(len(centre) + 1), 2 + knots[:, 0], np.ones(count)])
    level = _Ridge(np.hstack([terms, levels]), block.astype(np.intp), length**2, 1e4 * length**2)
    design = np.column_stack([terms[:, [0, len(centre)]], levels])
    spread = _Ridge(design, np.append([0, 0], np.ones(count, np.intp)), 0.5, LOG_VARIANCE_DOUBT)
    sites = np.array([part[:, 0] for part in data.location_and_width()]) ** [[1], [2]]
    mean, logs = np.full(len(rows), origin), np.zeros(design.shape[1])
    for round_ in range(ROUNDS):
        variance = length**2 * np.exp(design @ logs)
        if not data.additive and round_ % ROUNDS_PER_SITE == 0:
            sites = _sites(data, mean, variance, sites)
        value, total = sites[0], sites[1] + variance
        # A site with almost no information has a wild value, which is no sign of an outlier.
        trust = OUTLIER**2 / np.maximum((value - mean) ** 2 / total, OUTLIER**2)
        trust = trust if data.additive else np.maximum(trust, sites[1] > 10 * variance)
        mean = origin + level.solve(value - origin, weights * trust / total)
        left, part = 1 - level.leverages(trust / total), variance / total
        excess = np.minimum(trust * (value - mean) ** 2 / total / left, OUTLIER**2) - 1
        spread.solve(design @ logs + excess / part, weights * left * part**2 / 2)
        step = spread.coefficients - logs
        logs = logs + 0.7 * step / max(abs(design @ step).max(), 1.0)

    # The prior has a centre of its own, so the doubt about the overall level is left to it.
    root = np.linalg.cholesky((level.covariance + level.covariance.T) / 2)
    overall = np.average(level.design, axis=0, weights=weights * trust / total) @ root
    trends, own = [], terms.shape[1]
    for group in range(count):
        coefficients, errors = level.coefficients[:own].copy(), root[:own].copy()
        coefficients[0] += origin + level.coefficients[own + group]
        errors[0] += root[own + group] * (count > 1) - overall
        log_stretch = np.array([logs[2 + group], logs[1]]) / 2
        trends.append(SmoothTrend(centre, sd, knots, coefficients, errors, log_stretch))
    stretch = np.exp(np.clip(design[:, 1:] @ logs[1:] / 2, -7, 7))
    restored = np.clip(
        (value - mean) * (left**-0.5 - 1), *np.outer([-2, 2], np.sqrt(total * (1 - left)))
    )
    return trends, rows, Placement((mean - restored)[:, None], stretch[:, None], data.scale)
