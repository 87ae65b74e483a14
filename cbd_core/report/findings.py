"""How the methods compare, as a table and as sentences."""

import numpy as np
import pandas as pd

from cbd_core.analysis.errors_in_variables import slopes
from cbd_core.analysis.result import METHODS, Performance, Result
from cbd_core.data.units.fit_scales import PLAIN, FitScale
from cbd_core.stats.arrays import mean_and_covariance
from cbd_core.stats.priors.whole_set import Range
from cbd_core.wording import listed, number, percent, span

LATENT_TITLE = "Estimated true values"
RUNS_SHORT = "These ranges take one fitted prior as known, so they run short."
ASSUMPTION = (
    "* These two columns assume that the fitted prior is right. They show what each method trades "
    "away, and are not evidence for one method or for the prior."
)


def ranged(found: Range, scale: FitScale = PLAIN) -> str:
    """With no more digits than a range found by simulation can bear."""
    return span(scale.text(end, 30 * (found.upper - found.lower)) for end in found[1:])


def range_name(result: Result) -> str:
    return f"{100 * result.settings.display.interval_level:g}% range"


def runs_short(result: Result) -> bool:
    """Whether ranges and intervals leave out the doubt about a fitted prior."""
    return result.model is not None and not (result.model.is_averaged or result.model.is_known)


def comparison_table(result: Result, coordinate: int = 0) -> pd.DataFrame:
    """As text, ready to show. `ASSUMPTION` is its footnote."""
    found = {key: result.performance(key, coordinate) for key in result.estimates}
    latent_sd = float(result.latent.sd[coordinate])
    scale = (
        latent_sd if 0 < latent_sd < np.inf else max((f.sd for f in found.values()), default=0.0)
    )
    scale = min(result.steady(scale, coordinate), 10 * scale)
    least_error = min((each.expected_squared_error or 0.0 for each in found.values()), default=0.0)
    line = result.line(coordinate)
    beyond = {key: line.count(result.ranked(key, coordinate)) for key in found}
    rows = [
        [
            METHODS[key].title,
            result.scale.text(each.mean, scale),
            number(each.sd, scale),
            f"{percent(beyond[key] / result.n_used)} ({beyond[key]:,.0f})",
            number(each.distance, scale),
            ""
            if each.expected_squared_error is None
            else number(each.expected_squared_error, least_error),
        ]
        for key, each in found.items()
    ]
    moments = (result.scale.text(result.latent.mean[coordinate], scale), number(latent_sd, scale))
    whole = result.whole_set(coordinate)
    rows.append([LATENT_TITLE, *moments, percent(whole.share_beyond.estimate), "", ""])
    if result.model is not None:
        ends = (
            ranged(whole.mean, result.scale),
            ranged(whole.sd),
            span(map(percent, whole.share_beyond[1:])),
        )
        rows.append(
            [f"Their {range_name(result)}{' (too narrow)' * runs_short(result)}", *ends, "", ""]
        )
    share = f"Share {result.line(coordinate)}"
    assumed = ["Distance from true distribution*", "Expected squared error*"]
    table = pd.DataFrame(
        rows, columns=["Estimate", "Mean", f"Spread (SD{result.scale.suffix})", share, *assumed]
    )
    if result.dimension > 1:
        first, second = result.shown_pair
        covariances = [mean_and_covariance(v, result.weights)[1] for v in result.estimates.values()]
        texts = []
        for covariance in (*covariances, result.latent.covariance):
            size = np.sqrt(covariance[first, first] * covariance[second, second])
            texts.append(f"{covariance[first, second] / size:.2f}" if 0 < size < np.inf else "")
        table.insert(3, "Correlation", texts + [""] * (len(rows) - len(texts)))
    if by_method := slopes(result):
        texts = [number(by_method[key]) if key in by_method else "" for key in found]
        table.insert(1, "Slope of outcome", texts + [""] * (len(rows) - len(texts)))
    return table


def findings(result: Result, coordinate: int = 0) -> list[str]:
    """A few sentences of plain text, which may quote the user's own names."""
    units = result.unit_name
    found = {key: result.performance(key, coordinate) for key in result.estimates}
    whole = result.whole_set(coordinate)
    if not result.varies:
        widest = number(whole.sd.upper, 10 * whole.sd.upper)
        widest += result.scale.suffix
        hidden = f", though a spread (SD) of up to {widest} could hide in the noise"
        common = result.scale.text(result.latent.mean[coordinate])
        return [
            f"There is no detectable variation between these {result.n_used:,} {units}: their "
            "differences are about what noise alone would give.",
            f"The best summary is one common value, near {common}"
            f"{hidden * (not runs_short(result))}.",
        ]
    sentences = [_spread_sentence(result, found, coordinate)]
    line = result.line(coordinate)
    beyond = {key: line.count(result.ranked(key, coordinate)) for key in found}
    counts = [
        f"{beyond[key]:,.0f} {wording}"
        for key, wording in (("raw", "by their raw values"), ("bayes", "by Bayes estimates"))
        if key in found
    ]
    constrained = [count for key, count in beyond.items() if key not in ("raw", "bayes")]
    if constrained:
        least, most = min(constrained), max(constrained)
        counts.append(
            f"{span(f'{end:,.0f}' for end in (least, most))} by the constrained estimates"
        )
    if counts:
        sentences.append(f"Of {result.n_used:,} {units}, the number {line} is {listed(counts)}.")
    if result.model is not None:
        about, *ends = (f"{share * result.n_used:,.0f}" for share in whole.share_beyond)
        doubt = f" ({range_name(result)} {span(ends)})" * (ends[0] != ends[1])
        sentences.append(f"The true number {line} is about {about}{doubt}.")
        sentences += [RUNS_SHORT] * runs_short(result)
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


def _spread_sentence(result: Result, found: dict[str, Performance], coordinate: int) -> str:
    sd = float(result.latent.sd[coordinate])
    shown = number(sd, min(result.steady(sd, coordinate), 10 * sd))
    subject = f"For {result.axis_label(coordinate)}, the" if result.dimension > 1 else "The"
    sentence = (
        f"{subject} true values have an estimated spread (SD) of {shown}{result.scale.suffix}"
    )
    if result.model is not None:
        sentence += f" ({range_name(result)} {ranged(result.whole_set(coordinate).sd)})"
    clauses, alike = [], []
    for key, name in (("raw", "raw values"), ("bayes", "Bayes estimates")):
        if key in found and 0 < sd < np.inf:
            ratio = found[key].sd / sd
            if abs(ratio - 1) < 0.015:
                alike.append(name)
            elif ratio >= 1.5:
                clauses.append(f"{name} spread {ratio:,.1f} times as widely")
            else:
                clauses.append(
                    f"{name} are {abs(ratio - 1):.0%} too {'wide' if ratio > 1 else 'narrow'}"
                )
    clauses += [f"{listed(alike)} spread about as widely"] * bool(alike)
    return sentence + (f"; next to that, {' and '.join(clauses)}." if clauses else ".")
