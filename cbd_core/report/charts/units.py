"""One unit's posterior, and that unit among the others. No chart grows with the number of units."""

from typing import Any

import numpy as np

from cbd_core.analysis import METHODS, Result
from cbd_core.report.charts.description import (
    Axis,
    Band,
    Chart,
    Dots,
    Line,
    Mark,
    Panel,
    Row,
    Rule,
    from_zero,
    padded,
    stamped,
    strokes,
)
from cbd_core.report.charts.style import COLOURS
from cbd_core.report.explanation import UnitModel, unit_model
from cbd_core.report.listing import Listing
from cbd_core.report.words import short_name
from cbd_core.stats.arrays import Array, Index, evenly_spaced

MOST_LINES, MOST_INTERVALS, MOST_NAMED = 50, 70, 20
RANKED_VIEWS = {"all": "All", "near": "Nearby", "top": "Highest", "bottom": "Lowest"}
HEIGHT = 340
_POSTERIOR = "This unit (posterior)"


def line_rule(result: Result, coordinate: int) -> Rule:
    return Rule(result.line(coordinate), name=result.line(coordinate).legend)


def unit_dots(found: Listing, rows: Index, x: Any, y: Any, **look: Any) -> Dots:
    labels = [name[:80] for name in found.names.shown.iloc[rows]]
    return Dots(x, y, rows=rows, labels=labels, **look)


def value_axis(found: Listing, values: Any) -> Axis:
    return Axis.of_values(
        padded(values),
        found.result.axis_label(found.coordinate),
        found.result.style(found.coordinate),
    )


def _posterior_panel(chosen: UnitModel, x: Axis, rule: Rule) -> Panel:
    colour = COLOURS["bayes"]
    if chosen.has_spikes:
        values, posterior = (part[0] for part in chosen.curves().nodes(1))
        values, posterior = values[posterior > 1e-7], posterior[posterior > 1e-7]
        marks: list[Mark] = [
            strokes([values], [0 * posterior, posterior], name=_POSTERIOR, colour=colour, width=4)
        ]
    else:
        points, posterior, prior = chosen.densities(*x.limits)
        marks = [
            Band(points, 0 * points, posterior, colour=colour),
            Line(points, posterior, name=_POSTERIOR, colour=colour),
            Line(points, prior, name="Before its data (prior)", width=1.3, dash="dot"),
        ]
        posterior = np.maximum(posterior, prior)
    return Panel(
        [*marks, rule], Axis(x.limits, visible=False), Axis(from_zero(posterior), visible=False)
    )


def posterior_chart(found: Listing, row: int) -> Chart:
    """For a used row: its posterior, above a line for each of its estimates."""
    result, j, position = found.result, found.coordinate, found.used_position(row)
    assert position is not None
    values = {key: float(each[position, j]) for key, each in result.estimates.items()}
    chosen, shown, rule = (
        unit_model(result, position, j),
        list(values.values()),
        Rule(result.line(j)),
    )
    marks: list[Mark] = [rule]
    if chosen is not None:
        shown += [float(chosen.curves().quantile(end)[0]) for end in (0.004, 0.996)]
        # The prior's mean explains the move, unless showing it would squash the posterior.
        if abs(chosen.prior_mean - shown[-1]) < 3 * np.ptp(shown):
            shown.append(chosen.prior_mean)
        if "bayes" in values:
            ends = [found.columns[f"interval_{end}"][row] for end in ("lower", "upper")]
            marks.append(Line(ends, [list(values).index("bayes")] * 2, colour=COLOURS["bayes"]))
    marks += [
        Dots([value], [i], colour=COLOURS[key], size=10)
        for i, (key, value) in enumerate(values.items())
    ]
    x = Axis.of_values(padded(shown), result.axis_label(j), result.style(j), grid=False)
    y = Axis(
        (len(values) - 0.5, -0.5), ticks={i: METHODS[key].title for i, key in enumerate(values)}
    )
    above = [Row([_posterior_panel(chosen, x, rule)], 85)] if chosen else []
    return stamped(Chart([*above, Row([Panel(marks, x, y)], 90)]), result)


