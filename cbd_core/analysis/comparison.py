"""Where the reference line goes: at the user's value, at a natural one, or at the average."""

from typing import NamedTuple

import numpy as np

from cbd_core.analysis.amounts import Amount
from cbd_core.analysis.baseline import Baseline
from cbd_core.analysis.reference_line import Kind, ReferenceLine, Side
from cbd_core.data.units import Units
from cbd_core.data.units.fit_scales import FitScale
from cbd_core.data.units.styles import adds_up_to_expected, expected_ratio, is_named_as_effect
from cbd_core.errors import InputError
from cbd_core.settings import Settings
from cbd_core.stats.arrays import Array, per_coordinate
from cbd_core.stats.likelihoods import LINEAR, LOG, Scale
from cbd_core.stats.likelihoods.counts import Counts
from cbd_core.stats.priors import Distribution, Model, Quantiles, Sample

LEAST_OF_EACH_SIGN = 0.05  # share of the raw values, for them to count as signed
FAR_FROM_ONE = np.log(10)  # rates come with intervals on the log scale too, but are no ratios
GOOD_SIDES = {"high": Side.ABOVE, "low": Side.BELOW, None: None}


class Landmarks(NamedTuple):
    """What one coordinate can be compared with, on the scale of the fit."""

    average: float
    digits: float  # the scale to which the average is written
    natural: tuple[float, Kind] | None


def is_overall_rate(units: Units) -> bool:
    """Whether the average counts each unit by its trials or exposure."""
    return isinstance(units.data, Counts)


def landmarks(baseline: Baseline) -> list[Landmarks]:
    return baseline.latest(_landmarks, baseline.units, baseline.sample, baseline.model)


def _landmarks(units: Units, sample: Sample, model: Model | None) -> list[Landmarks]:
    data, weights, raw, found = sample.data, sample.weights, sample.data.raw(), []
    true = raw if model is None else model.posterior.mean  # then `raw` is the user's own estimates
    for j in range(data.dimension):
        values, shares = true[:, j], weights
        if isinstance(data, Counts):
            # A count that is hidden in a range is taken at its estimate.
            is_hidden = data.up_to is not None and data.up_to[:, j] > data.observed[:, j]
            values, shares = np.where(is_hidden, values, raw[:, j]), weights * data.size[:, j]
        average, spread = float(np.average(values, weights=shares)), float(raw[:, j].std())
        size = max(abs(average), spread) if data.scale is LINEAR else average
        digits = min(size, 30 * spread) or size or 1.0
        found.append(Landmarks(average, digits, _natural(units, sample, j, average)))
    return found


def _natural(
    units: Units, sample: Sample, coordinate: int, average: float
) -> tuple[float, Kind] | None:
    if ratio := expected_ratio(units, coordinate):
        return ratio, Kind.EXPECTED
    if units.data.scale is not LINEAR:
        return None
    if units.layout.scale.name == "log" and abs(average) > FAR_FROM_ONE:
        return None
    is_tested = bool({"statistic", "p_value"} & units.columns.keys())
    if units.layout.is_contrast or is_tested or is_named_as_effect(units, coordinate):
        return 0.0, Kind.NO_EFFECT
    raw = sample.data.raw()[:, coordinate]
    rarer = min(np.average(side, weights=sample.weights) for side in (raw < 0, raw > 0))
    return (0.0, Kind.ZERO) if rarer >= LEAST_OF_EACH_SIGN else None


def given_values(units: Units, settings: Settings) -> Array:
    """In the units of a download, with NaN where none is given."""
    return per_coordinate(settings.display.reference, len(units.names), np.nan, "reference")


def reference_lines(
    baseline: Baseline, latent: Distribution, settings: Settings, styles: list[FitScale]
) -> tuple[ReferenceLine, ...]:
    units, display, lines = baseline.units, settings.display, []
    good, marks = GOOD_SIDES[display.better], landmarks(baseline)
    for j, given in enumerate(given_values(units, settings)):
        marginal, usual = latent.marginals[j], (marks[j].average, Kind.AVERAGE)
        if not np.isnan(given):
            value, kind = float(units.layout.scale.fitted(given)), Kind.GIVEN
        elif display.against_average:
            value, kind = usual
        elif settings.version < 3:
            value, kind = _earlier_default(units, marginal, settings.version)
        else:
            value, kind = marks[j].natural or usual
        # The side that needs attention is counted, or else the one with fewer true values.
        is_high = kind is not Kind.AVERAGE and marginal.cdf([value])[0] < 0.5
        side = good.other if good else Side.BELOW if is_high else Side.ABOVE
        digits = marks[j].digits if kind is Kind.AVERAGE else None
        lines.append(ReferenceLine(value, side, styles[j], kind, good, digits))
    return tuple(lines)


def _earlier_default(units: Units, true: Quantiles, version: int) -> tuple[float, Kind]:
    scale = units.layout.scale
    low, usual, high = true.quantile([0.05, 0.85, 0.95])
    if units.layout.is_contrast and (not scale.shown_as or abs(usual) < FAR_FROM_ONE):
        return 0.0, Kind.NO_EFFECT
    if low < 0 < high:
        return 0.0, Kind.ZERO
    if version > 1 and low < 1 < high and adds_up_to_expected(units):
        return 1.0, Kind.EXPECTED
    low, usual, high = scale.shown(np.array([low, usual, high]))
    rounded = _round_inside(float(usual), low, high, LOG if scale.shown_as else units.data.scale)
    return float(scale.fitted(rounded)), Kind.PERCENTILE


def _round_inside(value: float, low: float, high: float, scale: Scale) -> float:
    """A round number near `value`, which is neither beyond the data nor an end of the scale."""
    size = (high - low) / 4 or abs(value) / 100 or 1.0
    first = -int(np.floor(np.log10(size)))
    for decimals in range(first, first + 8):
        rounded = round(value, decimals)
        if scale.lower < rounded < scale.upper and (low <= rounded <= high or low == high):
            break
    return rounded


def impossibility(value: float, units: Units, style: FitScale) -> str | None:
    """Why no true value could lie at a line, which is in the units of `style`."""
    amount = Amount.value(units, style)
    is_impossible = amount.impossible(np.array([value]))[0]
    return f"The reference line at {amount.refusal(value)}" if is_impossible else None


def check_given(units: Units, settings: Settings) -> list[str]:
    """Refuses an impossible line. Earlier settings could hold one, so they get a caution."""
    given, scale = given_values(units, settings), units.layout.scale
    reasons = [text for v in given[~np.isnan(given)] if (text := impossibility(v, units, scale))]
    if reasons and (settings.version >= 3 or scale.shown_as):
        raise InputError(reasons[0])
    return reasons
