"""One unit's posterior, and that unit among the others. No chart grows with the number of units.

A point that stands for a unit carries that unit's row as the first entry of its `customdata`.
"""

import textwrap
from typing import Any

import numpy as np
import plotly.graph_objects as go

from cbd_core.analysis import METHODS
from cbd_core.report.charts.check_charts import see_through
from cbd_core.report.charts.style import COLOURS, Look, axis, figure, safe
from cbd_core.report.explanation import UnitModel, unit_model
from cbd_core.report.listing import Listing
from cbd_core.stats.arrays import Array, Index, evenly_spaced

MOST_LINES, MOST_INTERVALS, MOST_NAMED = 50, 70, 20
RANKED_VIEWS = {"all": "All", "near": "Nearby", "top": "Highest", "bottom": "Lowest"}
NAME_WIDTH = 24


def _short(name: str) -> str:
    return safe(name if len(name) <= NAME_WIDTH else name[: NAME_WIDTH - 1] + "…")


def _tags(found: Listing, rows: Index) -> list[list[Any]]:
    names = found.names.shown.iloc[rows]
    return [[int(row), safe(name[:80])] for row, name in zip(rows, names, strict=True)]


def _reference_line(found: Listing, look: Look) -> dict[str, Any]:
    at = float(found.result.reference[found.coordinate])
    line = {"color": look.muted, "dash": "dash", "width": 1.2}
    return {"type": "line", "x0": at, "x1": at, "y0": 0, "y1": 1, "yref": "paper", "line": line}


def _padded(values: Any, room: float = 0.06) -> list[float]:
    low, high = float(np.min(values)), float(np.max(values))
    pad = room * (high - low) or abs(high) / 10 or 1.0
    return [low - pad, high + pad]


def _posterior_traces(own: UnitModel, ends: list[float], look: Look) -> list[dict[str, Any]]:
    colour, shared = COLOURS["bayes"], {"yaxis": "y2", "mode": "lines", "hoverinfo": "skip"}
    if own.has_spikes:
        _, values, masses = own.curves().nodes(1)
        x = np.repeat(values, 3)
        y = np.column_stack([0 * masses, masses, np.nan * masses]).ravel()
        line = {"color": colour, "width": 4}
        return [{**shared, "x": x, "y": y, "name": "This unit (posterior)", "line": line}]
    x, posterior, prior = own.densities(*ends)
    filled = {"fill": "tozeroy", "fillcolor": see_through(colour, 0.25), "line": {"color": colour}}
    dotted = {"color": look.ink, "width": 1.3, "dash": "dot"}
    return [
        {**shared, "x": x, "y": posterior, "name": "This unit (posterior)", **filled},
        {**shared, "x": x, "y": prior, "name": "Before its data (prior)", "line": dotted},
    ]


def posterior_figure(found: Listing, row: int, look: Look) -> go.Figure:
    """For a used row: its posterior, above a line for each of its estimates."""
    result, j, position = found.result, found.coordinate, found.used_position(row)
    assert position is not None
    values = {key: float(own[position, j]) for key, own in result.estimates.items()}
    titles, own = [METHODS[key].title for key in values], unit_model(result, position, j)
    shown, traces = list(values.values()), []
    if own is not None:
        curves = own.curves()
        shown += [float(curves.quantile(end)[0]) for end in (0.004, 0.996)]
        # The prior's mean explains the move, unless showing it would squash the posterior.
        if abs(own.prior_mean - shown[-1]) < 3 * np.ptp(shown):
            shown.append(own.prior_mean)
        traces = _posterior_traces(own, _padded(shown), look)
        if "bayes" in values:
            ends = [found.columns[f"interval_{end}"][row] for end in ("lower", "upper")]
            bar = {"mode": "lines", "line": {"color": COLOURS["bayes"], "width": 2}}
            where = {"x": ends, "y": [METHODS["bayes"].title] * 2}
            traces.append({**where, **bar, "showlegend": False, "hoverinfo": "skip"})
    traces.append(
        {
            "x": list(values.values()),
            "y": titles,
            "mode": "markers",
            "marker": {"color": [COLOURS[key] for key in values], "size": 10},
            "hovertemplate": "%{y}: %{x:.4g}<extra></extra>",
            "showlegend": False,
        }
    )
    rows: dict[str, Any] = {
        "categoryarray": titles,
        "categoryorder": "array",
        "range": [len(titles) - 0.5, -0.5],
    }
    return figure(
        [{"type": "scatter", **trace} for trace in traces],
        look,
        250,
        margin={"l": 10, "r": 10, "t": 26, "b": 40},
        xaxis=axis(look, result.axis_label(j), range=_padded(shown), showgrid=False, showline=True),
        yaxis=axis(look, domain=[0, 0.5 if own else 1], fixedrange=True, dtick=1, **rows),
        yaxis2={"domain": [0.53, 1], "visible": False, "rangemode": "tozero", "fixedrange": True},
        shapes=[_reference_line(found, look)],
    )


def _in_order(found: Listing, values: Array) -> Index:
    used = found.result.units.used
    return used[np.argsort(values[used], kind="stable")]


