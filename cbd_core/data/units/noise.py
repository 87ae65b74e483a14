"""Noise beyond the plain model: standard errors that are estimates, and overdispersed counts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cbd_core.data.units.entries import Measurement, Values
from cbd_core.data.units.learned import Learned
from cbd_core.errors import InputError
from cbd_core.settings import NoiseSettings
from cbd_core.stats import Likelihood, StudentT
from cbd_core.stats.arrays import Array, Index, Mask
from cbd_core.stats.likelihoods.dispersion import Scatter
from cbd_core.stats.likelihoods.moderation import moderate
from cbd_core.stats.likelihoods.student import noise_sd
from cbd_core.wording import counted, listed, number, span

# From here on t's 95% range is within about 1% of the normal curve's, which is far quicker.
PLENTY_OF_FREEDOM = 100
SCATTER_LEVEL = 0.01
LEAST_DISPERSION = 1.05  # less would widen an interval by under 2.5%


class Modelled(NamedTuple):
    data: Likelihood
    model: str  # for the methods paragraph, as is `account`
    account: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Freedom(NamedTuple):
    """How well the standard errors are known. Arrays are (units, coordinates)."""

    df: Array
    size: Array  # the squared standard error is a variance divided by this
    shared: Mask  # (coordinates,): all units have one estimate of that variance


def refuse_misplaced(measurement: Measurement, noise: NoiseSettings) -> None:
    stated = {"A dispersion": noise.dispersion, "A range for a mark": noise.marks}
    for subject, value in stated.items():
        if value and not measurement.is_counted:
            raise InputError(
                f"{subject} applies to Poisson and binomial counts, and not to the "
                f"{measurement.name} likelihood. Leave it out, or choose one of those."
            )


def freedom_in_columns(
    data: Likelihood, values: Values, usable: Mask, noise: NoiseSettings, learned: Learned
) -> Freedom | None:
    """None where the standard errors are to be taken as known."""
    if "df" not in values and not ("size" in values and noise.estimated_errors):
        return None
    df = (
        values["df"]
        if "df" in values
        else values.get("implied_df", np.maximum(values["size"] - 1, 0))
    )
    size, se = values.get("size", df + 1), data.location_and_width()[1]
    telling = usable[:, None] & (se > 0) & (df > 0)
    if learned.shared_errors is None and (learned.is_fixed or not telling.any(axis=0).all()):
        return None

    def constant(matrix: Array) -> Mask:
        columns = (column[rows] for column, rows in zip(matrix.T, telling.T, strict=True))
        return np.array([np.ptp(column) <= 1e-9 * column.max() for column in columns])

    if learned.shared_errors is None:
        learned.shared_errors = constant(values.get("sd", se))
    shared = learned.shared_errors
    # One SD for all units did not come from each unit's own few observations.
    if "df" not in values and shared.any():
        if shared.all():
            return None
        df = np.where(shared, np.inf, df)
    return Freedom(df, size, shared)


def borrows_errors(freedom: Freedom | None) -> bool:
    """Whether a unit with a standard error of 0 can take one from the others."""
    return freedom is not None and not freedom.shared.any()


def with_estimated_errors(
    plain: Modelled, freedom: Freedom, used: Index, weights: Array, learned: Learned
) -> Modelled:
    data, given = plain.data, plain.data.location_and_width()[1]
    se, df, worth = given.copy(), np.maximum(freedom.df[used], 1.0), []
    for j in map(int, np.flatnonzero(~freedom.shared)):
        own = (given[:, j], freedom.df[used, j], freedom.size[used, j])
        se[:, j], df[:, j], prior = moderate(*own, weights, learned.variances.get(j))
        worth.append(number(learned.variances.setdefault(j, prior).df))
    learned.least_df = min(learned.least_df, df.min())
    if not worth and learned.least_df >= PLENTY_OF_FREEDOM:
        return plain
    account = (
        "The estimated variances were first shrunk towards each other by the empirical Bayes "
        f"method of limma (prior degrees of freedom: {listed(worth)}).",
    ) * bool(worth)
    lacking = int((given == 0).any(axis=1).sum())
    warnings = (
        f"No standard error can be worked out for {counted(lacking, 'unit')} with one observation "
        "or no variation, so the variance was taken from the other units.",
    ) * bool(lacking)
    ends = (number(end, max(end, 10)).removesuffix(".0") for end in (df.min(), df.max()))
    degrees = f"{span(ends)} degrees of freedom"
    model = "Each value was modelled as normal around its true value, with "
    if learned.least_df >= PLENTY_OF_FREEDOM:
        model += f"a standard error on {degrees} taken as known"
    elif data.dimension > 1:  # t has no correlations, and one normal prior would lose its own
        se = noise_sd(se, df)
        model += f"its standard error widened to allow for having {degrees}"
    else:
        model = f"Each value was modelled as its true value plus Student's t noise with {degrees}"
        return Modelled(
            StudentT.unchecked(value=data.observed, se=se, df=df), model, account, warnings
        )
    return Modelled(data.unchecked(**data.arrays | {"se": se}), model, account, warnings)


def with_count_noise(
    plain: Modelled,
    noise: NoiseSettings,
    scatters: Sequence[Scatter],
    names: Sequence[str],
    learned: Learned,
) -> Modelled:
    """`scatters` has the test of each coordinate's rows, where they were tested."""
    data, account, warnings = plain.data, [], []
    top = data.arrays.get("up_to", data.observed)
    if ranged := int((top > data.observed).any(axis=1).sum()):
        account.append(
            f"In {counted(ranged, 'row')} the count was known only as a range, and the likelihood "
            "was the chance of that range."
        )
    else:
        data = data.with_observed(data.observed)
    dispersion = np.full(data.dimension, noise.dispersion or 1.0)
    if learned.dispersion is not None:
        dispersion, scatters = learned.dispersion, ()
    learned.dispersion = dispersion
    for j, scatter in enumerate(scatters):
        if scatter.p_value < SCATTER_LEVEL and scatter.dispersion >= LEAST_DISPERSION:
            dispersion[j] = scatter.dispersion
            warnings.append(
                f"Within groups, '{names[j]}' has {number(scatter.dispersion)} times the variance "
                f"that {type(data).__name__} noise gives (overdispersion), so the noise was taken "
                "from the rows' own scatter. To use another factor, state the dispersion."
            )
    if dispersion.max() > 1:
        each = np.tile(dispersion, (len(data), 1))
        data = data.unchecked(**data.arrays | {"dispersion": each})
        source = "estimated from the rows within groups" if scatters else "stated by the analyst"
        account.append(
            f"The noise variance was multiplied by a dispersion of "
            f"{listed([number(factor) for factor in dispersion])}, {source}, in a quasi-likelihood."
        )
    elif any(scatter.p_value < 1 for scatter in scatters):
        account.append("Pearson's test on the rows within groups found no notable overdispersion.")
    return Modelled(data, plain.model, tuple(account), tuple(warnings))
