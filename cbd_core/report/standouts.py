"""The funnel and the groups, in words and tables."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from cbd_core.analysis import Result
from cbd_core.analysis.funnel import Funnel
from cbd_core.analysis.groups import Group, difference
from cbd_core.report import answer
from cbd_core.report.findings import range_name
from cbd_core.stats.priors.whole_set import Range
from cbd_core.wording import percent, span


def funnel_sentences(result: Result, coordinate: int, found: Funnel) -> list[str]:
    raw, weights = result.baseline.sample.data.raw()[:, coordinate], result.baseline.weights
    noise, both = (
        weights @ (found.outside(each, raw) > 0) for each in (found.by_noise, found.by_both)
    )
    usual = (1 - result.settings.display.interval_level) * result.n_used
    return [
        f"{noise:,.0f} of {result.n_used:,} {result.unit_name} lie outside the limits for chance "
        f"alone, and {both:,.0f} outside those that also allow for real differences. By chance, "
        f"about {usual:,.0f} would lie outside limits that are right. The calls allow for that, so "
        "they need not follow the limits.",
        *["Every unit is equally precise, so the limits are level."] * (len(found.grid) == 1),
    ]


def _signed(text: str, value: float) -> str:
    return ("+" if value > 0 else "-") * bool(text.strip("$€£¥₹0.")) + text


def groups_table(result: Result, coordinate: int, groups: list[Group]) -> pd.DataFrame:
    style, digits, line = (
        result.style(coordinate),
        answer.digits(result, coordinate),
        result.line(coordinate),
    )

    def cell(found: Range, text: Callable[[float], str]) -> str:
        return f"{text(found.estimate)} ({span(map(text, found[1:]))})"

    rows = [
        [
            group.name,
            f"{group.size:,}",
            cell(group.whole[coordinate].mean, partial(style.text, scale=digits)),
            cell(group.whole[coordinate].sd, partial(style.distance, scale=digits)),
            cell(group.whole[coordinate].share_beyond, percent),
        ]
        for group in groups
    ]
    spread = f"Spread (SD{',' * bool(style.suffix)}{style.suffix})"
    return pd.DataFrame(rows, columns=["Group", "Number", "True mean", spread, f"Share {line}"])


def largest(groups: list[Group]) -> Group:
    return max(groups, key=lambda group: group.size)


def differences_table(
    result: Result, coordinate: int, groups: list[Group], base: Group
) -> pd.DataFrame:
    style, digits, line = (
        result.style(coordinate),
        answer.digits(result, coordinate),
        result.line(coordinate),
    )

    def length(gap: float) -> str:
        return _signed(style.distance(abs(gap), digits), gap)

    def level(gap: float) -> str:
        return f"×{np.exp(gap):.2f}" if style.name == "log" else length(gap)

    def points(gap: float) -> str:
        return _signed(f"{100 * abs(gap):.0f}", gap)

    def cell(group: Group, name: str, text: Callable[[float], str]) -> str:
        gap = difference(*(getattr(each.whole[coordinate], name) for each in (group, base)))
        return f"{text(gap.estimate)} ({span(map(text, gap[1:]))})" + " *" * (
            gap.lower * gap.upper > 0
        )

    texts = {"mean": level, "sd": length, "share_beyond": points}
    rows = [[g.name, *(cell(g, *pair) for pair in texts.items())] for g in groups if g is not base]
    mean = "In the mean" + f",{style.suffix}" * bool(style.suffix and style.name != "log")
    headings = [
        f"Difference from {base.name}",
        mean,
        "In the spread",
        f"In the share {line}, points",
    ]
    return pd.DataFrame(rows, columns=headings)


def groups_key(result: Result) -> str:
    return (
        f"Brackets give the {range_name(result)} for the true values of the {result.unit_name} in "
        "each group. A star marks a difference whose range does not include “no difference”. "
        "Among many comparisons, a few will be starred by chance."
    )


def groups_headline(result: Result, coordinate: int, groups: list[Group]) -> str:
    order = sorted(groups, key=lambda group: group.whole[coordinate].mean.estimate)
    low, high = (group.whole[coordinate].mean for group in (order[0], order[-1]))
    gap, pairs = difference(high, low), len(groups) * (len(groups) - 1) / 2
    # The widest of many gaps needs more evidence than one that was chosen beforehand.
    tail = (1 - result.settings.display.interval_level) / 2
    if not gap.estimate > (gap.estimate - gap.lower) * ndtri(tail / max(pairs, 1)) / ndtri(tail):
        return "The groups' averages do not clearly differ"
    text = partial(result.style(coordinate).text, scale=answer.digits(result, coordinate))
    return (
        f"On average {order[-1].name[:50]} is highest, at {text(high.estimate)}"
        f"{result.style(coordinate).per}, and {order[0].name[:50]} lowest, at {text(low.estimate)}"
    )