def paths_figure(found: Listing, chosen: int | None, look: Look) -> go.Figure:
    """Lines from raw through each method, for units evenly spaced by their first estimate."""
    result, keys = found.result, list(found.result.estimates)
    columns = [found.columns[METHODS[key].column] for key in keys]
    ordered = _in_order(found, columns[0])
    # With many units the very ends are outliers, which would squash the rest.
    trim = len(ordered) // (2 * MOST_LINES)
    rows = ordered[trim + evenly_spaced(len(ordered) - 2 * trim, MOST_LINES)]
    values, steps = np.column_stack([column[rows] for column in columns]), np.arange(len(keys))
    hover = {"hovertemplate": "%{customdata[1]}: %{y:.4g}<extra></extra>", "showlegend": False}
    traces: list[dict[str, Any]] = [
        {
            "x": np.tile(np.append(steps, np.nan), len(rows)),
            "y": np.column_stack([values, np.full(len(rows), np.nan)]).ravel(),
            "mode": "lines",
            "line": {"color": see_through(COLOURS["raw"], 0.45), "width": 1},
            "hoverinfo": "skip",
            "showlegend": False,
        }
    ]
    for step, key in enumerate(keys):
        where = {"x": np.full(len(rows), step), "y": values[:, step].copy(), "mode": "markers"}
        marker = {"color": COLOURS[key], "size": 6}
        traces.append({**where, "marker": marker, "customdata": _tags(found, rows), **hover})
    if chosen is not None and found.used_position(chosen) is not None:
        traces.append(
            {
                **hover,
                "x": steps,
                "y": [column[chosen] for column in columns],
                "customdata": _tags(found, np.full(len(keys), chosen)),
                "mode": "lines+markers",
                "line": {"color": look.ink, "width": 2.5},
                "marker": {"symbol": "diamond", "size": 10},
                "name": _short(found.names.shown.iloc[chosen]),
                "showlegend": True,
            }
        )
    names = ["<br>".join(textwrap.wrap(METHODS[key].title, 13)) for key in keys]
    return figure(
        [{"type": "scatter", **trace} for trace in traces],
        look,
        420,
        xaxis=axis(look, tickvals=steps, ticktext=names, tickangle=0, showgrid=False),
        yaxis=axis(look, result.axis_label(found.coordinate)),
        showlegend=True,
    )


def ranked_rows(found: Listing, chosen: int | None, view: str) -> tuple[Index, Index]:
    """The rows to draw, highest first, and their places in the whole order, counted from 1."""
    ranks = found.columns.get("expected_rank")
    ordered = _in_order(found, -next(iter(_centres(found))) if ranks is None else ranks)
    own, count = np.flatnonzero(ordered == chosen), len(ordered)
    if view == "all":
        shown = np.union1d(evenly_spaced(count, MOST_INTERVALS), own)
    else:
        wanted = {"top": 0, "bottom": count}.get(view, own.sum() - MOST_NAMED // 2)
        first = max(min(wanted, count - MOST_NAMED), 0)
        shown = np.arange(first, min(first + MOST_NAMED, count))
    weights = found.result.weights[np.searchsorted(found.result.units.used, ordered)]
    return ordered[shown], (np.cumsum(weights) - weights + 1)[shown].astype(np.intp)


def _centres(found: Listing) -> list[Array]:
    """The estimates, with the one that suits an interval first."""
    keys = sorted(found.result.estimates, key=lambda key: (key != "bayes", key == "raw"))
    return [found.columns[METHODS[key].column] for key in keys]


def ranked_figure(found: Listing, chosen: int | None, view: str, look: Look) -> go.Figure:
    rows, places = ranked_rows(found, chosen, view)
    centres, named = _centres(found)[0][rows], view != "all" or len(rows) <= MOST_NAMED
    y = np.arange(len(rows)) if named else places
    lower, upper = (
        found.columns[stem][rows] if stem in found.columns else centres
        for stem in ("interval_lower", "interval_upper")
    )
    traces = []
    for among, marked in ((rows != chosen, False), (rows == chosen, True)):
        colour = look.ink if marked else COLOURS["bayes"]
        gaps = np.full(among.sum(), np.nan)
        bars = {
            "x": np.column_stack([lower[among], upper[among], gaps]).ravel(),
            "y": np.repeat(y[among], 3),
            "line": {"color": see_through(colour, 1 if marked else 0.55), "width": 2 + marked},
        }
        dot = {"symbol": "diamond", "size": 11} if marked else {"size": 7 if named else 5}
        traces += [
            {**bars, "mode": "lines", "hoverinfo": "skip", "showlegend": False},
            {
                "x": centres[among],
                "y": y[among],
                "mode": "markers",
                "marker": {"color": colour, **dot},
                "customdata": _tags(found, rows[among]),
                "hovertemplate": "%{customdata[1]}: %{x:.4g}<extra></extra>",
                "name": _short(found.names.shown.iloc[chosen]) if marked and among.any() else "",
                "showlegend": bool(marked and among.any()),
            },
        ]
    side = axis(look, "Place, from the highest", range=_padded(y, 0.03)[::-1], showgrid=False)
    if named:
        names = found.names.shown.iloc[rows]
        texts = [f"{place:,}. {_short(name)}" for place, name in zip(places, names, strict=True)]
        side = axis(look, tickvals=y, ticktext=texts, range=[len(y) - 0.5, -0.5])
    label = found.result.axis_label(found.coordinate)
    return figure(
        [{"type": "scatter", **trace} for trace in traces],
        look,
        420,
        xaxis=axis(look, label, range=_padded([lower, upper, centres]), showline=True),
        yaxis=side,
        shapes=[_reference_line(found, look)],
        showlegend=True,
    )
