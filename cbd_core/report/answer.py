"""The finding as a headline and a few large figures. It is plain text that may quote the user."""

from typing import NamedTuple

import numpy as np

from cbd_core.analysis import Result
from cbd_core.analysis.comparison import is_overall_rate
from cbd_core.analysis.errors_in_variables import slopes
from cbd_core.analysis.league import called
from cbd_core.analysis.reference_line import Kind
from cbd_core.data.units.styles import expected_ratio
from cbd_core.report.findings import runs_short
from cbd_core.stats.priors.whole_set import Range
from cbd_core.wording import number, percent, span

PANELS_AGREE = 0.98  # the Bayes estimates keep this much of the raw values' spread
BULK = [0.05, 0.95]  # nine in ten


class Figure(NamedTuple):
    value: str
    label: str  # continues the value
    doubt: str
    verdict: str = ""  # "better" and "worse" are coloured


def digits(result: Result, coordinate: int) -> float:
    """The scale to which values are written."""
    spread = float(np.nan_to_num(result.latent.sd[coordinate], posinf=0))
    return result.steady(3 * spread, coordinate)


def counts_beyond(result: Result, coordinate: int) -> tuple[str, str, str]:
    """The estimate and its range, with no more digits than that range can bear."""
    about, lower, upper = result.n_used * np.array(result.whole_set(coordinate).share_beyond)
    step = 10 ** np.floor(np.log10(np.fmax((upper - lower) / 20, 1)))
    ends = np.floor(lower / step + 0.5 * (step == 1)), np.ceil(upper / step - 0.5 * (step == 1))
    texts = [
        f"{min(abs(step * each), result.n_used):,.0f}" for each in (np.round(about / step), *ends)
    ]
    return texts[0], texts[1], texts[2]


def real_spread(result: Result, coordinate: int) -> Range | None:
    """The true values' standard deviation, as a share of the raw values'."""
    if "raw" not in result.estimates or not (raw := result.ranked("raw", coordinate).sd):
        return None
    shares = np.minimum(np.array(result.whole_set(coordinate).sd) / raw, 1)
    return Range(*shares) if np.isfinite(shares).all() else None


def real_share(result: Result, coordinate: int) -> Range | None:
    """The same for their variances."""
    spread = real_spread(result, coordinate)
    return spread and Range(*np.square(spread))


def noise_is_small(result: Result, coordinate: int) -> bool:
    if not {"raw", "bayes"} <= result.estimates.keys():
        return False
    raw, bayes = (result.ranked(key, coordinate) for key in ("raw", "bayes"))
    # By the middle of the values too, since a few far ones can make all of the variance.
    middles = [np.ptp(each.quantile([0.1, 0.9])) for each in (raw, bayes)]
    return bool(bayes.sd > PANELS_AGREE * raw.sd and middles[1] > PANELS_AGREE * middles[0])


def headline(result: Result, coordinate: int = 0) -> str:
    units, line = f"{result.n_used:,} {result.unit_name}", result.line(coordinate)
    if not result.varies:
        return f"No real differences show among the {units}: chance alone could explain them"
    if {"raw", "variance"} <= (by_method := slopes(result)).keys():
        return (
            f"Allowing for noise moves the slope of {result.settings.outcome} from "
            f"{number(by_method['raw'])} to {number(by_method['variance'])}"
        )
    about, lower, upper = counts_beyond(result, coordinate)
    if result.model is None:
        return f"About {about} of {units} are {line}, by your own estimates"
    if line.name:
        finding = _differing(result, coordinate)
    elif result.whole_set(coordinate).doubt:
        return (
            f"The data cannot settle how many of {units} are truly {line}: "
            f"anywhere from {lower} to {upper}"
        )
    elif about == "0":
        finding = f"probably none of {units} is truly {line}" + f" (at most {upper})" * (
            upper != "0"
        )
    else:
        likely = f" (likely {lower} to {upper} of them)" * (lower != upper)
        finding = f"about {about} of {units} {'is' if about == '1' else 'are'} truly {line}{likely}"
    if noise_is_small(result, coordinate):
        return f"Noise is small, so the raw values can be trusted: {finding}"
    if line.name and (spread := real_spread(result, coordinate)):
        share = f"{spread.estimate:.0%} " if spread.estimate < PANELS_AGREE else ""
        return f"True values spread about {share}as widely as the raw ones; {finding}"
    return finding[0].upper() + finding[1:]


def _differing(result: Result, coordinate: int) -> str:
    line, counts = result.line(coordinate), called(result, coordinate)
    first, second = counts[line.side], counts[line.side.other]

    def among(count: int) -> str:
        return f"{f'{count:,}' if count else 'none'} of {result.n_used:,} {result.unit_name}"

    if line.good is None:
        verb = "differ" if first + second > 1 else "differs"
        return f"{among(first + second)} clearly {verb} from {line.title}"
    text = f"{among(first)} {'are' if first > 1 else 'is'} clearly {line}"
    if second:
        return f"{text}, and {second:,} {'are' if second > 1 else 'is'} better"
    return f"{text}, and none is better" if first else f"{text}, or clearly better"


def about_coordinate(result: Result, coordinate: int, text: str) -> str:
    return f"{result.axis_label(coordinate)}: " * (result.dimension > 1) + text


def title(result: Result, coordinate: int = 0) -> str:
    found = about_coordinate(result, coordinate, headline(result, coordinate))
    return result.settings.display.title or found


