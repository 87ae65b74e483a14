"""Errors in variables: the three constraints, for a covariate whose outcome is exactly observed."""

import numpy as np

from cbd_core.analysis.baseline import MOST_OUTCOME_LEVELS, Baseline
from cbd_core.analysis.formula_units import on_fit_scale, scale_slips
from cbd_core.analysis.general import general_account, moments_asked
from cbd_core.analysis.result import Estimate, Result
from cbd_core.errors import MethodError
from cbd_core.settings import GeneralSettings
from cbd_core.stats import match_distribution
from cbd_core.stats.constraints.errors_in_variables import Regression
from cbd_core.stats.constraints.general.matching import make_support


def _regression(baseline: Baseline) -> Regression:
    assert baseline.units.outcome is not None
    outcome = baseline.units.outcome[baseline.first]
    return Regression.of(baseline.sample.data, baseline.weights, outcome)


def moment_reconstruction(baseline: Baseline) -> Estimate:
    found = _regression(baseline).reconstructed(baseline.bayes)
    return Estimate(
        found.estimates[baseline.place],
        found.approximations,
        "match unbiased estimates of the mean, the variance and the covariance with the outcome "
        "(moment reconstruction)",
        remarks=("Moment reconstruction: mean, variance and covariance with the outcome.",),
        attainments=found.attainments,
    )


def joint_distribution(baseline: Baseline) -> Estimate:
    assert baseline.model is not None
    if baseline.sample.groups is None:
        raise MethodError(
            f"Matching the joint distribution needs an outcome with at most {MOST_OUTCOME_LEVELS} "
            "levels of 5 or more units each. Use one of the moment methods, or band the outcome."
        )
    values = np.empty_like(baseline.bayes)
    for part in baseline.model.strata:
        among = np.isin(np.arange(len(values)), part.rows)
        target = baseline.model.latent_among(baseline.weights * among)
        bayes = baseline.bayes[part.rows]
        values[part.rows] = match_distribution(bayes, target, weights=part.weights).estimates
    return Estimate(
        values[baseline.place],
        account="transport the Bayes estimates to the prior within each level of the outcome",
        remarks=(
            "Joint distribution: the covariate's prior is matched within each level of the "
            "outcome.",
        ),
    )


def moment_adjusted(baseline: Baseline, settings: GeneralSettings) -> Estimate:
    assert baseline.prior is not None
    if settings.functions:
        raise MethodError("Formulas cannot be matched with errors in variables. Remove them.")
    settings = on_fit_scale(settings, baseline.units)
    support = make_support(baseline.prior, settings.support, settings.lower, settings.upper)
    asked = max(2, moments_asked(settings, 1))
    found, order = _regression(baseline).moment_adjusted(baseline.bayes, asked, support)
    caution = (
        f"Only {order} of {asked} moments could be met: the unbiased estimates of the higher ones "
        "fit no set of values. The table of constraints shows the misses."
    )
    cautions = [caution] if order < asked else []
    source = "moment targets from unbiased estimates (moment-adjusted imputation)"
    return Estimate(
        found.estimates[baseline.place],
        found.approximations,
        general_account(found, source, support, baseline.units),
        cautions=(*cautions, *scale_slips(settings, baseline.units, baseline.bayes)),
        remarks=("Moment-adjusted imputation: moments, and cross-moments with the outcome.",),
        attainments=found.attainments,
    )


def slopes(result: Result) -> dict[str, float]:
    """Least-squares slope of the outcome, if any, on each version of the covariate."""
    if result.units.outcome is None:
        return {}
    shares, found = result.weights / result.weights.sum(), {}
    for key, values in result.estimates.items():
        offsets = values[:, 0] - shares @ values[:, 0]
        if np.ptp(values) > 0:
            found[key] = float(shares @ (offsets * result.units.outcome) / (shares @ offsets**2))
    return found
