"""The league table, the funnel and the groups, in words and tables."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from cbd_core.analysis import Result, Side
from cbd_core.analysis.funnel import Funnel
from cbd_core.analysis.groups import Group, difference
from cbd_core.analysis.league import called, pick_top
from cbd_core.report import answer
from cbd_core.report.findings import range_name, runs_short
from cbd_core.report.listing import NAME, Listing
from cbd_core.stats.arrays import Index
from cbd_core.stats.priors.whole_set import Range
from cbd_core.wording import listed, percent, span

MOST_NAMED = 6


def leads_high(result: Result, coordinate: int) -> bool:
    return result.line(coordinate).side is Side.ABOVE


def league_order(found: Listing, highest: bool) -> Index:
    """Rows of the units' frame, by their Bayes estimates."""
    result = found.result
    bayes = result.baseline.bayes[result.place, found.coordinate]
    return result.units.used[np.lexsort([result.place, -bayes if highest else bayes])]


def named_first(found: Listing, most: int) -> Index:
    """Those that can be named on the line's side, then the next best."""
    highest = leads_high(found.result, found.coordinate)
    order = league_order(found, highest)
    is_named = found.columns["call"][order] == (1 if highest else -1)
    chosen = np.argsort(~is_named, kind="stable")[:most]
    return order[np.sort(chosen)]


def league_table(found: Listing, rows: Index) -> pd.DataFrame:
    result, j = found.result, found.coordinate
    style, digits, columns = result.style(j), answer.digits(result, j), found.columns
    bayes = result.baseline.bayes[result.place[np.searchsorted(result.units.used, rows)], j]
    page = found.page(rows)
    ends, ranks = (
        np.transpose([columns[f"{stem}_{end}"][rows] for end in ("lower", "upper")])
        for stem in ("interval", "rank")
    )
    level = f"{100 * result.settings.display.interval_level:g}%"
    return pd.DataFrame(
        {
            "Name": page[NAME],
            "Raw": [style.text(value, digits) for value in columns["raw"][rows]],
            "Best estimate": [style.text(value, digits) for value in bayes],
            f"{level} interval": [span(style.text(end, digits) for end in pair) for pair in ends],
            "Rank could be": [span(f"{end:,.0f}" for end in pair) for pair in ranks],
            f"Against {result.line(j).label}": page["call"].astype(str),
        }
    )


def league_headline(result: Result, coordinate: int) -> str:
    line = result.line(coordinate)
    named = called(result, coordinate)[line.side]
    count = f"{named:,}" if named else "None"
    return f"{count} of the {result.unit_name} can be singled out with confidence as {line}"


def calls_sentence(result: Result, coordinate: int) -> str:
    counts, label = called(result, coordinate), result.line(coordinate).label
    above, below, unclear = (
        f"{counts[call]:,}" if counts[call] else "none" for call in ("above", "below", "unclear")
    )
    verb = "are" if counts["above"] > 1 else "is"
    text = f"{above.capitalize()} {verb} called above {label}, "
    text += f"with {below} below and {unclear} unclear."
    rate = f"{100 * result.settings.display.false_discovery_rate:g}%"
    wrong = f" Expect at most {rate} of each list to be wrong."
    if runs_short(result):
        wrong = f" With this prior, over {rate} of each list may be wrong."
    return text + wrong * bool(counts["above"] + counts["below"])


def who_sentences(found: Listing) -> list[str]:
    result, j = found.result, found.coordinate
    line, rows = result.line(j), named_first(found, MOST_NAMED)
    count = called(result, j)[line.side]
    rows = rows[found.columns["call"][rows] == (1 if leads_high(result, j) else -1)]
    names = [name[:40] for name in found.names.shown.iloc[rows]]
    others = result.whole_set(j).share_beyond.estimate * result.n_used >= count + 1
    more = (
        f"Probably {'more' if count else 'some'} are truly {line}, but the data cannot say which."
    )
    mistakes = answer.wrong_calls(result, count)
    if not count:
        first = "Those shown are the likeliest, but chance could explain any one of them."
    elif count == len(names):
        first = f"{'It is' if count == 1 else 'They are'} {listed(names)}. {mistakes}."
    else:
        first = f"They are led by {listed(names[:3])}. {mistakes}."
    return [first, *[more] * others]


def regression_sentence(result: Result, coordinate: int) -> str:
    highest, style = leads_high(result, coordinate), result.style(coordinate)
    top, digits = pick_top(result, coordinate, "raw", highest), answer.digits(result, coordinate)
    return (
        f"The {top.size:,} with the {'highest' if highest else 'lowest'} raw values average "
        f"{style.text(top.raw, digits)}{style.per}; allowing for chance, about "
        f"{style.text(top.true.estimate, digits)}."
    )


def gain_sentences(result: Result, coordinate: int, highest: bool) -> list[str]:
    """What the best few by their raw values promise and deliver, and what a better pick does."""
    style, digits = result.style(coordinate), answer.digits(result, coordinate)
    by_raw, by_bayes = (pick_top(result, coordinate, by, highest) for by in ("raw", "bayes"))
    average, end = result.latent.mean[coordinate], "top" if highest else "bottom"

    def expected(true: Range) -> str:
        ends = span(style.text(each, digits) for each in true[1:])
        return f"{style.text(true.estimate, digits)} ({ends})"

    def gain(value: float) -> str:
        if style.name == "log":
            return f"{np.exp(value - average):.2f} times the average"
        gap = style.shown(value) - style.shown(average)
        size = (
            f"{abs(gap):.2f}"
            if style.shown_as
            else style.distance(abs(value - average), digits) + style.suffix
        )
        return f"{size} {'above' if gap > 0 else 'below'} the average"

    sentences = [
        f"The {end} {by_raw.size:,} by raw value promise {style.text(by_raw.raw, digits)}"
        f"{style.per}, which is {gain(by_raw.raw)}. Expect {expected(by_raw.true)} from them: "
        f"{gain(by_raw.true.estimate)}."
    ]
    if changed := len(np.setdiff1d(by_bayes.rows, by_raw.rows)):
        sentences.append(
            f"Picking by best estimate changes {changed:,} of them. Then expect "
            f"{expected(by_bayes.true)}: {gain(by_bayes.true.estimate)}."
        )
    return sentences


def funnel_sentences(result: Result, coordinate: int, found: Funnel) -> list[str]:
    raw, weights = result.baseline.sample.data.raw()[:, coordinate], result.baseline.weights
    noise, both = (
        weights @ (found.outside(each, raw) > 0) for each in (found.by_noise, found.by_both)
    )
    usual = (1 - result.settings.display.interval_level) * result.n_used
    return [
        f"{noise:,.0f} of {result.n_used:,} {result.unit_name} lie outside the limits for chance "
        f"alone, and {both:,.0f} outside those that also allow for real differences. By chance, "
        f"about {usual:,.0f} would lie outside limits that are right.",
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
