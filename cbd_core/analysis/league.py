"""Who stands out: each unit's call, and what to expect of the best few."""

from typing import NamedTuple

import numpy as np

from cbd_core.analysis.result import Result
from cbd_core.stats.arrays import Array, Index
from cbd_core.stats.priors.calls import chances, most_doubt
from cbd_core.stats.priors.census import central
from cbd_core.stats.priors.whole_set import Range

CALLS = {1: "above", -1: "below", 0: "unclear"}


def calls(result: Result) -> Array:
    """(used rows, coordinates) of the keys of CALLS. New units face the fitted ones' threshold."""
    fitted, rate = result.fitted or result, result.settings.display.false_discovery_rate
    found = []
    for own, among in zip(line_chances(result), line_chances(fitted), strict=True):
        limits = [[most_doubt(side, fitted.baseline.weights, rate)] for side in among[1:]]
        above, below = own[1:] <= np.array(limits)
        found.append(1.0 * above - below)
    return np.transpose(found)[result.place]


def line_chances(result: Result) -> list[Array]:
    assert result.model is not None
    return [chances(result.model, *each) for each in enumerate(result.reference)]


def called(result: Result, coordinate: int) -> dict[str, int]:
    own = calls(result)[:, coordinate]
    return {name: int(result.weights[own == code].sum()) for code, name in CALLS.items()}


class Picked(NamedTuple):
    rows: Index  # used rows, the best first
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
    # The best few share any error in the prior's tail. Halving the tails restores the stated level.
    level = 1 - (1 - display.interval_level) / 2 if model.is_averaged else display.interval_level
    true = Range.about(census.mean, central(census.means, level))
    return Picked(rows, count, float(raw), true)
