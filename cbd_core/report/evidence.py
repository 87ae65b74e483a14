"""What a test against held-back or later data found, in words and tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cbd_core.analysis import METHODS, Result
from cbd_core.analysis.validation import Hidden, Validation
from cbd_core.data.units.fit_scales import FitScale
from cbd_core.stats.held_out import HIDDEN, HeldOut, Measured
from cbd_core.wording import percent, span

NEGLIGIBLE_GAIN = 0.03  # of the raw values' squared error
ASSUMPTIONS = {
    Hidden.THINNING: "Each observation was split at random into two independent parts. That "
    "assumes nothing about the true values, but trusts the stated noise: only a later measurement "
    "tests that.",
    Hidden.ROWS: "Each unit's rows were split at random. That assumes only that its rows are "
    "independent of each other.",
    Hidden.LATER: "This is prediction: any change in the true values since counts as error, for "
    "every estimate alike, as does any noise in the later values beyond what they state. The "
    "spread that lasted is then below the true spread at either time.",
}


def _found(result: Result) -> Validation:
    assert result.validation is not None
    return result.validation


def _leading(scores: HeldOut) -> str | None:
    return next((key for key in scores.estimates if key != "raw"), None)


def verdict(scores: HeldOut) -> bool | None:
    """Whether denoising helped. None if the test cannot tell."""
    if (key := _leading(scores)) is None:
        return None
    lower, upper = scores.error({"raw": 1, key: -1}).ends
    return True if lower > 0 else False if upper < 0 else None


def _share_saved(scores: HeldOut, key: str) -> Measured | None:
    """Of the raw values' squared error, unless that is itself too uncertain to divide by."""
    raw, own = scores.error({"raw": 1}), scores.error({key: 1})
    if not raw.value > 3 * raw.se or own.value <= 0:
        return None
    ratio = own.value / raw.value
    return Measured(1 - ratio, scores.error({key: 1, "raw": -ratio}).se / raw.value, raw.df)


def evidence_sentence(result: Result, coordinate: int) -> str:
    found = _found(result)
    scores = found.coordinates[coordinate]
    data = "a later measurement" if found.is_prediction else "data that the fit never saw"
    start = f"{'Predicting' if found.is_prediction else 'Scored on'} {data}"
    start += f" of {scores.count:,} {result.unit_name}" * found.is_prediction
    if (key := _leading(scores)) is None:
        return f"{start}, only the raw values could be scored."
    name, helped, saved = (
        f"{METHODS[key].title} estimates",
        verdict(scores),
        _share_saved(scores, key),
    )
    if saved is not None and max(map(abs, saved.ends)) < NEGLIGIBLE_GAIN:
        return f"{start}, denoising made next to no difference to the error per unit."
    if helped is None:
        return f"{start}, the test cannot tell whether {name} are closer than the raw values."
    amount = ends = ""
    if saved is not None:
        sizes = np.clip(
            np.sort(np.multiply(saved.ends, 1 if helped else -1)), 0, 0.99 if helped else None
        )
        amount = f"{percent(abs(saved.value))} "
        ends = f" (95% range {span(f'{size:.0%}' for size in sizes)})"
    if helped:
        return f"{start}, {name} had {amount}less squared error than the raw values{ends}."
    return (
        f"{start}, denoising did not help: {name} had {amount}more squared error than the raw "
        f"values{ends}."
    )


def evidence_sentences(result: Result) -> list[str]:
    several = result.dimension > 1
    return [
        f"{result.axis_label(j)}: " * several + evidence_sentence(result, j)
        for j in range(result.dimension)
    ]


def assumptions(result: Result) -> str:
    found = _found(result)
    text = ASSUMPTIONS[found.hidden]
    if not found.is_prediction:
        text += (
            f" Each of {found.rounds} refits (seed {result.settings.seed}) saw about "
            f"{found.kept_share:.0%} of the data, so the real errors, and the gain, are smaller."
        )
    units = result.style().suffix if result.dimension == 1 else ""
    return text + f" Errors and spreads are{' in' * (units == ' points')}{units}." * bool(units)


def _with_range(numbers: Sequence[float], scale: float, style: FitScale) -> str:
    value, *limits = numbers
    ends = span(style.distance(max(end, 0), scale) for end in limits)
    return style.distance(value, scale) + f" ({ends})" * (" to " in ends)


def evidence_table(result: Result, coordinate: int) -> pd.DataFrame:
    found = _found(result)
    scores = found.coordinates[coordinate]
    size, style = scores.spread("raw").value, result.style(coordinate)

    def top(key: str) -> str:
        mean = scores.top_tenth(key)
        ends = span(style.text(end, 3 * size) for end in mean.ends)
        return style.text(mean.value, 3 * size) + f" ({ends})" * (" to " in ends)

    rows = []
    for key in scores.estimates:
        spread = scores.spread(key)
        rows.append(
            [
                METHODS[key].title,
                _with_range(scores.error({key: 1}).root, 3 * size, style),
                _with_range([spread.value, *spread.ends], 3 * size, style),
                top(key),
            ]
        )
    truth = "What lasted, by the later data" if found.is_prediction else "True, by the hidden data"
    rows.append([truth, "", _with_range(scores.true_variance.root, 3 * size, style), top(HIDDEN)])
    headings = ["Estimate", "Error per unit", "Spread (SD)", "Highest tenth by raw value"]
    return pd.DataFrame(rows, columns=headings)


def top_tenth_sentence(result: Result, coordinate: int) -> str:
    found = _found(result)
    scores = found.coordinates[coordinate]
    size, key = 3 * scores.spread("raw").value, _leading(scores)
    raw, own, then = (
        result.style(coordinate).text(scores.top_tenth(each).value, size)
        for each in ("raw", key or "raw", HIDDEN)
    )
    expected = f" {METHODS[key].title} estimates expected {own}, and the" if key else " The"
    return (
        f"The highest tenth by raw value averaged {raw}.{expected} "
        f"{'later' if found.is_prediction else 'hidden'} data gave {then}."
    )


def coverage_sentence(result: Result, coordinate: int) -> str:
    found, level = _found(result), result.settings.display.interval_level
    held = found.coordinates[coordinate].coverage(level)
    if np.isnan(held.value):
        return "These counts are too large to test the intervals."
    ends = span(f"{end:.0%}" for end in np.clip(held.ends, 0, 1))
    return (
        f"{100 * level:g}% predictive intervals held {held.value:.0%} of the "
        f"{'later' if found.is_prediction else 'hidden'} values ({ends})."
    )


def evidence_title(result: Result, coordinate: int) -> str:
    found = _found(result)
    test = "Against a later measurement" if found.is_prediction else "On data set aside for testing"
    outcome = {
        True: "the estimates beat the raw values",
        False: "the raw values beat the estimates",
        None: "neither is clearly closer: the estimates or the raw values",
    }
    return f"{test}, {outcome[verdict(found.coordinates[coordinate])]}"


def evidence_key(result: Result) -> str:
    return f"Error is the root mean square, and ranges are 95%. {assumptions(result)}"
