"""The league, the funnel and the groups. No chart grows with the number of units."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from cbd_core.analysis import Result, Side
from cbd_core.analysis.funnel import Funnel
from cbd_core.analysis.groups import Group
from cbd_core.report.charts.binning import CURVE_POINTS
from cbd_core.report.charts.description import (
    Axis,
    Chart,
    Dots,
    Line,
    Mark,
    from_zero,
    padded,
    stamped,
    strokes,
)
from cbd_core.report.charts.labels import spaced_labels
from cbd_core.report.charts.style import CALL_COLOURS, COLOURS, DASHES, INK, MUTED, TRUTH
from cbd_core.report.charts.units import line_rule, unit_dots, value_axis
from cbd_core.report.listing import Listing
from cbd_core.report.words import short_name
from cbd_core.stats.arrays import Array, Index, Mask, evenly_spaced

MOST_IN_FUNNEL, MOST_FAR, MOST_MARKED = 500, 20, 200
MOST_CURVES = 6


def _by_call(found: Listing, rows: Index) -> Iterator[tuple[Mask, dict[str, Any]]]:
    """Which of the rows have each call, and how they look. Shapes say it as well as colours."""
    line, calls = found.result.line(found.coordinate), found.columns["call"][rows]
    looks = {0: {"name": "Unclear", "colour": CALL_COLOURS["unclear"], "symbol": "circle"}}
    for side in (line.side, line.side.other):
        word, symbol = line.facing(side).word, "diamond" if side is Side.ABOVE else "square"
        looks[side.sign] = {
            "name": f"Clearly {word}",
            "colour": CALL_COLOURS[word],
            "symbol": symbol,
        }
    for code, look in looks.items():
        if (calls == code).any():
            yield calls == code, look


def league_chart(found: Listing, rows: Index) -> Chart:
    """These rows of the units' frame, from the top down."""
    result, columns, y = found.result, found.columns, np.arange(len(rows))
    position = np.searchsorted(result.units.used, rows)
    bayes = result.baseline.bayes[result.place[position], found.coordinate]
    ends = np.array([columns[f"interval_{end}"][rows] for end in ("lower", "upper")])
    marks: list[Mark] = [line_rule(result, found.coordinate)]
    for among, look in _by_call(found, rows):
        size = 13 if look["symbol"] == "diamond" else 11
        marks += [
            strokes(ends[:, among], [y[among]], colour=look["colour"], width=2.4),
            unit_dots(found, rows[among], bayes[among], y[among], size=size, **look),
        ]
    raw = columns["raw"][rows]
    marks.append(unit_dots(found, rows, raw, y, name="Raw value", colour=MUTED, symbol="x", size=8))
    names = {float(at): short_name(name) for at, name in enumerate(found.names.shown.iloc[rows])}
    x = value_axis(found, np.concatenate([*ends, raw, [result.reference[found.coordinate]]]))
    side = Axis((len(rows) - 0.4, -0.6), ticks=names)
    return stamped(Chart.single(marks, x, side, 40 + 23 * len(rows)), result)


def _in_funnel(raw: Array, limits: Funnel, is_called: Mask) -> Index:
    """The distinct units to draw. Those that are called come first, from the furthest out."""
    far, by_noise = (limits.outside(each, raw) for each in (limits.by_both, limits.by_noise))
    furthest = np.argsort(-far, kind="stable")[:MOST_FAR]
    marked = np.flatnonzero(is_called)
    marked = marked[np.argsort(-by_noise[marked], kind="stable")[:MOST_MARKED]]
    others = np.union1d(evenly_spaced(len(raw), MOST_IN_FUNNEL), furthest[far[furthest] > 0])
    return np.append(marked, np.setdiff1d(others, marked))


