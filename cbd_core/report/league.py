"""Who is called on each side of the line, in words and tables."""

import numpy as np
import pandas as pd

from cbd_core.analysis import Result, Side
from cbd_core.analysis.league import called, line_doubts, line_margin, passed_over, pick_top
from cbd_core.report import answer
from cbd_core.report.findings import chance_text, runs_short
from cbd_core.report.listing import Listing
from cbd_core.report.words import short_name
from cbd_core.stats.arrays import Index
from cbd_core.stats.priors.whole_set import Range
from cbd_core.wording import listed, span

MOST_LISTED = 200  # in a document
LONGEST_NAME, LONGEST_LIST = 60, 250  # letters; the list is one in a sentence
LIKELY_ON_LINE = 0.2


def told_sides(result: Result, coordinate: int) -> list[Side]:
    """Those worth a page, with the one that needs attention first."""
    line, counts = result.line(coordinate), called(result, coordinate)
    if not (line.name or line.good):
        return [line.side]  # the user asked about one tail
    sides = (line.side, line.side.other)
    return [side for side in sides if counts[side] or side.other is line.good] or [line.side]


def leading_rows(found: Listing, side: Side, fewest: int = 0, most: int | None = None) -> Index:
    """Those called on a side, in the league's order, with the next in line if they are few."""
    order = found.league_order(side)
    calls = side.sign * found.columns["call"][order]
    count = max(np.count_nonzero(calls == 1), min(fewest, np.count_nonzero(calls >= 0)))
    return order[np.sort(np.argsort(-calls, kind="stable")[:count][:most])]


def _names(found: Listing, rows: Index) -> list[str]:
    return [short_name(name, LONGEST_NAME) for name in found.names.shown.iloc[rows]]


def _estimates(found: Listing, rows: Index) -> list[str]:
    result, j = found.result, found.coordinate
    bayes = result.baseline.bayes[result.place[result.units.used.searchsorted(rows)], j]
    digits = answer.digits(result, j)
    return [result.style(j).text(value, digits) for value in bayes]


def league_table(found: Listing, rows: Index, side: Side) -> pd.DataFrame:
    result, j = found.result, found.coordinate
    style, digits, columns = result.style(j), answer.digits(result, j), found.columns
    line, distinct = result.line(j), result.place[result.units.used.searchsorted(rows)]
    ends, ranks = (
        np.transpose([columns[f"{stem}_{end}"][rows] for end in ("lower", "upper")])
        for stem in ("interval", "rank")
    )
    level = f"{100 * result.settings.display.interval_level:g}%"
    chances = 1 - line_doubts(result)[j][side].plain[distinct]
    calls = {each.sign: line.facing(each).word for each in Side} | {0: "unclear"}
    return pd.DataFrame(
        {
            "Name": found.names.shown.iloc[rows].to_numpy(),
            "Raw": [style.text(value, digits) for value in columns["raw"][rows]],
            "Estimate": _estimates(found, rows),
            f"{level} interval": [span(style.text(end, digits) for end in pair) for pair in ends],
            "Rank (1 is highest)": [span(f"{end:,.0f}" for end in pair) for pair in ranks],
            f"Chance {line.facing(side).word}": [chance_text(chance) for chance in chances],
            f"Against {line.title}": [calls[code] for code in columns["call"][rows]],
        }
    )


def league_headline(result: Result, coordinate: int, side: Side) -> str:
    count, line = called(result, coordinate)[side], result.line(coordinate).facing(side)
    start, verb = f"{count:,}" if count else "None", "are" if count > 1 else "is"
    return f"{start} of the {result.n_used:,} {result.unit_name} {verb} clearly {line}"


def _no_calls(result: Result, coordinate: int) -> str:
    style, (average, digits, _) = result.style(coordinate), result.landmarks(coordinate)
    return (
        f"Nothing is called, because no real differences show. All the {result.unit_name} may "
        f"share one true value, near {style.text(average, digits)}{style.per}."
    )


def calls_sentence(result: Result, coordinate: int) -> str:
    if not result.varies:
        return _no_calls(result, coordinate)
    counts, line = called(result, coordinate), result.line(coordinate)
    other = line.facing(line.side.other)
    first, second, unclear = (
        f"{counts[call]:,}" if counts[call] else "none"
        for call in (line.side, other.side, "unclear")
    )
    verb = "are" if counts[line.side] > 1 else "is"
    text = f"{first.capitalize()} {verb} clearly {line}, with {second} {other.word} and "
    text += f"{unclear} unclear."
    if not counts["above"] + counts["below"]:
        return text
    rate = f"{100 * result.settings.display.false_discovery_rate:g}%"
    if runs_short(result):
        return f"{text} With this prior, over {rate} of each list may be wrong."
    return f"{text} Expect at most {rate} of each list to be wrong."


def _margin_text(result: Result, coordinate: int) -> str:
    low, high = line_margin(result, coordinate)
    ends = span(result.style(coordinate).text(end, 10 * (high - low)) for end in (low, high))
    return f"the line's own margin of error ({ends})"


