"""Who stands out: each unit's call, and the true mean of the few at either end."""

from typing import NamedTuple

import numpy as np

from cbd_core.analysis.comparison import is_overall_rate
from cbd_core.analysis.reference_line import Kind, Side
from cbd_core.analysis.result import Result
from cbd_core.stats.arrays import Array, Index, Mask
from cbd_core.stats.priors import Model
from cbd_core.stats.priors.calls import Doubts, doubts, margin, most_doubt
from cbd_core.stats.priors.census import central
from cbd_core.stats.priors.whole_set import Range

CALLS = {1: "above", -1: "below", 0: "unclear"}
VERDICTS = {1: "better", -1: "worse", 0: "unclear"}
Lines = tuple[tuple[float, tuple[float, float]], ...]  # each coordinate's value, and its margin


def line_margin(result: Result, coordinate: int) -> tuple[float, float]:
    """The true values that are too near the line to count as on either side."""
    fitted, line, error = result.fitted or result, result.line(coordinate), None
    assert fitted.model is not None
    if line.kind is Kind.AVERAGE:
        # An overall rate's error is that of all the units pooled, which every margin has.
        is_pooled = is_overall_rate(fitted.units)
        error = 0.0 if is_pooled else float(fitted.model.census(coordinate).means.std())
    return margin(fitted.model, coordinate, line.value, error)


def line_doubts(result: Result) -> list[dict[Side, Doubts]]:
    """By coordinate, for the model's distinct units."""
    assert result.model is not None
    lines = tuple((line.value, line_margin(result, j)) for j, line in enumerate(result.lines))
    return result.baseline.latest(_doubts, result.model, lines)


def _doubts(model: Model, lines: Lines) -> list[dict[Side, Doubts]]:
    return [dict(zip(Side, doubts(model, j, *line), strict=True)) for j, line in enumerate(lines)]


def calls(result: Result) -> Array:
    """(used rows, coordinates) of the keys of CALLS. New units face the fitted ones' threshold."""
    if not result.varies:
        return np.zeros((len(result.place), result.dimension))
    fitted, rate = result.fitted or result, result.settings.display.false_discovery_rate
    found = np.zeros(result.baseline.bayes.shape)
    for j, (own, among) in enumerate(zip(*map(line_doubts, (result, fitted)), strict=True)):
        for side in Side:
            found[:, j] += side.sign * own[side].within(
                most_doubt(among[side], fitted.baseline.weights, rate)
            )
    return found[result.place]


def called(result: Result, coordinate: int) -> dict[str, int]:
    own = calls(result)[:, coordinate]
    return {name: int(result.weights[own == code].sum()) for code, name in CALLS.items()}


def passed_over(result: Result, coordinate: int, side: Side) -> Mask:
    """Used rows that are likelier to be on a side than one that is called, but lie too near."""
    doubt = line_doubts(result)[coordinate][side].plain[result.place]
    is_called = calls(result)[:, coordinate] == side.sign
    return ~is_called & (doubt <= doubt[is_called].max(initial=-1.0))


class Picked(NamedTuple):
    rows: Index  # used rows, the most extreme first
    size: int
    raw: float  # the mean of their raw values
    true: Range  # and of their true ones


def pick_top(result: Result, coordinate: int, by: str, highest: bool) -> Picked:
    """As many units as the settings ask for, by one estimate."""
    model, display = result.model, result.settings.display
    assert model is not None
    values = result.units.data.raw() if by == "raw" else result.baseline.bayes[result.place]
    key = -values[:, coordinate] if highest else values[:, coordinate]
    count, last = min(display.top, result.n_used), min(display.top, len(key)) - 1
    near = np.flatnonzero(key <= np.partition(key, last)[last])
    order = near[np.lexsort([result.place[near], key[near]])]
    taken = np.diff(np.minimum(np.cumsum(result.weights[order]), count), prepend=0)
    rows, taken = order[taken > 0], taken[taken > 0]
    census = model.census(
        coordinate, np.bincount(result.place[rows], taken, len(model.sample.data))
    )
    raw = np.average(result.units.data.raw()[rows, coordinate], weights=taken)
    # These few share any error in the prior's tail. Halving the tails restores the stated level.
    level = 1 - (1 - display.interval_level) / 2 if model.is_averaged else display.interval_level
    true = Range.about(census.mean, central(census.means, level))
    return Picked(rows, count, float(raw), true)