def funnel_chart(found: Listing, limits: Funnel, height: float = 420) -> Chart:
    result, j = found.result, found.coordinate
    baseline, level = result.baseline, f"{100 * result.settings.display.interval_level:g}%"
    raw, bayes = baseline.sample.data.raw()[:, j], baseline.bayes[:, j]
    is_called = found.columns["call"][result.units.used[baseline.first]] != 0
    shown = _in_funnel(raw, limits, is_called)
    rows, x, grid = result.units.used[baseline.first[shown]], limits.precision[shown], limits.grid
    sizes = result.units.columns.get("trials") or result.units.columns.get("exposure") or (1,)
    size = sizes[min(j, len(sizes) - 1)]
    measure = size if limits.is_size and isinstance(size, str) else "Precision"
    title = f"{measure} (more data to the right)"
    ends = [limits.by_noise, limits.by_both]
    if len(grid) == 1:
        x, title = rows + 1.0, "Row of the table"
        grid, ends = np.array([x.min(), x.max()]), [np.tile(each, 2) for each in ends]
    across = Axis(padded(grid, 0.02), title)
    if len(limits.grid) > 1 and grid[-1] > 30 * grid[0]:
        across = Axis(
            (grid[0] / 1.1, grid[-1] * 1.1), title, log=True, ticks=_decades(*grid[[0, -1]])
        )
    small, line = 5 if len(shown) > 150 else 7, result.line(j)
    marks: list[Mark] = [
        strokes([x], [raw[shown], bayes[shown]], colour=COLOURS["raw"], opacity=0.35, width=1),
        Line(grid[[0, -1]], [limits.centre] * 2, name=line.legend, colour=INK, width=1.2),
        strokes(
            grid[:, None],
            ends[0].T,
            name=f"{level} limits: chance alone",
            colour=MUTED,
            opacity=0.55,
            dash="dash",
        ),
        strokes(
            grid[:, None],
            ends[1].T,
            name="And real differences",
            colour=TRUTH,
            opacity=0.55,
            dash="dot",
        ),
    ]
    for among, look in _by_call(found, rows):
        size = small + {"circle": 0, "square": 2, "diamond": 4}[look["symbol"]]
        marks.append(unit_dots(found, rows[among], x[among], raw[shown][among], size=size, **look))
    middle = ends[1][:, len(grid) // 3]
    y = value_axis(found, [*raw[shown], *ends[1][:, -1], *middle, limits.centre])
    count = np.count_nonzero(is_called[shown[:MOST_MARKED]])
    twins = np.bincount(result.place)[shown[:count]] - 1
    names = [
        short_name(name, 18) + (f" and {more:,} more" if more else "")
        for name, more in zip(found.names.shown.iloc[rows[:count]], twins, strict=True)
    ]
    labels = spaced_labels(x, raw[shown], names, is_called[shown], (across, y), height)
    notes = []
    if len(labels.texts) < is_called.sum():
        notes.append("Those that are called are named where there is room; the league has all.")
    if len(shown) < len(raw):
        notes.append(
            f"Shown: {len(shown):,} of the {len(raw):,} different results, evenly spaced, with "
            "those furthest outside the limits."
        )
    chart = Chart.single([*marks, labels] if labels.texts else marks, across, y, height)
    return stamped(replace(chart, notes=notes), result)


def _decades(low: float, high: float) -> dict[float, str]:
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high))
    places = np.outer(powers, (1, 3) if len(powers) < 5 else (1,)).ravel()
    return {float(place): f"{place:,.10g}" for place in places if low <= place <= high}


def groups_chart(
    result: Result, coordinate: int, groups: list[Group], height: float = 280
) -> Chart:
    """A curve for each of a few groups, or a strip for each of many."""
    marginals = [group.latent.marginals[coordinate] for group in groups]
    ends = np.array([each.quantile([0.01, 0.05, 0.25, 0.75, 0.95, 0.99]) for each in marginals]).T
    label, style = f"{result.axis_label(coordinate)}: true values", result.style(coordinate)
    x, marks = Axis.of_values(padded(ends, 0.1), label, style), [line_rule(result, coordinate)]
    if len(groups) > MOST_CURVES:
        means = np.array([group.whole[coordinate].mean.estimate for group in groups])
        y, blue = np.argsort(np.argsort(-means, kind="stable"), kind="stable"), COLOURS["bayes"]
        strips = [
            strokes(ends[[1, 4]], [y], name="Nine in ten", colour=blue, width=1.6),
            strokes(ends[[2, 3]], [y], name="The middle half", colour=blue, width=6),
            Dots(means, y, name="Mean", size=8),
        ]
        names = {float(at): short_name(group.name) for at, group in zip(y, groups, strict=True)}
        side = Axis((len(y) - 0.4, -0.6), ticks=names)
        return stamped(Chart.single([*marks, *strips], x, side, 40 + 20 * len(y)), result)
    points, curves = np.linspace(*x.limits, CURVE_POINTS), []
    step, looks = points[1] - points[0], cycle(list(COLOURS)[1:])
    for group, marginal, key in zip(groups, marginals, looks, strict=False):
        masses = np.diff(marginal.cdf(np.append(points - step / 2, points[-1] + step / 2)))
        width = np.ptp(marginal.quantile([0.16, 0.84])) / 2 * group.size ** (-1 / 3)
        heights = gaussian_filter1d(masses, max(width / step, 2), mode="constant")
        name = short_name(group.name)
        curves.append(
            Line(points, heights, name=name, colour=COLOURS[key], dash=DASHES[key], width=2.6)
        )
    y_axis = Axis(from_zero(*(curve.y for curve in curves)), "How common", ticks={}, grid=False)
    return stamped(Chart.single([*curves, *marks], x, y_axis, height), result)
