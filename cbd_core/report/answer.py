"""The finding as a headline and a few large figures. It is plain text that may quote the user."""

from typing import NamedTuple

import numpy as np

from cbd_core.analysis import Result
from cbd_core.analysis.errors_in_variables import slopes
from cbd_core.analysis.league import called
from cbd_core.data.units.styles import is_against_expected
from cbd_core.report.findings import runs_short
from cbd_core.stats.priors.whole_set import Range
from cbd_core.wording import number, percent, span

PANELS_AGREE = 0.98  # the Bayes estimates keep this much of the raw values' spread


class Figure(NamedTuple):
    value: str
    label: str  # continues the value
    doubt: str


def digits(result: Result, coordinate: int) -> float:
    """The scale to which values are written."""
    spread = float(np.nan_to_num(result.latent.sd[coordinate], posinf=0))
    return result.steady(3 * spread, coordinate)


def counts_beyond(result: Result, coordinate: int) -> tuple[str, str, str]:
    """The estimate and its range, with no more digits than that range can bear."""
    about, lower, upper = result.n_used * np.array(result.whole_set(coordinate).share_beyond)
    step = 10 ** np.floor(np.log10(np.fmax((upper - lower) / 20, 1)))
    ends = np.floor(lower / step + 0.5 * (step == 1)), np.ceil(upper / step - 0.5 * (step == 1))
    texts = [f"{min(step * each, result.n_used):,.0f}" for each in (np.round(about / step), *ends)]
    return texts[0], texts[1], texts[2]


def real_share(result: Result, coordinate: int) -> Range | None:
    """Of the raw values' variance, the part that the true values have."""
    if "raw" not in result.estimates or not (raw := result.ranked("raw", coordinate).sd):
        return None
    shares = np.minimum((np.array(result.whole_set(coordinate).sd) / raw) ** 2, 1)
    return Range(*shares) if np.isfinite(shares).all() else None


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
    if result.whole_set(coordinate).doubt:
        return (
            f"The data cannot settle how many of {units} are truly {line}: "
            f"anywhere from {lower} to {upper}"
        )
    if about == "0":
        finding = f"probably none of {units} is truly {line}" + f" (at most {upper})" * (
            upper != "0"
        )
    else:
        likely = f" (likely {lower} to {upper} of them)" * (lower != upper)
        finding = f"about {about} of {units} {'is' if about == '1' else 'are'} truly {line}{likely}"
    if noise_is_small(result, coordinate):
        return f"Noise is small, so the raw values can be trusted: {finding}"
    return finding[0].upper() + finding[1:]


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
        mean, *ends = (style.text(each, scale) for each in whole.mean)
        found.append(
            Figure(
                mean + style.per,
                "is the best estimate for all of them",
                f"Likely {span(ends)}{short}",
            )
        )
        if real and not short:
            most = f"Up to {percent(real.upper)}"
            found.append(
                Figure(most, "of the variation could be real", "It would hide in the noise")
            )
        return found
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
    return [
        *found,
        Figure(f"{named:,}" if named else "None", "can be singled out with confidence", doubt),
    ]


def wrong_calls(result: Result, count: int) -> str:
    rate = result.settings.display.false_discovery_rate
    if runs_short(result):
        return f"With this prior, over {100 * rate:g}% may be mistakes"
    if count * rate < 1.5:
        return f"On average, each has at most a 1 in {1 / rate:.0f} chance of being a mistake"
    return f"Up to about {count * rate:,.0f} of those {count:,} may be mistakes"


def context(result: Result, coordinate: int) -> str:
    """What a reader needs to know to make sense of the headline."""
    style, mean = result.style(coordinate), float(result.latent.mean[coordinate])
    said = ["“Truly” means in the long run, with chance taken out."]
    if style.name == "log" and result.reference[coordinate] == 0:
        said.append(
            "A ratio of 1 is no difference: above 1 is an increase, and below 1 a decrease."
        )
    elif result.reference[coordinate] == 1 and is_against_expected(result.units):
        said.append("1 is as many as expected: above 1 is more, and below 1 fewer.")
    return " ".join(
        [
            *said,
            f"The average over all is {style.text(mean, digits(result, coordinate))}{style.per}.",
        ]
    )


def in_words(result: Result, coordinate: int = 0) -> str:
    """For those who cannot see the picture."""
    said = [f"{each.value} {each.label}." for each in figures(result, coordinate)]
    return " ".join([f"{headline(result, coordinate)}.", *said])