def figures(result: Result, coordinate: int = 0) -> list[Figure]:
    if result.model is None:
        return []
    line, style, found = result.line(coordinate), result.style(coordinate), []
    short = ", or wider" * runs_short(result)
    whole, real = result.whole_set(coordinate), real_share(result, coordinate)
    if not result.varies:
        scale = 30 * (whole.mean.upper - whole.mean.lower)
        ends = [style.text(each, scale) for each in whole.mean[1:]]
        found.append(
            Figure(
                style.text(result.landmarks(coordinate).average, scale) + style.per,
                f"is the estimate for all of these {result.unit_name}",
                f"Likely {span(ends)}{short}",
            )
        )
        if real and not short:
            most = f"Up to {percent(real.upper)}"
            found.append(
                Figure(most, "of the variation could be real", "It would hide in the noise")
            )
        return found
    if line.name:
        return [_spread_figure(result, coordinate), *_call_figures(result, coordinate)]
    if real:
        ends = [f"{end:.0%}" for end in real]
        label = "of the variation between them is real" + "; the rest is chance" * (
            ends[0] != "100%"
        )
        found.append(Figure(ends[0], label, f"Likely {span(ends[1:])}{short}"))
    about, *ends = counts_beyond(result, coordinate)
    raw = f"The raw values say {line.count(result.ranked('raw', coordinate)):,.0f}"
    label = f"{result.unit_name} are truly {line}"
    if whole.doubt:
        found.append(Figure(span(ends), label, raw))
    else:
        found.append(Figure(f"About {about}", label, f"Likely {span(ends)}{short}. {raw}"))
    named = called(result, coordinate)[line.side]
    doubt = wrong_calls(result, named) if named else "The data cannot say which they are"
    count, verdict = f"{named:,}" if named else "None", line.word if named else ""
    return [*found, Figure(count, "can be singled out with confidence", doubt, verdict)]


def _spread_figure(result: Result, coordinate: int) -> Figure:
    style = result.style(coordinate)
    true, raw = (
        each.quantile(BULK)
        for each in (result.latent.marginals[coordinate], result.ranked("raw", coordinate))
    )
    scale = max(3 * np.ptp(true), result.steady(0.0, coordinate))
    true_ends, raw_ends = (span(style.text(end, scale) for end in ends) for ends in (true, raw))
    label = f"{style.per} is where nine in ten true values lie".strip()
    doubt = f"The raw values say {raw_ends}"
    if (spread := real_spread(result, coordinate)) and not runs_short(result):
        doubt += f". The true spread is likely {span(f'{end:.0%}' for end in spread[1:])} of theirs"
    return Figure(true_ends, label, doubt)


def _call_figures(result: Result, coordinate: int) -> list[Figure]:
    line, counts, found = result.line(coordinate), called(result, coordinate), []
    for each in (line, line.facing(line.side.other)):
        if count := counts[each.side]:
            label = f"{'is' if count == 1 else 'are'} clearly {each}"
            found.append(Figure(f"{count:,}", label, wrong_calls(result, count), each.word))
        else:
            found.append(Figure("None", f"is clearly {each}", "Some may be, unseen in the noise"))
    if line.kind is not Kind.AVERAGE:  # how many lie beyond no effect is a finding of its own
        likely = span(counts_beyond(result, coordinate)[1:])
        raw = line.count(result.ranked("raw", coordinate))
        doubt = f"The true number is likely {likely}. The raw values say {raw:,.0f}"
        found[0] = found[0]._replace(doubt=doubt)
    return found


def spread_sentence(result: Result, coordinate: int) -> str:
    style, scale = result.style(coordinate), digits(result, coordinate)
    true, *ends = (style.distance(each, scale) for each in result.whole_set(coordinate).sd)
    raw = style.distance(result.ranked("raw", coordinate).sd, scale)
    return (
        f"The true values' spread (SD) is about {true}{style.suffix}, likely {span(ends)}; the raw "
        f"values' is {raw}."
    )


def wrong_calls(result: Result, count: int) -> str:
    rate = result.settings.display.false_discovery_rate
    if runs_short(result):
        return f"With this prior, over {100 * rate:g}% may be mistakes"
    if count * rate < 1.5:
        return f"On average, each has at most a 1 in {1 / rate:.0f} chance of being a mistake"
    return f"Up to about {count * rate:,.0f} of those {count:,} may be mistakes"


def context(result: Result, coordinate: int) -> str:
    """What a reader needs to know to make sense of the headline."""
    line, style = result.line(coordinate), result.style(coordinate)
    said = ["“True” means during the period measured, with chance removed. It is no forecast."]
    if style.name == "log" and line.value == 0:
        said.append(
            "A ratio of 1 is no difference: above 1 is an increase, and below 1 a decrease."
        )
    elif line.value == expected_ratio(result.units, coordinate):
        said.append(f"{line.label} is as many as expected: above it is more, and below it fewer.")
    return " ".join([*said, average_sentence(result, coordinate)])


def average_sentence(result: Result, coordinate: int) -> str:
    style, (average, scale, _) = result.style(coordinate), result.landmarks(coordinate)
    if result.line(coordinate).kind is not Kind.AVERAGE:
        scale = max(scale, digits(result, coordinate))
    start, units = f"The average, {style.text(average, scale)}{style.per},", result.unit_name
    if is_overall_rate(result.units):
        return f"{start} is the overall rate of these {units} taken together."
    return f"{start} is the mean of these {units}, not a pooled effect for a wider population."


def in_words(result: Result, coordinate: int = 0) -> str:
    """For those who cannot see the picture."""
    said = [f"{each.value} {each.label}." for each in figures(result, coordinate)]
    return " ".join([f"{headline(result, coordinate)}.", *said])