def paths_chart(found: Listing, chosen: int | None) -> Chart:
    """Lines from raw through each method, for units evenly spaced by their first estimate."""
    keys = list(found.result.estimates)
    columns, steps = [found.columns[METHODS[key].column] for key in keys], np.arange(len(keys))
    ordered = _in_order(found, columns[0])
    # With many units the very ends are outliers, which would squash the rest.
    trim = len(ordered) // (2 * MOST_LINES)
    rows = ordered[trim + evenly_spaced(len(ordered) - 2 * trim, MOST_LINES)]
    values = np.array([column[rows] for column in columns])
    marks: list[Mark] = [
        strokes(steps[:, None], values, colour=COLOURS["raw"], opacity=0.45, width=1)
    ]
    for step, key in enumerate(keys):
        marks.append(
            unit_dots(found, rows, [step] * len(rows), values[step], colour=COLOURS[key], size=6)
        )
    if chosen is not None and found.used_position(chosen) is not None:
        path, name = (
            [column[chosen] for column in columns],
            short_name(found.names.shown.iloc[chosen]),
        )
        marks.append(Line(steps, path, width=2.5))
        marks.append(
            unit_dots(
                found, np.full(len(keys), chosen), steps, path, name=name, symbol="diamond", size=10
            )
        )
        values = np.append(values, path)
    names: dict[float, str] = {
        i: METHODS[key].title.replace("-", "-\n") for i, key in enumerate(keys)
    }
    x = Axis((-0.4, len(keys) - 0.6), ticks=names, grid=False)
    return stamped(Chart.single(marks, x, value_axis(found, values), HEIGHT), found.result)


def _in_order(found: Listing, values: Array) -> Index:
    used = found.result.units.used
    return used[np.argsort(values[used], kind="stable")]


def ranked_rows(found: Listing, chosen: int | None, view: str) -> tuple[Index, Index]:
    """The rows to draw, highest first, and their places in the whole order, counted from 1."""
    ranks = found.columns.get("expected_rank")
    ordered = _in_order(found, -next(iter(_centres(found))) if ranks is None else ranks)
    position, count = np.flatnonzero(ordered == chosen), len(ordered)
    if view == "all":
        shown = np.union1d(evenly_spaced(count, MOST_INTERVALS), position)
    else:
        wanted = {"top": 0, "bottom": count}.get(view, position.sum() - MOST_NAMED // 2)
        first = max(min(wanted, count - MOST_NAMED), 0)
        shown = np.arange(first, min(first + MOST_NAMED, count))
    weights = found.result.weights[np.searchsorted(found.result.units.used, ordered)]
    return ordered[shown], (np.cumsum(weights) - weights + 1)[shown].astype(np.intp)


def _centres(found: Listing) -> list[Array]:
    """The estimates, with the one that suits an interval first."""
    keys = sorted(found.result.estimates, key=lambda key: (key != "bayes", key == "raw"))
    return [found.columns[METHODS[key].column] for key in keys]


def ranked_chart(found: Listing, chosen: int | None, view: str) -> Chart:
    rows, places = ranked_rows(found, chosen, view)
    centres, named = _centres(found)[0][rows], view != "all" or len(rows) <= MOST_NAMED
    y = np.arange(len(rows)) if named else places
    ends = np.array(
        [
            found.columns.get(f"interval_{end}", _centres(found)[0])[rows]
            for end in ("lower", "upper")
        ]
    )
    rest, blue = rows != chosen, COLOURS["bayes"]
    marks = [
        strokes(ends[:, rest], [y[rest]], colour=blue, opacity=0.55, width=2),
        unit_dots(found, rows[rest], centres[rest], y[rest], colour=blue, size=7 if named else 5),
        line_rule(found.result, found.coordinate),
    ]
    if not rest.all():
        name = short_name(found.names.shown.iloc[chosen])
        marks.append(strokes(ends[:, ~rest], [y[~rest]], width=3))
        marks.append(
            unit_dots(
                found, rows[~rest], centres[~rest], y[~rest], name=name, symbol="diamond", size=12
            )
        )
    side = Axis(padded(y, 0.03)[::-1], "Place, from the highest", grid=False)
    if named:
        names = found.names.shown.iloc[rows]
        texts = [
            f"{place:,}. {short_name(name)}" for place, name in zip(places, names, strict=True)
        ]
        side = Axis((len(y) - 0.5, -0.5), ticks=dict(enumerate(texts)))
    x = value_axis(found, [*ends, centres])
    return stamped(Chart.single(marks, x, side, HEIGHT), found.result)
