"""The numbers behind the histogram panels, for any renderer."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cbd_core.analysis import Result
from cbd_core.analysis.noise_bands import noise_bands
from cbd_core.errors import InputError
from cbd_core.stats.arrays import Array, Index, Ranked
from cbd_core.stats.priors.quantiles import Quantiles
from cbd_core.wording import number

MOST_ROWS = 6
# Raw values may widen the view by this much of the denoised range on each side.
RAW_ROOM = 0.45
CURVE_POINTS = 240


@dataclass(frozen=True, eq=False)
class Bars:
    shares: Array  # per cent of the row's units in each bin
    outside: float  # units beyond the view
    sd: float
    beyond: float  # share on the reference value's rarer side
    cumulative: Array  # per cent at or below each of the row's `curve_x`


@dataclass(frozen=True, eq=False)
class HistogramRow:
    """One coordinate of all units, or of one part of them."""

    name: str  # empty unless the panels are split
    axis_label: str
    edges: Array
    bars: Mapping[str, Bars]  # by method; a failed method has none
    curve_x: Array
    curve: Array  # the latent distribution, as per cent in a bin centred at each point
    curve_cumulative: Array
    reference: float | None = None
    side: str = "above"
    coordinate: int = 0


def nice_step(rough: float) -> float:
    power = 10 ** np.floor(np.log10(rough))
    steps = np.array([1, 2, 2.5, 4, 5, 10]) * power
    return float(steps[np.argmin(abs(np.log(steps / rough)))])


def _bulk(ranked: Ranked) -> tuple[float, float]:
    least, low, high, most = ranked.quantile([0.002, 0.1, 0.9, 0.998])
    fence = 2.5 * (high - low) or np.inf
    return max(least, low - fence), min(most, high + fence)


def view_range(ranked: Mapping[str, Ranked], everything: bool = False) -> tuple[float, float]:
    """The denoised values' range, with room for as much of the raw ones as will not squash it."""
    ends = np.array([(own.values[0], own.values[-1]) for own in ranked.values()])
    low, high = ends.min(), ends.max()
    denoised = np.array([_bulk(own) for key, own in ranked.items() if key != "raw"] or [(0, 0)])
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


def histogram_row(
    ranked: Mapping[str, Ranked],
    latent: Quantiles,
    edges: Array,
    axis_label: str,
    reference: float | None = None,
    rarer_side: str = "above",
    name: str = "",
    coordinate: int = 0,
) -> HistogramRow:
    x, half = np.linspace(edges[0], edges[-1], CURVE_POINTS), (edges[1] - edges[0]) / 2
    bars = {}
    for key, own in ranked.items():
        counts = np.diff(own.below(edges))
        beyond = 0.0
        if reference is not None:
            below = float(own.below(reference, inclusive=rarer_side == "above")) / own.total
            beyond = below if rarer_side == "below" else 1 - below
        cumulative = 100 * own.below(x, inclusive=True) / own.total
        bars[key] = Bars(
            100 * counts / own.total, own.total - counts.sum(), own.sd, beyond, cumulative
        )
    curve = 100 * (latent.cdf(x + half) - latent.cdf(x - half))
    return HistogramRow(
        name,
        axis_label,
        edges,
        bars,
        x,
        curve,
        100 * latent.cdf(x),
        reference,
        rarer_side,
        coordinate,
    )


def result_range(result: Result, coordinate: int) -> tuple[float, float]:
    ranked = {key: result.ranked(key, coordinate) for key in result.estimates}
    return view_range(ranked, result.settings.display.full_range)


def histogram_rows(
    result: Result, coordinates: tuple[int, ...] | None = None
) -> list[HistogramRow]:
    """A row for each coordinate, and within it for each part where the display is split."""
    rows, parts = [], split_parts(result)
    for j in range(result.dimension) if coordinates is None else coordinates:
        reference = float(result.reference[j])
        edges = bin_edges(*result_range(result, j), result.settings.display.bins, reference)
        for name, among in parts.items() or [("", None)]:
            latent = result.latent
            if among is None:
                ranked = {key: result.ranked(key, j) for key in result.estimates}
            else:
                weights = result.weights[among]
                ranked = {k: Ranked.of(v[among, j], weights) for k, v in result.estimates.items()}
                if result.model is not None:
                    count = len(result.model.sample.weights)
                    latent = result.model.latent_among(
                        np.bincount(result.place[among], weights, count) * 1.0
                    )
            label, rarer = result.axis_label(j), result.line(j).side
            rows.append(
                histogram_row(ranked, latent.marginals[j], edges, label, reference, rarer, name, j)
            )
    return rows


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
            ends = dict.fromkeys(number(end) for end in (noise[among].min(), noise[among].max()))
            name += f" (standard error {' to '.join(ends)})"
        parts[name] = among
    return parts
