"""How the methods compare, as a table."""

import numpy as np
import pandas as pd

from cbd_core.analysis.errors_in_variables import slopes
from cbd_core.analysis.result import METHODS, Result
from cbd_core.data.units.fit_scales import PLAIN, FitScale
from cbd_core.stats.arrays import mean_and_covariance
from cbd_core.stats.priors.whole_set import Range
from cbd_core.wording import number, percent, span

LATENT_TITLE = "Estimated true values"
RUNS_SHORT = "These ranges take one fitted prior as known, so they run short."
ASSUMPTION = (
    "* These two columns assume that the fitted prior is right. They show what each method trades "
    "away, and are not evidence for one method or for the prior."
)


def mean_note(result: Result) -> str:
    """A meta-analyst would take the mean for a pooled effect."""
    return (
        f"The mean is that of these {result.n_used:,} {result.unit_name}, each counted once. It is "
        "not a pooled effect for a wider population, whose range would be wider."
    )


def table_note(result: Result) -> str:
    return f"{mean_note(result)} {ASSUMPTION}"


def chance_text(chance: float) -> str:
    """A fitted model cannot give certainty."""
    return percent(min(max(chance, 1e-6), 1 - 1e-6))


def ranged(found: Range, scale: FitScale = PLAIN) -> str:
    """With no more digits than a range found by simulation can bear."""
    return span(scale.text(end, 30 * (found.upper - found.lower)) for end in found[1:])


def ranged_distance(found: Range, scale: FitScale) -> str:
    return span(scale.distance(end, 30 * (found.upper - found.lower)) for end in found[1:])


def range_name(result: Result) -> str:
    return f"{100 * result.settings.display.interval_level:g}% range"


def runs_short(result: Result) -> bool:
    """Whether ranges and intervals leave out the doubt about a fitted prior."""
    return result.model is not None and not (result.model.is_averaged or result.model.is_known)


def comparison_table(result: Result, coordinate: int = 0) -> pd.DataFrame:
    """As text, ready to show. `table_note` is its footnote."""
    found = {key: result.performance(key, coordinate) for key in result.estimates}
    latent_sd = float(result.latent.sd[coordinate])
    scale = (
        latent_sd if 0 < latent_sd < np.inf else max((f.sd for f in found.values()), default=0.0)
    )
    scale = min(result.steady(scale, coordinate), 10 * scale)
    least_error = min((each.expected_squared_error or 0.0 for each in found.values()), default=0.0)
    line, style = result.line(coordinate), result.style(coordinate)
    beyond = {key: line.count(result.ranked(key, coordinate)) for key in found}
    rows = [
        [
            METHODS[key].title,
            style.text(each.mean, scale),
            style.distance(each.sd, scale),
            f"{percent(beyond[key] / result.n_used)} ({beyond[key]:,.0f})",
            style.distance(each.distance, scale),
            ""
            if each.expected_squared_error is None
            else number(
                each.expected_squared_error * style.factor**2, least_error * style.factor**2
            ),
        ]
        for key, each in found.items()
    ]
    moments = (style.text(result.latent.mean[coordinate], scale), style.distance(latent_sd, scale))
    whole = result.whole_set(coordinate)
    rows.append([LATENT_TITLE, *moments, percent(whole.share_beyond.estimate), "", ""])
    if result.model is not None:
        ends = (
            ranged(whole.mean, style),
            ranged_distance(whole.sd, style),
            span(map(percent, whole.share_beyond[1:])),
        )
        rows.append(
            [f"Their {range_name(result)}{' (too narrow)' * runs_short(result)}", *ends, "", ""]
        )
    share = f"Share {result.line(coordinate)}"
    assumed = ["Distance from true distribution*", "Expected squared error*"]
    table = pd.DataFrame(
        rows,
        columns=[
            "Estimate",
            "Mean",
            f"Spread (SD{',' * bool(style.suffix)}{style.suffix})",
            share,
            *assumed,
        ],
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
