"""The league, the funnel and the groups. No chart grows with the number of units."""

from dataclasses import replace
from itertools import cycle

import numpy as np
from scipy.ndimage import gaussian_filter1d

from cbd_core.analysis import Result
from cbd_core.analysis.funnel import Funnel
from cbd_core.analysis.groups import Group
from cbd_core.analysis.league import CALLS
from cbd_core.report.charts.binning import CURVE_POINTS
from cbd_core.report.charts.description import (
    Axis,
    Chart,
    Dots,
    Line,
    Mark,
    Rule,
    from_zero,
    padded,
    strokes,
)
from cbd_core.report.charts.style import CALL_COLOURS, COLOURS, DASHES, INK, MUTED
from cbd_core.report.charts.units import short_name, unit_dots, value_axis
from cbd_core.report.listing import Listing
from cbd_core.stats.arrays import Index, evenly_spaced

MOST_IN_FUNNEL, MOST_FAR = 500, 20
MOST_CURVES = 6


def _rule(result: Result, coordinate: int) -> Rule:
    line = result.line(coordinate)
    return Rule(line, name=f"Reference line at {line.label}")


def league_chart(found: Listing, rows: Index, one_side: bool = False) -> Chart:
    """These rows of the units' frame, from the top down. `one_side` is the line's own."""
    result, columns, y = found.result, found.columns, np.arange(len(rows))
    position = np.searchsorted(result.units.used, rows)
    bayes = result.baseline.bayes[result.place[position], found.coordinate]
    ends = np.array([columns[f"interval_{end}"][rows] for end in ("lower", "upper")])
    marks: list[Mark] = [_rule(result, found.coordinate)]
    side, calls = result.line(found.coordinate).side, columns["call"][rows]
    titles = {call: f"Called {call}" for call in CALLS.values()} | {"unclear": "Unclear"}
    if one_side:
        calls = calls * (calls == (1 if side == "above" else -1))
        titles = {side: "Best estimate: singled out", "unclear": "Best estimate: unsure"}
    for code, call in CALLS.items():
        if (among := calls == code).any():
            look = {"colour": CALL_COLOURS[call], "size": 13}
            look["symbol"] = "circle" if call == "unclear" else "diamond"
            marks += [
                strokes(ends[:, among], [y[among]], colour=CALL_COLOURS[call], width=2.4),
                unit_dots(found, rows[among], bayes[among], y[among], name=titles[call], **look),
            ]
    raw = columns["raw"][rows]
    marks.append(unit_dots(found, rows, raw, y, name="Raw value", colour=MUTED, symbol="x", size=8))
    names = {float(at): short_name(name) for at, name in enumerate(found.names.shown.iloc[rows])}
    x = value_axis(found, np.concatenate([*ends, raw, [result.reference[found.coordinate]]]))
    return Chart.single(marks, x, Axis((len(rows) - 0.4, -0.6), ticks=names), 40 + 23 * len(rows))


def funnel_chart(found: Listing, limits: Funnel, height: float = 400) -> Chart:
    result, j = found.result, found.coordinate
    baseline, level = result.baseline, f"{100 * result.settings.display.interval_level:g}%"
    raw, bayes = baseline.sample.data.raw()[:, j], baseline.bayes[:, j]
    far = limits.outside(limits.by_both, raw)
    furthest = np.argsort(-far)[:MOST_FAR]
    shown = np.union1d(evenly_spaced(len(raw), MOST_IN_FUNNEL), furthest[far[furthest] > 0])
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
    small = 5 if len(shown) > 150 else 7
    marks = [
        strokes([x], [raw[shown], bayes[shown]], colour=COLOURS["raw"], opacity=0.3, width=1),
        unit_dots(found, rows, x, raw[shown], name="Raw value", colour=COLOURS["raw"], size=small),
        unit_dots(
            found,
            rows,
            x,
            bayes[shown],
            name="Best estimate",
            colour=COLOURS["bayes"],
            size=small - 1,
        ),
        Line(grid[[0, -1]], [limits.centre] * 2, name="Average", colour=MUTED, width=1.2),
        strokes(
            grid[:, None], ends[0].T, name=f"{level} limits: chance alone", colour=INK, dash="dash"
        ),
        strokes(
            grid[:, None],
            ends[1].T,
            name="Chance and real differences",
            colour=CALL_COLOURS["below"],
            width=2.2,
        ),
    ]
    y = value_axis(found, np.concatenate([raw[shown], ends[1][:, -1], ends[1][:, len(grid) // 3]]))
    sampled = (
        f"Shown: {len(shown):,} of the {len(raw):,} different results, evenly spaced, with those "
        "furthest outside the limits."
    )
    return replace(
        Chart.single(marks, across, y, height), notes=[sampled] * (len(shown) < len(raw))
    )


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
    x, marks = Axis.of_values(padded(ends, 0.1), label, style), [_rule(result, coordinate)]
    if len(groups) > MOST_CURVES:
        means = np.array([group.whole[coordinate].mean.estimate for group in groups])
        y, blue = np.argsort(np.argsort(-means)), COLOURS["bayes"]
        strips = [
            strokes(ends[[1, 4]], [y], name="Nine in ten", colour=blue, width=1.6),
            strokes(ends[[2, 3]], [y], name="The middle half", colour=blue, width=6),
            Dots(means, y, name="Mean", size=8),
        ]
        names = {float(at): short_name(group.name) for at, group in zip(y, groups, strict=True)}
        side = Axis((len(y) - 0.4, -0.6), ticks=names)
        return Chart.single([*marks, *strips], x, side, 40 + 20 * len(y))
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
    return Chart.single([*curves, *marks], x, y_axis, height)
