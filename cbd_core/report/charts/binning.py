"""The range in view, its bins, and the parts into which the units are split."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cbd_core.analysis import Result
from cbd_core.analysis.noise_bands import noise_bands
from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array, Index, Ranked
from cbd_core.wording import nice_step, span

MOST_ROWS = 6
# Raw values may widen the view by this much of the denoised range on each side.
RAW_ROOM = 0.45
CURVE_POINTS = 240


def _bulk(ranked: Ranked) -> tuple[float, float]:
    least, low, high, most = ranked.quantile([0.002, 0.1, 0.9, 0.998])
    fence = 2.5 * (high - low) or np.inf
    return max(least, low - fence), min(most, high + fence)


def view_range(ranked: Mapping[str, Ranked], everything: bool = False) -> tuple[float, float]:
    """The denoised values' range, with room for as much of the raw ones as will not squash it."""
    ends = np.array([(each.values[0], each.values[-1]) for each in ranked.values()])
    low, high = ends.min(), ends.max()
    denoised = np.array([_bulk(each) for key, each in ranked.items() if key != "raw"] or [(0, 0)])
    first, last = denoised.min(), denoised.max()
    if "raw" in ranked:
        raw_first, raw_last = _bulk(ranked["raw"])
        if last - first < (raw_last - raw_first) / 200:
            first, last = raw_first, raw_last
    if not everything and last > first:
        room = RAW_ROOM * (last - first)
        low, high = max(low, first - room), min(high, last + room)
    # Equal values, or nearly so, still need an axis.
    pad = 0.0 if high - low > 1e-11 * abs(high) else abs(high) / 10 or 1.0
    return float(low - pad), float(high + pad)


def bin_edges(low: float, high: float, bins: int, anchor: float = 0.0) -> Array:
    """Round edges, with one at `anchor` if it is in range."""
    step = nice_step((high - low) / bins)
    anchor = anchor if low <= anchor <= high else 0.0
    first, last = np.floor((low - anchor) / step), np.floor((high - anchor) / step) + 1
    edges = anchor + step * np.arange(first, last + 1)
    # A value typed as 0.3 must not fall short of an edge computed as 0.30000000000000004.
    return np.round(edges, int(6 - np.floor(np.log10(step))))


def result_range(result: Result, coordinate: int) -> tuple[float, float]:
    ranked = {key: result.ranked(key, coordinate) for key in result.estimates}
    return view_range(ranked, result.settings.display.full_range)


def split_parts(result: Result) -> dict[str, Index]:
    """Used rows by the name of their part; empty where the display is not split."""
    display, units = result.settings.display, result.units
    if display.split_by_noise and not units.data.equal_noise:
        return _by_noise(result)
    if display.split is None:
        return {}
    if display.split not in units.frame.columns:
        raise InputError(f"There is no column '{display.split}' to split by. Choose another.")
    codes, levels = pd.factorize(units.frame[display.split].iloc[units.used], sort=True)
    if len(levels) > MOST_ROWS:
        raise InputError(
            f"'{display.split}' has {len(levels):,} levels, and the panels can be split into at "
            f"most {MOST_ROWS} rows. Choose a column with fewer."
        )
    names = {code: f"{display.split}: {level}" for code, level in enumerate(levels)}
    names[-1] = f"{display.split}: missing"
    return {
        name: np.flatnonzero(codes == code) for code, name in names.items() if (codes == code).any()
    }


def _by_noise(result: Result) -> dict[str, Index]:
    noise = result.units.data.noisiness()
    band, names = noise_bands(result.units.data, result.weights)
    parts = {}
    for index, name in enumerate(names):
        among = np.flatnonzero(band == index)
        if result.units.data.additive and result.dimension == 1:
            ends = span(map(result.style().distance, (noise[among].min(), noise[among].max())))
            name += f" (standard error {ends})"
        parts[name] = among
    return parts
