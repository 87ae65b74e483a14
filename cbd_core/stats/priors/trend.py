"""A latent mean that follows covariates, and a mean and spread that follow the standard error."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods import Likelihood
from cbd_core.stats.plain import PlainData
from cbd_core.stats.priors.condense import bulk_centre_and_spread
from cbd_core.stats.priors.pooled import Placement
from cbd_core.stats.priors.single_normal import check_converged

FAR = 20.0  # in spreads of the bulk


@dataclass(frozen=True, eq=False)
class Trend(PlainData):
    """latent = level + (predictors - centre) @ slopes + (se / typical se) ** power * draw.

    The predictors are the covariates, then the log of the standard error.
    """

    centre: Array
    level: float
    slopes: Array
    power: float

    @property
    def follows_noise(self) -> bool:
        return bool(self.slopes[-1] or self.power)

    def placement(self, data: Likelihood, covariates: Array | None) -> Placement:
        offsets = _predictors(data, covariates) - self.centre
        shift, stretch = self.level + offsets @ self.slopes, np.exp(self.power * offsets[:, -1])
        return Placement(shift[:, None], stretch[:, None])


def _predictors(data: Likelihood, covariates: Array | None) -> Array:
    log_se = np.log(data.location_and_width()[1])
    return log_se if covariates is None else np.hstack([covariates, log_se])


def _line(design: Array, value: Array, weights: Array) -> Array:
    """The coefficients of a weighted regression whose first column is the constant."""
    # Normal equations would square the range of the noise levels, and lose the noisy units.
    root, middle = np.sqrt(weights), np.median(value)
    slopes = np.linalg.lstsq(design * root[:, None], (value - middle) * root, rcond=1e-14)[0]
    slopes[0] += middle
    return slopes


def _without_outliers(data: Likelihood, design: Array, shares: Array) -> Array:
    """No share for far units, if they would drag the line away from the rest."""
    centre, spread = bulk_centre_and_spread(data, shares)
    value, se = (part[:, 0] for part in data.location_and_width())
    near = abs(value - centre) < FAR * np.hypot(spread, se)
    if near.all():
        return shares
    kept = shares * near / shares[near].sum()
    dragged, free = (kept @ (value - design @ _line(design, value, w)) ** 2 for w in (shares, kept))
    return kept if dragged > 1.1 * free else shares


def fit_trend(data: Likelihood, weights: Array, covariates: Array | None, by_noise: bool) -> Trend:
    """Fits value ~ N(linear in the predictors, se^2 + c * se^(2 * power)) by maximum likelihood."""
    shares = weights / weights.sum()
    value, se = (part[:, 0] for part in data.location_and_width())
    predictors = _predictors(data, covariates)
    centre, varied = shares @ predictors, np.ptp(predictors, axis=0) > 0
    varied[-1] &= by_noise
    offsets = (predictors - centre) * varied
    log_se, sd = offsets[:, -1], np.sqrt(shares @ offsets[:, varied] ** 2)
    design = np.column_stack([np.ones(len(se)), offsets[:, varied] / sd])
    if weights.sum() < design.shape[1] + 3:
        raise InputError(
            f"{weights.sum():,.0f} units are too few for a prior with {design.shape[1] - 1} "
            "predictors. Choose fewer covariates, or larger groups."
        )

    shares = _without_outliers(data, design, shares)

    def fitted(total: Array) -> Array:
        return design @ _line(design, value, shares / total)

    total_variance = max(
        float(shares @ (value - fitted(np.ones(len(se)))) ** 2), float(se.min() ** 2)
    )

    def variances(parameters: Array) -> tuple[Array, Array]:
        latent = total_variance * np.exp(parameters[0] + 2 * parameters[1] * log_se)
        return latent, latent + se**2

    def loss(parameters: Array) -> tuple[float, Array]:
        latent, total = variances(parameters)
        squares = (value - fitted(total)) ** 2 / total
        slope = shares * (1 - squares) * latent / total
        return float(shares @ (np.log(total) + squares)), np.array(
            [slope.sum(), 2 * slope @ log_se]
        )

    # One very noisy unit can put the total far above the latent variance, so scan down from it.
    least = min(np.log(se.min() ** 2 / total_variance) - 15, -25.0)
    level = min(np.linspace(least + 10, 0, 15), key=lambda tried: loss(np.array([tried, 0.0]))[0])
    bounds = [(least, 3.0), (-2.0, 2.0)]
    found = minimize(
        loss, [level, 0.0], jac=True, bounds=bounds, options={"ftol": 1e-14, "gtol": 1e-8}
    )
    check_converged(found, abs(found.jac).max(), "the prior's trend")
    line, slopes = _line(design, value, shares / variances(found.x)[1]), np.zeros(len(centre))
    slopes[varied] = line[1:] / sd
    return Trend(centre, float(line[0]), slopes, float(found.x[1] * varied[-1]))
