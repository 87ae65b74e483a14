"""How the methods compare: figures for the table, and sentences computed from them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cbd_core.analysis.errors_in_variables import slopes
from cbd_core.analysis.result import METHODS, Result
from cbd_core.stats.arrays import mean_and_covariance
from cbd_core.wording import listed, number, percent

LATENT_TITLE = "Estimated true values"
ASSUMPTION = (
    "* These two columns assume that the fitted prior is right. They show what each method trades "
    "away, and are not evidence for one method or for the prior."
)


@dataclass(frozen=True)
class Figures:
    """For one method and one coordinate."""

    mean: float
    sd: float
    beyond: float  # units on the reference value's rarer side
    distance: float  # 2-Wasserstein, to the estimated latent distribution
    expected_squared_error: float | None  # under the fitted prior


def side(result: Result, coordinate: int) -> str:
    """The side of the reference value on which fewer true values are estimated to lie."""
    below = result.latent.marginals[coordinate].cdf([result.reference[coordinate]])[0]
    return "below" if below < 0.5 else "above"


def beyond_phrase(result: Result, coordinate: int) -> str:
    return f"{side(result, coordinate)} {result.reference[coordinate]:,.6g}"


def latent_share_beyond(result: Result, coordinate: int) -> float:
    reference, marginal = result.reference[coordinate], result.latent.marginals[coordinate]
    if side(result, coordinate) == "below":
        return float(marginal.cdf([np.nextafter(reference, -np.inf)])[0])
    return 1 - float(marginal.cdf([reference])[0])


def count_beyond(result: Result, method: str, coordinate: int) -> float:
    ranked, reference = result.ranked(method, coordinate), result.reference[coordinate]
    if side(result, coordinate) == "below":
        return float(ranked.below(reference))
    return ranked.total - float(ranked.below(reference, inclusive=True))


def figures(result: Result, method: str, coordinate: int) -> Figures:
    memo, key = result.methods[method].memo, ("figures", coordinate, result.latent)
    if key not in memo:
        values, ranked = (
            result.estimates[method][:, [coordinate]],
            result.ranked(method, coordinate),
        )
        mean, variance = mean_and_covariance(values, result.weights)
        marginal = result.latent.marginals[coordinate]
        distance = marginal.squared_distance(ranked.values, np.diff(ranked.cumulative))
        error = None
        if result.model is not None:
            posterior = result.model.posterior
            gaps = values[:, 0] - posterior.mean[result.place, coordinate]
            errors = gaps**2 + posterior.variance[result.place, coordinate]
            error = float(np.average(errors, weights=result.weights))
        memo[key] = (float(mean[0]), float(variance[0, 0]) ** 0.5, distance**0.5, error)
    mean_value, sd, distance, error = memo[key]
    return Figures(mean_value, sd, count_beyond(result, method, coordinate), distance, error)


def comparison_table(result: Result, coordinate: int = 0) -> pd.DataFrame:
    """As text, ready to show. `ASSUMPTION` is its footnote."""
    found = {key: figures(result, key, coordinate) for key in result.estimates}
    latent_sd = float(result.latent.sd[coordinate])
    scale = (
        latent_sd if 0 < latent_sd < np.inf else max((f.sd for f in found.values()), default=0.0)
    )
    least_error = min((own.expected_squared_error or 0.0 for own in found.values()), default=0.0)
    rows = [
        [
            METHODS[key].title,
            number(own.mean, scale),
            number(own.sd, scale),
            f"{percent(own.beyond / result.n_used)} ({own.beyond:,.0f})",
            number(own.distance, scale),
            ""
            if own.expected_squared_error is None
            else number(own.expected_squared_error, least_error),
        ]
        for key, own in found.items()
    ]
    moments = (number(value, scale) for value in (result.latent.mean[coordinate], latent_sd))
    rows.append([LATENT_TITLE, *moments, percent(latent_share_beyond(result, coordinate)), "", ""])
    share = f"Share {beyond_phrase(result, coordinate)}"
    assumed = ["Distance from true distribution*", "Expected squared error*"]
    table = pd.DataFrame(rows, columns=["Estimate", "Mean", "Spread (SD)", share, *assumed])
    if result.dimension > 1:
        first, second = shown_pair(result)
        covariances = [mean_and_covariance(v, result.weights)[1] for v in result.estimates.values()]
        texts = []
        for covariance in (*covariances, result.latent.covariance):
            size = np.sqrt(covariance[first, first] * covariance[second, second])
            texts.append(f"{covariance[first, second] / size:.2f}" if 0 < size < np.inf else "")
        table.insert(3, "Correlation", texts)
    if by_method := slopes(result):
        texts = [number(by_method[key]) if key in by_method else "" for key in found]
        table.insert(1, "Slope of outcome", [*texts, ""])
    return table


def shown_pair(result: Result) -> tuple[int, int]:
    first, second = result.settings.display.pair
    valid = first != second and min(first, second) >= 0 and max(first, second) < result.dimension
    return (first, second) if valid else (0, 1)


def findings(result: Result, coordinate: int = 0) -> list[str]:
    """Two or three sentences of plain text, which may quote the user's own names."""
    units = result.settings.display.unit_name or "units"
    found = {key: figures(result, key, coordinate) for key in result.estimates}
    if not result.varies:
        return [
            f"There is no detectable variation between these {result.n_used:,} {units}: their "
            "differences are about what noise alone would give.",
            f"The best summary is one common value, near {number(result.latent.mean[coordinate])}.",
        ]
    sentences = [_spread_sentence(result, found, coordinate)]
    counts = [
        f"{found[key].beyond:,.0f} {wording}"
        for key, wording in (("raw", "by their raw values"), ("bayes", "by Bayes estimates"))
        if key in found
    ]
    constrained = [own.beyond for key, own in found.items() if key not in ("raw", "bayes")]
    if constrained:
        least, most = min(constrained), max(constrained)
        span = f"{least:,.0f}" if least == most else f"{least:,.0f} to {most:,.0f}"
        counts.append(f"{span} by the constrained estimates")
    if counts:
        beyond = beyond_phrase(result, coordinate)
        sentences.append(f"Of {result.n_used:,} {units}, the number {beyond} is {listed(counts)}.")
    by_method = slopes(result)
    if {"raw", "variance"} <= by_method.keys():
        sentences.append(
            f"The outcome's slope is {number(by_method['raw'])} on the raw covariate and "
            f"{number(by_method['variance'])} once its noise is allowed for."
        )
    elif constrained:
        sentences.append(
            "Use Bayes estimates to judge one at a time, and constrained ones to describe the set."
        )
    return sentences


def _spread_sentence(result: Result, found: dict[str, Figures], coordinate: int) -> str:
    sd = float(result.latent.sd[coordinate])
    subject = f"For {result.axis_label(coordinate)}, the" if result.dimension > 1 else "The"
    sentence = f"{subject} true values have an estimated spread (SD) of {number(sd)}"
    clauses = []
    for key, name in (("raw", "raw values"), ("bayes", "Bayes estimates")):
        if key in found and 0 < sd < np.inf:
            ratio = found[key].sd / sd
            if abs(ratio - 1) < 0.015:
                clauses.append(f"{name} spread about as widely")
            elif ratio >= 1.5:
                clauses.append(f"{name} spread {ratio:,.1f} times as widely")
            else:
                clauses.append(
                    f"{name} are {abs(ratio - 1):.0%} too {'wide' if ratio > 1 else 'narrow'}"
                )
    return sentence + (f"; next to that, {' and '.join(clauses)}." if clauses else ".")
