"""A latent mean that follows covariates, and a mean and spread that follow the standard error."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array
from cbd_core.stats.likelihoods.base import Likelihood
from cbd_core.stats.priors.condense import bulk_centre_and_spread
from cbd_core.stats.priors.single_normal import check_converged

FAR = 20.0  # in spreads of the bulk


@dataclass(frozen=True, eq=False)
class Trend:
    shift: Array  # (units, 1)
    stretch: Array  # (units, 1)


def follows_trend(data: Likelihood) -> bool:
    """Whether a prior for these data can follow covariates, or the noise, smoothly."""
    return data.additive and data.dimension == 1


def _standardised(columns: Array, shares: Array) -> Array:
    centred = columns - shares @ columns
    centred = centred[:, np.ptp(columns, axis=0) > 0]
    return centred / np.sqrt(shares @ centred**2)


def _line(design: Array, value: Array, weights: Array) -> Array:
    # Normal equations would square the range of the noise levels, and lose the noisy units.
    root, middle = np.sqrt(weights), np.median(value)
    slopes = np.linalg.lstsq(design * root[:, None], (value - middle) * root, rcond=1e-14)[0]
    return middle + design @ slopes


def _without_outliers(data: Likelihood, design: Array, shares: Array) -> Array:
    """No share for far units, if they would drag the line away from the rest."""
    centre, spread = bulk_centre_and_spread(data, shares)
    value, se = (part[:, 0] for part in data.location_and_width())
    near = abs(value - centre) < FAR * np.hypot(spread, se)
    if near.all():
        return shares
    kept = shares * near / shares[near].sum()
    dragged, free = (kept @ (value - _line(design, value, own)) ** 2 for own in (shares, kept))
    return kept if dragged > 1.1 * free else shares


def fit_trend(data: Likelihood, weights: Array, covariates: Array | None, by_noise: bool) -> Trend:
    """Fits value ~ N(linear in the predictors, se^2 + c * se^(2 * power)) by maximum likelihood."""
    shares = weights / weights.sum()
    value, se = (part[:, 0] for part in data.location_and_width())
    log_se = (np.log(se) - shares @ np.log(se)) * (by_noise and np.ptp(se) > 0)
    predictors = log_se[:, None] if covariates is None else np.column_stack([covariates, log_se])
    design = np.column_stack([np.ones(len(se)), _standardised(predictors, shares)])
    if weights.sum() < design.shape[1] + 3:
        raise InputError(
            f"{weights.sum():,.0f} units are too few for a prior with {design.shape[1] - 1} "
            "predictors. Choose fewer covariates, or larger groups."
        )

    shares = _without_outliers(data, design, shares)

    def fitted(total: Array) -> Array:
        return _line(design, value, shares / total)

    unit = max(float(shares @ (value - fitted(np.ones(len(se)))) ** 2), float(se.min() ** 2))

    def variances(parameters: Array) -> tuple[Array, Array]:
        latent = unit * np.exp(parameters[0] + 2 * parameters[1] * log_se)
        return latent, latent + se**2

    def loss(parameters: Array) -> tuple[float, Array]:
        latent, total = variances(parameters)
        squares = (value - fitted(total)) ** 2 / total
        slope = shares * (1 - squares) * latent / total
        return float(shares @ (np.log(total) + squares)), np.array(
            [slope.sum(), 2 * slope @ log_se]
        )

    # One very noisy unit can put `unit` far above the latent variance, so scan down from it.
    least = min(np.log(se.min() ** 2 / unit) - 15, -25.0)
    level = min(np.linspace(least + 10, 0, 15), key=lambda own: loss(np.array([own, 0.0]))[0])
    bounds = [(least, 3.0), (-2.0, 2.0)]
    found = minimize(
        loss, [level, 0.0], jac=True, bounds=bounds, options={"ftol": 1e-14, "gtol": 1e-8}
    )
    check_converged(found, abs(found.jac).max(), "the prior's trend")
    return Trend(fitted(variances(found.x)[1])[:, None], np.exp(found.x[1] * log_se)[:, None])