def passed_over_sentences(found: Listing, side: Side) -> list[str]:
    """Why a likelier unit is not called, in the rare case that there is one."""
    result, j = found.result, found.coordinate
    rows = result.units.used[passed_over(result, j, side)]
    if not len(rows):
        return []
    names = _names(found, rows[:3])
    if len(rows) > len(names):
        names.append(f"{len(rows) - len(names):,} more")
    return [
        f"Not called, though likelier to be {result.line(j).facing(side).word} than some that are: "
        f"{listed(names)}. The true value probably lies within {_margin_text(result, j)}."
    ]


def sentence_names(found: Listing, side: Side) -> list[str] | None:
    """Everyone who is called on a side, if one sentence can hold them."""
    names = _names(found, leading_rows(found, side, most=MOST_LISTED))
    return names if len(listed(names)) <= LONGEST_LIST else None


def who_sentences(found: Listing, side: Side) -> list[str]:
    result, j = found.result, found.coordinate
    line, count = result.line(j).facing(side), called(result, j)[side]
    names = sentence_names(found, side) or _names(found, leading_rows(found, side, most=3))
    mistakes = answer.wrong_calls(result, count)
    if not count:
        said = ["Those shown come nearest, but chance could explain any one of them."]
    elif count == len(names):
        said = [f"{'It is' if count == 1 else 'They are'} {listed(names)}. {mistakes}."]
    else:
        said = [f"The furthest out: {listed(names)}. {mistakes}."]
    share = result.whole_set(j).share_beyond.estimate
    if side is result.line(j).side and share * result.n_used >= count + 1:
        some = "more" if count else "some"
        said.append(f"Probably {some} are truly {line.word}, but the data cannot say which.")
    return [*said, *passed_over_sentences(found, side)]


def roll_call(found: Listing, side: Side) -> str:
    """Everyone who is called on a side, each with its estimate."""
    rows = leading_rows(found, side)
    pairs = zip(*(each(found, rows[:MOST_LISTED]) for each in (_names, _estimates)), strict=True)
    text = "; ".join(f"{name} ({value})" for name, value in pairs) + "."
    if len(rows) > MOST_LISTED:
        text += f" The table of estimates has the other {len(rows) - MOST_LISTED:,}."
    return text


def unit_call(found: Listing, row: int) -> tuple[str, str]:
    """A used row's call, as the word for its side if it has one, and as a sentence."""
    result, j, position = found.result, found.coordinate, found.used_position(row)
    line, sign = result.line(j), found.columns["call"][row]
    if sign:
        line = line.facing(Side.ABOVE if sign > 0 else Side.BELOW)
        return line.word, f"Clearly {line}."
    if not result.varies:
        return "", _no_calls(result, j)
    text, distinct = f"Not clearly different from {line.title}.", result.place[position]
    doubts = line_doubts(result)[j].values()
    if sum(each.plain[distinct] for each in doubts) - 1 > LIKELY_ON_LINE:
        return "", f"{text} It may well lie exactly on the line."
    if sum(each.blurred[distinct] for each in doubts) - 1 > LIKELY_ON_LINE:
        return "", f"{text} It may well lie within {_margin_text(result, j)}."
    return "", text


def regression_sentence(result: Result, coordinate: int) -> str:
    highest, style = result.line(coordinate).side is Side.ABOVE, result.style(coordinate)
    few, digits = pick_top(result, coordinate, "raw", highest), answer.digits(result, coordinate)
    return (
        f"The {few.size:,} with the {'highest' if highest else 'lowest'} raw values average "
        f"{style.text(few.raw, digits)}{style.per}; allowing for chance, about "
        f"{style.text(few.true.estimate, digits)}."
    )


def gain_sentences(result: Result, coordinate: int, side: Side) -> list[str]:
    """How much of the extremes' raw values is real, and what picking by the estimates changes."""
    style, digits = result.style(coordinate), answer.digits(result, coordinate)
    line, highest = result.line(coordinate), side is Side.ABOVE
    by_raw, by_bayes = (pick_top(result, coordinate, by, highest) for by in ("raw", "bayes"))

    def ranged(true: Range) -> str:
        ends = span(style.text(each, digits) for each in true[1:])
        return f"{style.text(true.estimate, digits)} ({ends})"

    def gap(value: float) -> str:
        if style.name == "log":
            return f"{np.exp(value - line.value):.2f} times {line.name or line.label}"
        size = f"{abs(style.shown(value) - style.shown(line.value)):.2f}"
        if not style.shown_as:
            size = style.distance(abs(value - line.value), digits) + style.suffix
        return f"{size} {'above' if value > line.value else 'below'} {line.name or line.label}"

    def true_mean(true: Range) -> str:
        # Against no effect, the value is already its own gap.
        return ranged(true) if line.value == 0 else f"{ranged(true)}, which is {gap(true.estimate)}"

    sentences = [
        f"The {by_raw.size:,} with the {'highest' if highest else 'lowest'} raw values average "
        f"{style.text(by_raw.raw, digits)}{style.per}. With chance removed they average "
        f"{true_mean(by_raw.true)}."
    ]
    if changed := len(np.setdiff1d(by_bayes.rows, by_raw.rows)):
        sentences.append(
            f"Picking by the estimates changes {changed:,} of them, and gives "
            f"{ranged(by_bayes.true)}."
        )
    return sentences
